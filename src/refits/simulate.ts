/** New outcomes from a fitted model. */
import { Tensor } from '@tensorflow/tfjs';
import { trace } from '../autodiff/tape.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { contentsFor, solveOptimum } from '../fit/subject.js';
import type { Tabular } from '../formula/columns.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { missingFrom, withSettings } from '../model/prediction/new-inputs.js';
import { checkLikelihoodAt } from '../model/prediction/predictive.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import { readData, type Dataset } from '../model/spec/data.js';
import type { Theta } from '../model/spec/field.js';
import { problemOf, type ModelProblem } from '../model/spec/problem.js';
import type { Data, HyperSpec, Model } from '../model/spec/types.js';
import { formulasOf, type FormulaModel } from '../regression/formula-model.js';
import { ofFormulas } from '../regression/prediction/target-rows.js';
import * as check from '../support/checks.js';
import { pause, type Watching } from '../support/progress.js';
import { freshSeed } from '../support/random.js';
import { ofLikelihoods, ofRows, type Mechanism } from './simulation/mechanism.js';
import { heldIn, Simulator, type State } from './simulation/simulator.js';
import { checked, statesOf } from './simulation/states.js';

export interface SimulateOptions extends Watching {
  /** How many outcomes. 1 by default. */
  readonly draws?: number;
  readonly seed?: number;
  /** Keeps the fitted latent values, and draws only the observations. By default the groups, series and processes are new too. A smooth is always kept. */
  readonly conditional?: boolean;
  /** Other rows, or other data, to simulate at. The model's own by default. */
  readonly at?: Data | Tabular;
}

/** Where θ comes from, how it leads to observations, and how those are laid out for the user. */
interface Plan {
  readonly problem: ModelProblem;
  readonly mechanism: Mechanism;
  readonly present: (values: number[]) => number[];
}

function planForFormula(parts: ModelParts, formulas: FormulaModel, at: unknown): Plan {
  const rows = ofFormulas(formulas, { at, isLink: false });
  const { among, outcome } = rows;
  function present(codes: number[]): number[] {
    const values = codes.map((code) => outcome.categories?.values[code] ?? code);
    if (!among || among.kept.length === among.total) return values;
    const all = Array<number>(among.total).fill(NaN);
    among.kept.forEach((row, i) => (all[row] = values[i]));
    return all;
  }
  return { problem: parts.problem, mechanism: ofRows(parts, rows), present };
}

/** The model's prior over other data. The likelihood is a stand-in that couples nothing. */
function priorOver({ spec, data, hyper, options, problem }: ModelParts, at: Dataset): ModelProblem {
  const lacking = problem.priorEntries.filter((name) => !at.has(name));
  if (lacking.length > 0) throw new TypeError(`In the prior: ${missingFrom(at, data, lacking).message}`);
  const logLikelihood = (theta: Theta): Tensor =>
    (theta instanceof Tensor ? theta : Object.values(theta)[0]).square().neg();
  const prior = { ...spec, logLikelihood, blockSize: undefined };
  return trace(() => problemOf(prior, at, hyper, options, problem.route));
}

function planForSpec(parts: ModelParts, at: Dataset, hasNewPrior: boolean): Plan {
  const problem = hasNewPrior ? priorOver(parts, at) : parts.problem;
  return { problem, mechanism: ofLikelihoods(parts, at, problem.layout), present: (values) => values };
}

/** A model that took its design from the data as it was made, and reads none of `at`, would repeat that design. */
function checkIsRead({ problem }: ModelParts, at: Dataset): void {
  const inputs = problem.entries.filter((name) => !problem.outcomeEntries.includes(name));
  const designs = [...at.keys()].filter((name) => !problem.outcomeEntries.includes(name));
  // What the model reads and `at` lacks is named when it is traced.
  if (inputs.length > 0 || designs.length === 0) return;
  throw new TypeError(
    "The model's functions read none of the entries of `at`, so it would change nothing. Make a model of the new " +
      'data, and give it the estimates with carryOver.',
  );
}

/** The flat values in their places in another prior's θ. */
function movedTo(problem: ModelProblem, fitted: ModelProblem, states: State[]): State[] {
  if (problem === fitted) return states;
  const from = heldIn(fitted);
  const to = heldIn(problem);
  if (from.length !== to.length)
    throw new RangeError('A flat field has no prior to draw from, so `at` cannot change its size.');
  return states.map(({ hyper, theta }) => {
    const held = new Float64Array(problem.latentSize);
    to.forEach((place, i) => (held[place] = theta[from[i]]));
    return { hyper, theta: held };
  });
}

/** θ at new inputs is not fixed by the fitted values, so it is drawn from its distribution given the data. */
async function predictiveDraws(
  model: Model,
  subject: Optimum | Fit,
  options: Watching & { at: Data; draws: number; seed: number },
): Promise<number[][]> {
  const parts = CompiledModel.partsOf(model);
  const request = { ...options, predictive: true };
  if (Fit.contentsOf(subject)) contentsFor(parts, subject as Fit);
  else await solveOptimum(parts, subject as Optimum, options.signal);
  const latent = Fit.contentsOf(subject)
    ? await (subject as Fit).latent(request)
    : await model.latent((subject as Optimum).hyper, request);
  return checked(latent).predictive as number[][];
}

/** The data sets that are drawn between two looks at the signal. */
const AT_ONCE = 32;

/** An outcome for each draw, with a value for each row. A row that the fit left out has NaN. */
export async function simulate<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: SimulateOptions = {},
): Promise<number[][]> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, {
    draws: check.wholeFrom(1),
    seed: check.seed,
    conditional: check.boolean,
    at: check.anything,
    ...check.WATCHING,
  });
  const { draws = 1, seed = freshSeed(), conditional = false, onProgress } = options;
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const formulas = formulasOf(parts.spec);
  const given = !formulas && options.at !== undefined ? await readData('options.at', options.at) : undefined;
  if (given) checkIsRead(parts, given);
  const hasNewPrior = parts.problem.priorEntries.some((name) => given?.has(name));
  if (conditional && hasNewPrior)
    return predictiveDraws(model, subject, {
      at: options.at as Data,
      draws,
      seed,
      signal,
      onProgress,
    });

  const at = given && withSettings(given, parts.data);
  const { problem, mechanism, present } = formulas
    ? planForFormula(parts, formulas, options.at)
    : planForSpec(parts, at ?? parts.data, hasNewPrior);
  const isRead = conditional || heldIn(problem).length > 0;
  const fitted = await statesOf(parts, subject, isRead, { draws, seed, signal });
  const states = movedTo(problem, parts.problem, fitted);
  if (at) checkLikelihoodAt(parts, at, problem.latentSize, states[0].hyper, problem.layout);
  const simulator = new Simulator(parts, problem, mechanism, conditional);
  try {
    const outcomes: number[][] = [];
    while (outcomes.length < draws) {
      await pause();
      signal.throwIfAborted();
      const numbers = Array.from(
        { length: Math.min(AT_ONCE, draws - outcomes.length) },
        (_, i) => outcomes.length + i,
      );
      for (const simulated of await simulator.draw(seed, numbers, (number) => states[number % states.length]))
        outcomes.push(present(simulated.flatMap(({ values }) => values)));
      onProgress?.({ completed: outcomes.length, total: draws });
    }
    return outcomes;
  } finally {
    simulator.dispose();
  }
}
