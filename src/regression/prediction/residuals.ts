/** Fitted values, predictions that leave each row out, and quantile residuals by simulation. */
import type { Tensor } from '@tensorflow/tfjs';
import { gradient } from '../../autodiff/tape.js';
import { entry, inUserOrder } from '../../fit/delta-method.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { solveOptimum } from '../../fit/subject.js';
import { inFloat64, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import { untilDisposed } from '../../model/prediction/until-disposed.js';
import type { Theta } from '../../model/spec/field.js';
import type { HyperSpec, Model } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { pause, type Watching } from '../../support/progress.js';
import { randomStream, type Random } from '../../support/random.js';
import { mean, thinned } from '../../support/statistics.js';
import { tracedOnce } from '../../trace/function.js';
import { checkGives, SLOT, type Outcome } from '../outcome.js';
import type { Named } from '../terms/term.js';
import { meansOf, solveDraws, withDerived } from './parameters.js';
import { amongAll, predict } from './predict.js';
import { evenNormals } from './scales.js';
import { targetRows, type TargetRows } from './target-rows.js';

export interface ResidualOptions extends Watching {
  /** Simulations for each row. 500 by default, or 1,000 for a model that was written by hand. */
  readonly draws?: number;
  /** The fit's by default, or 1 for an optimum. */
  readonly seed?: number;
}

/** A number for each row of the data, which is NaN if the row was dropped. */
export interface Residuals {
  /** The outcome and its fitted mean. For a binomial outcome, both are proportions. */
  readonly observed: number[];
  readonly fitted: number[];
  /** The mean given the other rows alone. Plot against this: a row pulls its own `fitted` towards its residual. */
  readonly predicted: number[];
  /** Where each outcome falls among its simulations. If the model is right, they are uniform on (0, 1). */
  readonly quantile: number[];
  /**
   * For a model that was written by hand: normalised prediction distribution errors, which are standard normal and
   * uncorrelated if it is right. Its simulations have new latent values, so `predicted` and `quantile` use no other row.
   */
  readonly npde?: number[];
  /**
   * For such a model: (`observed` − `fitted`) / the observation's sd given the latent values, which are the individual
   * weighted residuals. A censored outcome has none.
   */
  readonly pearson?: number[];
  /** For such a model: how they were made, and any rows that have none. For one's own likelihood: what it cannot give. */
  readonly notes?: Note[];
}

/** A fit's simulations are spread over this many of its draws. */
const HYPER_DRAWS = 10;

/** A row that leaves less than this share of its predictor's precision to the other rows and the prior has no residual. */
const LEAST_LEFT = 1e-12;

/** The outcome's parameters u, with f's mean given the other rows, and f's sd given them. */
interface Cavity {
  readonly u: readonly Float64Array[];
  readonly sd: Float64Array;
}

/**
 * u at each mode, with f's mean and sd given the other rows. Taking a row's own score g and curvature W out of f's
 * Gaussian, of variance v, leaves one of variance v / (1 − vW), whose mean has moved by −g times that.
 */
async function cavitiesAt(
  parts: ModelParts,
  rows: TargetRows,
  modes: readonly Result[],
  signal?: AbortSignal,
): Promise<Cavity[]> {
  function define(theta: Theta, h: Named, d: Named): Tensor[] {
    const u = meansOf(rows)(theta, h);
    // A user's likelihood may call a solver, which cannot run under a tape.
    const total = tracedOnce(u[SLOT.f].shape, (f) => rows.terms(f, theta, h, d).sum());
    const score = (f: Tensor): Tensor => gradient(total, f);
    return [score(u[SLOT.f]), gradient((f) => score(f).sum(), u[SLOT.f]).neg(), ...u];
  }
  const values = await withDerived(parts, define, signal, (derived) =>
    derived.valuesAt(modes.map((mode) => inUserOrder(parts, mode))),
  );
  return withDerived(
    parts,
    (theta, h) => [meansOf(rows)(theta, h)[SLOT.f]],
    signal,
    async (derived) => {
      const cavities: Cavity[] = [];
      for (const [i, [g, W, ...u]] of values.entries()) {
        const [own] = await derived.variancesAt(modes[i]);
        const variance = own.map((v, row) => (1 - v * W[row] > LEAST_LEFT ? v / (1 - v * W[row]) : NaN));
        const centre = u[SLOT.f].map((f, row) => f - variance[row] * g[row]);
        cavities.push({ u: u.with(SLOT.f, centre), sd: variance.map(Math.sqrt) });
      }
      return cavities;
    },
  );
}

/** One row's u for each of the standard normals `z`, spread over the cavities. It is overwritten from one to the next. */
function* drawsAt(cavities: readonly Cavity[], row: number, z: Float64Array): Generator<Float64Array> {
  const parameters = cavities.map(({ u }) => Float64Array.from(u, (values) => entry(values, row)));
  for (let i = 0; i < z.length; i++) {
    const cavity = cavities[i % cavities.length];
    const u = parameters[i % cavities.length];
    u[SLOT.f] = cavity.u[SLOT.f][row] + cavity.sd[row] * z[i];
    yield u;
  }
}

interface Observation {
  readonly y: number;
  readonly size: number;
  /** 1 if the outcome is known only to lie above y, and −1 if below. */
  readonly side: number;
  /** Above y if the outcome lies between the two, and otherwise equal to it. */
  readonly upper: number;
}

function quantileOf(
  { y, size, side, upper }: Observation,
  outcome: Outcome,
  draws: Iterable<Float64Array>,
  random: Random,
): number {
  // With no trials, nothing was observed.
  if (size === 0) return NaN;
  let count = 0;
  let below = 0;
  let within = 0;
  for (const u of draws) {
    // A sampler that is given an infinite rate may never return.
    if (!Number.isFinite(u[SLOT.f]) || outcome.link.invert(u[SLOT.f]) === Infinity) return NaN;
    const simulated = outcome.draw(random, u, size);
    if (Number.isNaN(simulated)) return NaN;
    count++;
    below += Number(simulated < y);
    within += Number(simulated >= y && simulated <= upper);
  }
  // Ties are broken at random, and a censored outcome may be anywhere on its side or in its interval.
  const first = side < 0 ? 0 : below;
  const last = side === 1 ? count + 1 : below + within + 1;
  return (first + random() * (last - first)) / (count + 1);
}

function notesOnLacks({ lacks }: Outcome): Note[] {
  if (lacks?.mean)
    return [
      noteOf('likelihood-lacks', 'The likelihood has no mean, so there are no fitted or predicted values.'),
    ];
  if (lacks?.simulate)
    return [
      noteOf('likelihood-lacks', 'The likelihood has no simulate, so there are no quantile residuals.'),
    ];
  return [];
}

/** Of at most so many `rows`, evenly spaced. `fitted` is then of all the fitted rows, and a fit's is from so many `hyperDraws`. */
export async function someResiduals(
  model: Model,
  subject: Optimum | Fit,
  options: ResidualOptions,
  most: { readonly rows?: number; readonly hyperDraws?: number },
): Promise<Residuals> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, { draws: check.wholeFrom(20), seed: check.seed, ...check.WATCHING });
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const rows = await targetRows(parts, 'residuals', { isLink: false });
  if (rows.outcome.categories?.isNominal)
    throw new TypeError(
      "A categorical outcome has no residuals, as its categories have no order. Predictions give each one's probability.",
    );
  if (rows.outcome.lacks?.mean) checkGives(rows.outcome, 'simulate', 'With no mean, a residual');
  const fit = Fit.contentsOf(subject) && (subject as Fit);
  const { draws: count = 500, seed = fit?.seed ?? 1, onProgress } = options;
  const cavities = await inFloat64(parts, async (twin) => {
    const modes = fit
      ? await solveDraws(twin, fit, HYPER_DRAWS, { signal })
      : [await solveOptimum(twin, subject as Optimum, signal)];
    return cavitiesAt(twin, rows, modes, signal);
  });
  const { outcome } = rows;
  const sizes = rows.sizes();
  const random = randomStream(seed, 1);
  const [z] = evenNormals(count, 1, random);
  // As in `predict`, an optimum gives the mean at the estimates, and a fit gives the posterior mean.
  const zOfMean = fit ? z : Float64Array.of(0);
  const [ys, sides] = ['y', 'censored'].map((name) => parts.data.get(name)?.values ?? Float64Array.of(0));
  const uppers = parts.data.get('upper')?.values;

  const observed: number[] = [];
  const predicted: number[] = [];
  const quantile: number[] = [];
  const chosen = thinned([...Array(rows.count).keys()], most.rows ?? Infinity);
  for (const row of chosen) {
    const paused = pause();
    if (paused) await paused.then(() => onProgress?.({ completed: row, total: rows.count }));
    signal.throwIfAborted();
    const y = outcome.categories?.values[ys[row]] ?? ys[row];
    const size = entry(sizes, row);
    observed.push(y / size);
    predicted.push(mean(Array.from(drawsAt(cavities, row, zOfMean), (u) => outcome.moments(u, 1)[0])));
    const observation = { y, size, side: entry(sides, row), upper: uppers?.[row] ?? y };
    quantile.push(quantileOf(observation, outcome, drawsAt(cavities, row, z), random));
  }
  const { mean: fitted } = outcome.lacks?.mean
    ? { mean: Array<number>(rows.among?.total ?? rows.count).fill(NaN) }
    : await predict(model, subject, { seed, signal, hyperDraws: most.hyperDraws });
  const notes = notesOnLacks(outcome);
  if (most.rows)
    return {
      observed,
      fitted: rows.among?.kept.map((row) => fitted[row]) ?? fitted,
      predicted,
      quantile,
    };
  return {
    observed: amongAll(rows, observed, NaN),
    fitted,
    predicted: amongAll(rows, predicted, NaN),
    quantile: amongAll(rows, quantile, NaN),
    ...(notes.length > 0 && { notes }),
  };
}

/** Each row is simulated given all the others, as for INLA's PIT. Its own fitted value would be too close to it. */
export const residuals = <H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: ResidualOptions = {},
): Promise<Residuals> => someResiduals(model, subject, options, {});
