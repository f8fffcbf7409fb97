/** The free hyperparameters on an unbounded scale: a log for one bound, and a logit for two. */
import { sigmoid } from '../../kernels/scalar/special.js';
import { subscripts, toDense } from '../support/arrays.js';
import type { Hyperparameters } from './hyperparameters.js';

export interface Coordinate {
  /** `alpha`, `beta[0]`, … */
  readonly name: string;
  /** Its place among all hyperparameters. */
  readonly index: number;
  readonly isBounded: boolean;
  /** Where a search starts, on the unbounded scale. */
  readonly home: number;
  toNatural(u: number): number;
  /** d natural / du */
  slope(u: number): number;
  /** d log |slope| / du */
  logSlopeGradient(u: number): number;
  fromNatural(x: number): number;
}

function transformFor(
  lower: number,
  upper: number,
): Pick<Coordinate, 'toNatural' | 'slope' | 'logSlopeGradient' | 'fromNatural'> {
  if (lower > -Infinity && upper < Infinity) {
    const width = upper - lower;
    return {
      toNatural: (u) => (u < 0 ? lower + width * sigmoid(u) : upper - width * sigmoid(-u)),
      slope: (u) => width * sigmoid(u) * sigmoid(-u),
      logSlopeGradient: (u) => sigmoid(-u) - sigmoid(u),
      fromNatural: (x) => Math.log((x - lower) / (upper - x)),
    };
  }
  if (lower === -Infinity && upper === Infinity)
    return { toNatural: (u) => u, slope: () => 1, logSlopeGradient: () => 0, fromNatural: (x) => x };
  const [bound, side] = lower > -Infinity ? [lower, 1] : [upper, -1];
  return {
    toNatural: (u) => bound + side * Math.exp(u),
    slope: (u) => side * Math.exp(u),
    logSlopeGradient: () => 1,
    fromNatural: (x) => Math.log(side * (x - bound)),
  };
}

export class Unconstrained {
  readonly coordinates: readonly Coordinate[];
  private readonly fixed: Float64Array;

  constructor(hyper: Hyperparameters) {
    this.fixed = new Float64Array(hyper.size);
    for (const { fixed, offset } of hyper.list) if (fixed) this.fixed.set(fixed, offset);
    this.coordinates = hyper.list.flatMap(
      ({ name, shape, size, offset, lower, upper, prior, init, fixed }) => {
        const transform = transformFor(lower, upper);
        const homes = init ?? (prior ? toDense('typical', prior.typical).values : [NaN]);
        return Array.from({ length: fixed ? 0 : size }, (_, i) => {
          const home = transform.fromNatural(homes[i % homes.length]);
          return {
            ...transform,
            name: name + subscripts(i, shape),
            index: offset + i,
            isBounded: lower > -Infinity || upper < Infinity,
            home: Number.isFinite(home) ? home : 0,
          };
        });
      },
    );
  }

  /** All hyperparameters, the fixed ones included. */
  toNatural(position: Float64Array, fixed = this.fixed): Float64Array {
    const natural = fixed.slice();
    this.coordinates.forEach(
      (coordinate, i) => (natural[coordinate.index] = coordinate.toNatural(position[i])),
    );
    return natural;
  }

  /** The same, from the free ones' natural values. */
  withFixed(values: readonly number[]): Float64Array {
    const natural = this.fixed.slice();
    this.coordinates.forEach(({ index }, i) => (natural[index] = values[i]));
    return natural;
  }

  fromNatural(natural: Float64Array): Float64Array {
    return Float64Array.from(this.coordinates, (coordinate) =>
      coordinate.fromNatural(natural[coordinate.index]),
    );
  }
}
