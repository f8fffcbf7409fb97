/** A test that ranks are uniform, with simultaneous bands for their ECDF (Säilynoja, Bürkner and Vehtari 2022). */
import { lgamma } from '../../kernels/scalar/special.js';
import type { Random } from '../support/random.js';

const SIMULATIONS = 4000;

/** For ranks from 0 to `highest`, among `count` replicates. */
export class UniformityTest {
  /** tails[r][c] is the chance of a count of ranks ≤ r as far out as c, on its own side. */
  private readonly tails: number[][];
  private readonly simulated: number[];

  constructor(
    private readonly count: number,
    private readonly highest: number,
    random: Random,
  ) {
    this.tails = Array.from({ length: highest }, (_, rank) => {
      const p = (rank + 1) / (highest + 1);
      const logMass = (c: number): number =>
        lgamma(count + 1) -
        lgamma(c + 1) -
        lgamma(count - c + 1) +
        c * Math.log(p) +
        (count - c) * Math.log1p(-p);
      const masses = Array.from({ length: count + 1 }, (__, c) => Math.exp(logMass(c)));
      const running = (values: number[], total = 0): number[] => values.map((value) => (total += value));
      const below = running(masses);
      const above = running(masses.toReversed()).reverse();
      return below.map((value, c) => Math.min(value, above[c]));
    });
    const uniformRanks = (): number[] =>
      Array.from({ length: count }, () => Math.floor(random() * (highest + 1)));
    this.simulated = Array.from({ length: SIMULATIONS }, () => this.statistic(uniformRanks())).sort(
      (a, b) => a - b,
    );
  }

  /** The share of ranks that are ≤ r, for r from 0 to `highest` − 1. */
  ecdf(ranks: readonly number[]): number[] {
    return this.counts(ranks).map((count) => count / this.count);
  }

  pValue(ranks: readonly number[]): number {
    const observed = this.statistic(ranks);
    return (1 + this.simulated.filter((value) => value <= observed).length) / (SIMULATIONS + 1);
  }

  /** The ECDF of uniform ranks leaves these with chance `level`. */
  bands(level: number): { lower: number[]; upper: number[] } {
    const limit = this.simulated[Math.floor(level * SIMULATIONS)];
    return {
      lower: this.tails.map((row) => row.findIndex((tail) => tail >= limit) / this.count),
      upper: this.tails.map((row) => row.findLastIndex((tail) => tail >= limit) / this.count),
    };
  }

  private counts(ranks: readonly number[]): number[] {
    const counts = Array<number>(this.highest + 1).fill(0);
    for (const rank of ranks) counts[rank]++;
    for (let rank = 1; rank < this.highest; rank++) counts[rank] += counts[rank - 1];
    return counts.slice(0, this.highest);
  }

  private statistic(ranks: readonly number[]): number {
    return Math.min(...this.counts(ranks).map((count, rank) => this.tails[rank][count]));
  }
}
