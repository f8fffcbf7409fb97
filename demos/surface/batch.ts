import type { Model } from '../../src/index.js';

// The model is the disease map's. An array of proposals is one batch: they take their
// Newton steps together, and each gets its own status, log marginal and gradient.
export function evaluateAll(model: Model, logs: { rho: number; alpha: number }[], signal: AbortSignal) {
  const proposals = logs.map(({ rho, alpha }) => ({ rho: 10 ** rho, alpha: 10 ** alpha, mean: 0 }));
  return model.marginal(proposals, { signal });
}
