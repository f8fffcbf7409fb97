/** Simulated counts of many genes in the same cells, from a fixed sequence of numbers that any language can repeat. */
import type { RegressionOptions } from '../src/index.js';

/** Park and Miller's minimal generator, and Box and Muller's normals. */
class Numbers {
  constructor(private state: number) {}

  uniform(): number {
    this.state = (this.state * 48271) % 2147483647;
    return this.state / 2147483647;
  }

  normal(): number {
    const radius = Math.sqrt(-2 * Math.log(this.uniform()));
    return radius * Math.cos(2 * Math.PI * this.uniform());
  }

  /** A Poisson count whose rate is `mean` times a gamma of shape 2 and mean 1. */
  negativeBinomial(mean: number): number {
    const rate = (mean * -Math.log(this.uniform() * this.uniform())) / 2;
    let count = 0;
    for (let time = -Math.log(this.uniform()); time < rate; time -= Math.log(this.uniform())) count++;
    return count;
  }
}

export interface Genes {
  /** The model, with the first gene as its outcome. */
  readonly options: RegressionOptions & { readonly data: Record<string, number[]> };
  readonly counts: number[][];
}

/** Every other donor is treated, and that raises every tenth gene's log mean by 0.5. */
export function simulatedGenes(genes: number, cells = 2000, donors = 40): Genes {
  const numbers = new Numbers(9);
  const donor = Array.from({ length: cells }, (_, cell) => cell % donors);
  const treated = donor.map((each) => each % 2);
  const depth = donor.map(() => Math.exp(0.3 * numbers.normal()));
  const counts = Array.from({ length: genes }, (_, gene) => {
    const level = 1.5 * numbers.normal() - 0.5;
    const sd = 0.5 * numbers.uniform();
    const effect = gene % 10 === 0 ? 0.5 : 0;
    const ofDonors = Array.from(
      { length: donors },
      (__, each) => sd * numbers.normal() + effect * (each % 2),
    );
    return donor.map((each, cell) =>
      numbers.negativeBinomial(depth[cell] * Math.exp(level + ofDonors[each])),
    );
  });
  const formula = 'count ~ treated + offset(log(depth)) + (1 | donor)';
  return {
    options: { formula, likelihood: 'negativeBinomial', data: { donor, treated, depth, count: counts[0] } },
    counts,
  };
}
