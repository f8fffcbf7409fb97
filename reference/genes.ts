/** Simulated counts of many genes in the same cells, from a fixed sequence of numbers that any language can repeat. */
import type { RegressionOptions } from '../src/index.js';
import { Numbers } from './numbers.js';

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
