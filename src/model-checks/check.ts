/** Whether the Laplace approximation is good enough for what the user infers from it. */
import { FEWEST_DRAWS, smooth } from '../algorithms/importance/psis.js';
import { Fit } from '../fit/fit.js';
import { CompiledModel } from '../model/model.js';
import type { ModelParts, Result } from '../model/compiled/parts.js';
import type { HyperInput, HyperSpec, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { causedBy, noteOf, worded } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { randomStream } from '../support/random.js';
import { largest, logSumExp, mean, smallest, sum, thinned, variance } from '../support/statistics.js';
import { solveSubject } from './subject.js';
import { judgeFit, judgePoint, type Judgement } from './verdict.js';
import { Weigher, type Ratios } from '../model/compiled/weigher.js';

export interface CheckOptions extends Watching {
  /** Draws of θ at each value of the hyperparameters: 4,000 by default, and 128 for a fit. */
  readonly draws?: number;
  /** How many of a fit's draws to reweight. 400 by default. */
  readonly hyperDraws?: number;
  readonly seed?: number;
}

interface GroupCheck {
  /** Its indices in θ. */
  readonly latent: number[];
  readonly correction: number;
  readonly paretoK: number;
  readonly ess: number;
}

interface Weights {
  /** Of the true conditional against the Laplace Gaussian, in the worst group. Below 0.7 is good. */
  readonly paretoK: number;
  readonly ess: number;
  /** The groups that were weighed apart, and up to five with the largest corrections. */
  readonly groups: number;
  readonly worstGroups: GroupCheck[];
}

export interface PointCheck extends Judgement, Weights {
  /** By importance sampling, with its Monte Carlo error. */
  readonly logMarginal: number;
  readonly mcse: number;
  /** How much higher that is than the Laplace value. */
  readonly correction: number;
}

interface Shift {
  readonly mean: number;
  readonly correctedMean: number;
  /** Their difference in posterior sds, with its Monte Carlo error. */
  readonly shift: number;
  readonly mcse: number;
}

export interface FitCheck extends Judgement {
  /** Of the weights on the fit's draws. */
  readonly paretoK: number;
  readonly ess: number;
  readonly shifts: Record<string, Shift>;
  /** The draws that were reweighted, and the correction to the log marginal at each. */
  readonly draws: Record<string, number[]>;
  readonly corrections: number[];
  /** At a typical one of them. */
  readonly conditional: Weights;
}

/** Log ratios that differ by less than this differ by rounding in the mode. */
const noiseOf = ({ backend }: ModelParts): number => (backend.device.precision === 64 ? 1e-6 : 1e-2);

/**
 * In each set, the log of the true density's mean ratio over the Gaussian's, which is exact when they are the same.
 * The second-order bias of those logs is taken off, as thousands of groups would add it up.
 */
function correctionOf(ratios: readonly Ratios[]): { each: number[]; total: number; mcse: number } {
  const parts = ratios.map(({ truth, gaussian }) => {
    const top = logSumExp(truth);
    const bottom = logSumExp(gaussian);
    let bias = 0;
    let spread = 0;
    truth.forEach((x, i) => {
      const p = Math.exp(x - top);
      const q = Math.exp(gaussian[i] - bottom);
      bias += (q * q - p * p) / 2;
      spread += (p - q) ** 2;
    });
    return { value: top - bottom - bias, spread };
  });
  const each = parts.map(({ value }) => value);
  return { each, total: sum(each), mcse: Math.sqrt(sum(parts.map(({ spread }) => spread))) };
}

function weightsOf(ratios: readonly Ratios[], { sets }: Weigher, noise: number): Weights {
  const { each } = correctionOf(ratios);
  const groups = ratios.map(({ plain }, i) => {
    const { paretoK, ess } = smooth(plain, noise);
    return { latent: sets[i], correction: each[i], paretoK, ess };
  });
  return {
    paretoK: largest(groups.map(({ paretoK }) => paretoK)),
    ess: smallest(groups.map(({ ess }) => ess)),
    groups: groups.length,
    worstGroups: groups.sort((a, b) => Math.abs(b.correction) - Math.abs(a.correction)).slice(0, 5),
  };
}

async function checkPoint(parts: ModelParts, weigher: Weigher, mode: Result): Promise<PointCheck> {
  const ratios = await weigher.weigh(mode);
  const { total: correction, mcse } = correctionOf(ratios);
  const weights = weightsOf(ratios, weigher, noiseOf(parts));
  const rivals = await weigher.rivalModes(mode);
  const judgement = judgePoint({
    correction,
    mcse,
    ess: weights.ess,
    rival: largest(rivals),
    note: weigher.note,
  });
  return { ...judgement, ...weights, logMarginal: mode.logMarginal + correction, mcse, correction };
}

const MODE_SEARCHES = 3;

async function checkFit(
  parts: ModelParts,
  weigher: Weigher,
  modes: Result[],
  fit: Fit,
  { onProgress }: CheckOptions,
): Promise<FitCheck> {
  const corrections: number[] = [];
  for (const mode of modes) {
    corrections.push(correctionOf(await weigher.weigh(mode)).total);
    onProgress?.({ completed: corrections.length, total: modes.length });
  }
  const isCorrected = Fit.contentsOf(fit)?.isCorrected;
  const { weights, paretoK, ess } = smooth(
    isCorrected ? corrections.map(() => 0) : corrections,
    noiseOf(parts),
  );
  const { elements } = new Unconstrained(parts.hyper);
  const draws = Object.fromEntries(
    elements.map(({ name, index }) => [name, modes.map(({ hyper }) => hyper[index])]),
  );
  const summary = fit.summary();
  const shifts = Object.entries(draws).map(([name, values]): [string, Shift] => {
    // Against the same draws unweighted, so that their own Monte Carlo error cancels.
    const centre = mean(values);
    const sd = summary[name].sd;
    const terms = values.map((value, i) => ((weights[i] - 1 / values.length) * (value - centre)) / sd);
    const shift = sum(terms);
    const mcse = Math.sqrt(variance(terms) * terms.length);
    return [name, { mean: summary[name].mean, correctedMean: summary[name].mean + shift * sd, shift, mcse }];
  });

  const typical = corrections.indexOf(corrections.toSorted((a, b) => a - b)[corrections.length >> 1]);
  const conditional = weightsOf(await weigher.weigh(modes[typical]), weigher, noiseOf(parts));
  let rival = -Infinity;
  for (const mode of thinned(modes, MODE_SEARCHES))
    rival = Math.max(rival, largest(await weigher.rivalModes(mode)));
  const judgement = judgeFit({
    shifts,
    isCorrected,
    share: ess / modes.length,
    ess: conditional.ess,
    rival,
    note: weigher.note,
  });
  return { ...judgement, paretoK, ess, shifts: Object.fromEntries(shifts), draws, corrections, conditional };
}

/** For a fit, the verdict is about the hyperparameters' posterior. At one `h`, it is about the log marginal there. */
export function checkApproximation<H extends HyperSpec>(
  model: Model<H>,
  fit: Fit,
  options?: CheckOptions,
): Promise<FitCheck>;
export function checkApproximation<H extends HyperSpec>(
  model: Model<H>,
  h: HyperInput<H>,
  options?: CheckOptions,
): Promise<PointCheck>;
export async function checkApproximation(
  model: Model,
  subject: unknown,
  options: CheckOptions = {},
): Promise<FitCheck | PointCheck> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, {
    draws: check.wholeFrom(1),
    hyperDraws: check.wholeFrom(1),
    seed: check.seed,
    ...check.WATCHING,
  });
  const { modes, fit } = await solveSubject(parts, subject, options.hyperDraws ?? 400, options.signal);
  const { draws = fit ? 128 : 4000 } = options;
  if (draws < 2 * FEWEST_DRAWS)
    throw new RangeError(
      `options.draws is ${draws}, which is too few draws: at least ${2 * FEWEST_DRAWS} are needed.`,
    );
  if (fit?.method === 'joint')
    throw new TypeError('This fit sampled theta too, so it has no approximation to check.');
  const failed = modes.find(({ status }) => status !== 'converged');
  if (failed) {
    const text = `There is no approximation to check (${failed.status}).`;
    const failure = causedBy(noteOf('solver-failed', text), 'The cause:', failed.note);
    const judgement: Judgement = { verdict: 'bad', notes: [failure], message: worded(failure) };
    const weights = { paretoK: NaN, ess: NaN, groups: 0, worstGroups: [] };
    if (!fit) return { ...judgement, ...weights, logMarginal: NaN, mcse: NaN, correction: NaN };
    return {
      ...judgement,
      paretoK: NaN,
      ess: NaN,
      shifts: {},
      draws: {},
      corrections: [],
      conditional: weights,
    };
  }
  const weigher = new Weigher(parts, 4 * Math.ceil(draws / 4), randomStream(options.seed), options.signal);
  try {
    return await (fit ? checkFit(parts, weigher, modes, fit, options) : checkPoint(parts, weigher, modes[0]));
  } finally {
    weigher.dispose();
  }
}

/** Corrections to the log marginal that are all below this are rounding. */
const EXACT = 1e-6;

export const isExact = (check: FitCheck | PointCheck): boolean =>
  check.verdict === 'good' &&
  ('shifts' in check ? check.corrections : [check.correction]).every((x) => Math.abs(x) < EXACT);
