/** Leave-one-out cross-validation, which refits only where it must. */
import { HIGHEST_PARETO_K, smooth } from '../algorithms/importance/psis.js';
import { checkOnlyTwo, checkSameOutcomes } from '../fit/same-outcomes.js';
import { causedBy, noteOf, warningsOf, type Note } from '../support/notes/note.js';
import { normalQuadrature } from '../support/hermite.js';
import type { Fit } from '../fit/fit.js';
import { AroundMode } from '../model/compiled/around-mode.js';
import { CompiledModel } from '../model/model.js';
import type { Outcomes } from '../model/spec/outcomes.js';
import type { ModelParts, Result } from '../model/compiled/parts.js';
import type { HyperInput, HyperSpec, Model } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { pause, type Watching } from '../support/progress.js';
import { logSumExp, sum, variance } from '../support/statistics.js';
import { refit, type Cavities } from './refit.js';
import { solveSubject } from './subject.js';

export interface Loo {
  /** The sum of `pointwise`: the expected log predictive density. Higher is better. */
  readonly elpd: number;
  readonly standardError: number;
  /** log p(yᵢ | the rest) for each term of the likelihood. */
  readonly pointwise: number[];
  /** For a fit: how far leaving each term out moves the hyperparameters' posterior. Below 0.7 is reliable. */
  readonly paretoK?: number[];
  /** The terms that swayed θ too much for the quick formula, and were worked out by solving without them. */
  readonly refitted?: number[];
  /** A digest of the observations, by which `compareLoo` knows that two scores share them. */
  readonly outcomes?: Outcomes;
  readonly notes: Note[];
  readonly warnings: string[];
}

/** Each term takes m² directional derivatives, and an integral in m dimensions. */
const LARGEST_BLOCK = 12;

const standardErrorOf = (values: readonly number[]): number => Math.sqrt(values.length * variance(values));

function checkApplies(around: AroundMode, { problem: { blockSize } }: ModelParts): void {
  const reason = around.isOnlySum
    ? 'logLikelihood returns only its sum. Return a term per observation'
    : blockSize > LARGEST_BLOCK
      ? `the likelihood couples latent values in blocks of ${blockSize}, and the limit is ${LARGEST_BLOCK}. Refit without each fold instead`
      : !around.ownersOfTerms(blockSize) &&
        'a term of the likelihood depends on several blocks of theta. Refit without each fold, or with `covariance` give a larger blockSize';
  if (reason) throw new TypeError(`Leave-one-out does not apply, because ${reason}.`);
}

async function pointwiseAt(
  parts: ModelParts,
  modes: readonly Result[],
  { signal, onProgress }: Watching,
): Promise<Cavities> {
  const around = new AroundMode(parts);
  try {
    checkApplies(around, parts);
    const m = parts.problem.blockSize;
    const nodes = normalQuadrature(m);
    const lanes = Math.min(around.lanes, nodes.length);
    const cavities = around.compileCavities();
    const remainders = around.compileRemainders(lanes);
    const rows: number[][] = [];
    let shifts = Array<number>(around.termCount).fill(0);
    for (const mode of modes) {
      await pause();
      signal?.throwIfAborted();
      const cavity = await cavities.call(mode);
      let expectations = Array<number>(around.termCount).fill(-Infinity);
      for (let first = 0; first < nodes.length; first += lanes) {
        const some = nodes.slice(first, first + lanes);
        const columns = Array.from(
          { length: m * lanes },
          (_, at) => some[at % lanes]?.point[Math.floor(at / lanes)] ?? 0,
        );
        const [values] = await remainders.call(mode, columns, ...cavity.slice(0, 5));
        // Outside the likelihood's support the density is zero.
        const weighted = (term: number): number[] =>
          some
            .map(({ logWeight }, i) => logWeight + values[term * lanes + i])
            .filter((x) => !Number.isNaN(x));
        expectations = expectations.map((sofar, term) => logSumExp([sofar, ...weighted(term)]));
      }
      rows.push(expectations.map((expectation, term) => expectation + cavity[3][term]));
      shifts = shifts.map((most, term) =>
        Math.max(most, Number.isNaN(cavity[3][term]) ? Infinity : Math.sqrt(cavity[5][term])),
      );
      onProgress?.({ completed: rows.length, total: modes.length });
    }
    return { rows, shifts };
  } finally {
    around.dispose();
  }
}

