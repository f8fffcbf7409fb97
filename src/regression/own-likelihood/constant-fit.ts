/** The best constant predictor and hyperparameters, under a likelihood whose link and units are unknown. */
import { weightedMean } from '../../library/extents.js';
import { LOGIT } from '../../library/links.js';
import type { Hyperparameters } from '../../model/spec/hyperparameters.js';
import { Unconstrained } from '../../model/spec/unconstrained.js';
import { mean, variance } from '../../support/statistics.js';
import { climb, NEGLIGIBLE } from './line-search.js';
import type { OverRows } from './sample.js';

export interface Sample {
  readonly y: Float64Array;
  readonly offset: Float64Array;
  readonly weights: Float64Array;
  readonly terms: OverRows;
}

export interface ConstantFit {
  /** The predictor less its offset. */
  readonly centre: number;
  /** Flat, on their natural scales. */
  readonly hyper: Float64Array;
  /** The mean log likelihood of a row. It is −∞ if no values were found at which all the rows have one. */
  readonly value: number;
}

export function meanTermOf({ offset, weights, terms }: Sample, centre: number, hyper: Float64Array): number {
  const eta = offset.map((x) => x + centre);
  const value = weightedMean(terms(eta, hyper), weights);
  return Number.isFinite(value) ? value : -Infinity;
}

/** Where the usual links would put it, and then all orders of magnitude. */
function likelyCentres({ y, offset }: Sample): number[] {
  const middle = mean(y);
  const usual = [
    middle,
    Math.log(middle),
    -Math.log(middle),
    LOGIT.apply(middle),
    Math.sqrt(middle),
    1 / middle,
  ];
  const magnitudes = [1e-6, 1e-3, 0.5, 10, 1e3].flatMap((x) => [x, -x]);
  const shift = mean(offset);
  return [...usual, middle ** -2, 0, ...magnitudes].filter(Number.isFinite).map((x) => x - shift);
}

/** A positive hyperparameter may be a scale, a rate, a variance or a precision, in the outcome's units. */
function likelyPositions({ y }: Sample, { coordinates }: Unconstrained): number[][] {
  const logSd = Math.log(variance(y)) / 2;
  const powers = Number.isFinite(logSd) && coordinates.length > 0 ? [0, 1, -1, 2, -2] : [0];
  return powers.map((power) =>
    coordinates.map(({ initial, link }) => {
      if (power !== 0 && link === 'log') return power * logSd;
      // One that was given no bound may have to be positive all the same.
      const isOpen = power !== 0 && link === 'identity' && Number.isNaN(initial);
      return isOpen ? Math.exp((power - 1) * logSd) : initial || 0;
    }),
  );
}

const MOST_SWEEPS = 12;

/** A loss in the log likelihood of all the sample that chance could well account for. */
const SLIGHT_LOSS = 1;

/** A hyperparameter that has run off along a plateau comes back to its edge, where a search can feel a slope. */
function drawnBack(line: (x: number) => number, from: number, home: number, loss: number): number {
  const floor = line(from) - loss;
  if (line(home) >= floor) return home;
  let inside = from;
  let outside = home;
  for (let i = 0; i < 8; i++) {
    const middle = (inside + outside) / 2;
    if (line(middle) >= floor) inside = middle;
    else outside = middle;
  }
  return inside;
}

/** One coordinate at a time, which is slow along a ridge, but is only for a start. */
export function constantFitOf(sample: Sample, hyper: Hyperparameters): ConstantFit {
  const space = new Unconstrained(hyper);
  const naturalAt = (point: readonly number[]): Float64Array =>
    space.toNatural(Float64Array.from(point.slice(1)));
  const valueAt = (point: readonly number[]): number => meanTermOf(sample, point[0], naturalAt(point));
  const positions = likelyPositions(sample, space);
  const starts = likelyCentres(sample).flatMap((centre) => positions.map((rest) => [centre, ...rest]));
  const values = starts.map(valueAt);
  let value = Math.max(...values);
  const point = starts[values.indexOf(value)];
  const along = (i: number) => (x: number) => valueAt(point.with(i, x));
  const isUnitless = (i: number): boolean => i > 0 && space.coordinates[i - 1].link !== 'identity';
  for (let sweep = 0; sweep < MOST_SWEEPS && value > -Infinity; sweep++) {
    // The hyperparameters go first, as a scale that is far too small traps the centre beside one row.
    for (const i of [...point.keys()].reverse())
      point[i] = climb(along(i), point[i], isUnitless(i) ? 0.5 : Math.abs(point[i]) / 4 || 0.5);
    const before = value;
    value = valueAt(point);
    if (value - before < 100 * NEGLIGIBLE) break;
  }
  for (const i of [...point.keys()].filter(isUnitless))
    point[i] = drawnBack(along(i), point[i], positions[0][i - 1], SLIGHT_LOSS / sample.y.length);
  return { centre: point[0], hyper: naturalAt(point), value };
}
