/** The data sets of a parametric bootstrap: new latent values and new observations, at an estimate. */
import { inUserOrder } from '../../fit/delta-method.js';
import { namesIn } from '../../formula/syntax.js';
import type { ModelParts, Result } from '../../model/compiled/parts.js';
import { formulasOf } from '../../regression/formula-model.js';
import { ofFormulas } from '../../regression/prediction/target-rows.js';
import { advised } from '../../support/notes/note.js';
import { once } from '../../support/once.js';
import { ofLikelihoods, ofRows } from '../simulation/mechanism.js';
import { Simulator, type State } from '../simulation/simulator.js';

const refusal = (reason: string): TypeError =>
  new TypeError(`The bootstrap cannot simulate data like these, as ${reason}`);

/** Throws unless new values of y alone make a data set like the model's own. */
export function checkSimulable({ spec, data, problem }: ModelParts): void {
  const isMade = spec.description?.kind !== 'custom';
  if (isMade && data.get('censored')?.values.some((side) => side !== 0))
    throw refusal('the model does not say how outcomes come to be censored.');
  if (isMade && data.get('weights')?.values.some((weight) => weight !== 1))
    throw advised(
      refusal('a weighted row stands for several, which would each need an outcome. Repeat the rows.'),
      'not-simulable',
    );
  const formulas = formulasOf(spec);
  const reread = formulas?.response.outcome.columns?.find(({ name }) =>
    namesIn(formulas.left).includes(name),
  );
  if (reread)
    throw refusal(`the likelihood reads ${reread.name}, which a new outcome would have to change too.`);
  if (!isMade && !problem.outcomes().isCertain)
    throw refusal("logLikelihood is not just a sum of the library's `likelihoods`.");
}

export class Replicates {
  private constructor(
    private readonly simulator: Simulator,
    private readonly state: State,
    private readonly seed: number,
    /** The entries of the data that are simulated. */
    readonly names: readonly string[],
  ) {}

  static async of(parts: ModelParts, mode: Result, seed: number): Promise<Replicates> {
    checkSimulable(parts);
    const formulas = formulasOf(parts.spec);
    const mechanism = formulas
      ? ofRows(parts, ofFormulas(formulas, { isLink: false }))
      : ofLikelihoods(parts, parts.data, parts.problem.layout);
    const simulator = new Simulator(parts, parts.problem, mechanism, false);
    try {
      const [theta, hyper] = inUserOrder(parts, mode);
      const [first] = await simulator.draw(seed, [0], () => ({ hyper, theta }));
      const names = first.flatMap(({ entry }) => entry ?? []);
      if (new Set(names).size < first.length)
        throw refusal('each y must be a whole, uncensored entry of `data` that is passed to one likelihood.');
      return new Replicates(simulator, { hyper, theta }, seed, names);
    } catch (error) {
      simulator.dispose();
      throw error;
    }
  }

  /** Each replicate's number, and the way to its values of each entry. They are drawn a few at a time. */
  *numbered(
    numbers: readonly number[],
    atOnce: number,
  ): Generator<readonly [number, () => Promise<number[][]>]> {
    for (let first = 0; first < numbers.length; first += atOnce) {
      const some = numbers.slice(first, first + atOnce);
      const drawn = once(() => this.simulator.draw(this.seed, some, () => this.state));
      for (const [i, number] of some.entries())
        yield [number, async () => (await drawn())[i].map(({ values }) => values)];
    }
  }

  dispose(): void {
    this.simulator.dispose();
  }
}
