/** Proposals from priors far wider than any posterior, and a second opinion on each result. */
import { randomNormal } from 'd3-random';
import { createModel, type BackendName, type Marginal } from '../src/index.js';
import { randomStream } from '../src/support/random.js';
import { loadCase } from './load.js';
import { specOf } from './models.js';

export const WIDE_CASES = ['sids', 'motorcycle', 'student', 'pk'];

/** Each positive value is the case's first point times e^Normal(0, 1). The mean of sids is Normal(0, 2). */
export function wideProposals(name: string, count: number): Record<string, number>[] {
  const normal = randomNormal.source(randomStream(2026))();
  const centre = Object.entries(loadCase(name).points[0].hyper as Record<string, number>);
  return Array.from({ length: count }, () =>
    Object.fromEntries(
      centre.map(([key, value]) => [key, key === 'mean' ? 2 * normal() : value * Math.exp(normal())]),
    ),
  );
}

export interface Trial {
  readonly result: Marginal;
  /** How far a converged result is from solver `lu`'s in float64 at the same mode. NaN if that fails. */
  readonly errors?: { readonly value: number; readonly gradient: number };
}

export async function tryWideProposals(name: string, backend: BackendName, count: number): Promise<Trial[]> {
  const spec = specOf(loadCase(name));
  const model = await createModel(spec, { backend });
  const judge = await createModel(spec, { backend: 'float64', solver: 'lu', tolerance: 1e-11 });
  const proposals = wideProposals(name, count);
  const trials: Trial[] = [];
  for (const [i, result] of (await model.marginal(proposals)).entries()) {
    if (result.status !== 'converged') {
      trials.push({ result });
      continue;
    }
    const second = await judge.marginal(proposals[i], { start: (await model.latent(proposals[i])).mean });
    const gradient = Object.entries(second.gradient).map(
      ([key, x]) => Math.abs(result.gradient[key] - x) / (1 + Math.abs(x)),
    );
    trials.push({
      result,
      errors: { value: Math.abs(result.logMarginal - second.logMarginal), gradient: Math.max(...gradient) },
    });
  }
  model.dispose();
  judge.dispose();
  return trials;
}