const listed = (terms: readonly number[]): string | undefined =>
  terms.length === 0
    ? undefined
    : `${terms.length} of the terms (${terms.slice(0, 5).join(', ')}${terms.length > 5 ? ', …' : ''})`;

/** At one `h`, θ alone is integrated out. For a fit the hyperparameters are too, by reweighting `hyperDraws` of its draws. */
export async function loo<H extends HyperSpec>(
  model: Model<H>,
  subject: HyperInput<H> | Fit,
  options: Watching & { readonly hyperDraws?: number } = {},
): Promise<Loo> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, { hyperDraws: check.wholeFrom(1), ...check.WATCHING });
  const { modes, fit } = await solveSubject(parts, subject, options.hyperDraws ?? 400, options.signal);
  const failed = modes.find(({ status }) => status !== 'converged');
  if (failed) {
    const notes = [
      causedBy(noteOf('solver-failed', `The solver failed (${failed.status}).`), 'The cause:', failed.note),
    ];
    return { elpd: NaN, standardError: NaN, pointwise: [], notes, warnings: warningsOf(notes) };
  }

  const { rows, refitted, doubtful } = await refit(
    parts,
    modes,
    await pointwiseAt(parts, modes, options),
    options.signal,
  );
  const terms = rows[0].map((value, term) => {
    const values = rows.map((row) => row[term]);
    if (!fit || values.some(Number.isNaN)) return { value: fit ? NaN : value, paretoK: NaN };
    const { weights, paretoK } = smooth(values.map((x) => -x));
    return { value: logSumExp(values.map((x, i) => x + Math.log(weights[i]))), paretoK };
  });
  const pointwise = terms.map(({ value }) => value);
  const improper = listed([...terms.keys()].filter((i) => Number.isNaN(pointwise[i])));
  const influential = listed([...terms.keys()].filter((i) => terms[i].paretoK > HIGHEST_PARETO_K));
  const unchecked = listed(doubtful.filter((i) => !Number.isNaN(pointwise[i])));
  const notes: Note[] = [];
  if (improper) {
    const text = `Without ${improper}, the rest leave no Gaussian for theta, as can happen when the likelihood is not log-concave. Refit without them.`;
    notes.push(noteOf('no-cavity', text));
  }
  if (influential) {
    const text = `Pareto k is above ${HIGHEST_PARETO_K} for ${influential}: they sway the hyperparameters, and their values are unreliable. Refit without them.`;
    notes.push(noteOf('influential-terms', text));
  }
  if (unchecked) {
    const text = `Leaving out ${unchecked} moves theta far, so their values may be off by 1 or more. They were too many to refit, or the solver failed without them.`;
    notes.push(noteOf('terms-not-refitted', text));
  }
  return {
    elpd: sum(pointwise),
    standardError: standardErrorOf(pointwise),
    pointwise,
    ...(fit && { paretoK: terms.map(({ paretoK }) => paretoK) }),
    refitted: refitted.sort((a, b) => a - b),
    outcomes: parts.problem.outcomes(),
    notes,
    warnings: warningsOf(notes),
  };
}

/** How much better the first model predicts the same observations than the second. */
export function compareLoo(
  first: Loo,
  second: Loo,
  ...others: never[]
): { difference: number; standardError: number; notes: Note[]; warning?: string } {
  checkOnlyTwo('compareLoo', others);
  for (const [name, value] of Object.entries({ first, second })) {
    if (!Array.isArray(value?.pointwise)) throw check.misuse(name, 'the result of `await loo(…)`', value);
  }
  if (first.pointwise.length !== second.pointwise.length) {
    throw new RangeError(
      `The models must have the same observations, but have ${first.pointwise.length} and ${second.pointwise.length} terms.`,
    );
  }
  const notes = checkSameOutcomes(first.outcomes, second.outcomes, 'ordered');
  const differences = first.pointwise.map((value, i) => value - second.pointwise[i]);
  return {
    difference: first.elpd - second.elpd,
    standardError: standardErrorOf(differences),
    notes,
    ...(notes.length > 0 && { warning: warningsOf(notes).join(' ') }),
  };
}
