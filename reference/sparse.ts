import { likelihoods } from '../src/index.js';
import { normals, randomStream } from '../src/support/random.js';

/** Standard normal covariates, and binary outcomes that depend on the first two and their product. */
export function sparseClassification(rows: number, covariates: number): { x: number[][]; y: number[] } {
  const random = randomStream(rows);
  const x = Array.from({ length: rows }, () => [...normals(random, covariates)]);
  const logits = x.map(([a, b = 0]) => 3 * a - 3 * b + a * b);
  return { x, y: likelihoods.bernoulliLogit.simulate(logits, { seed: 1 }) as number[] };
}
