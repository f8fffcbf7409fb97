/** A result of either kind, and the latent values under it. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import type { Latent, LatentOptions } from '../model/spec/types.js';
import type { Presented } from './presented.js';

export type Estimate = Fit | Optimum;

export const latentOf = (
  { model }: Presented,
  estimate: Estimate,
  options: LatentOptions,
  hyperDraws?: number,
): Promise<Latent> =>
  estimate instanceof Fit
    ? estimate.latent({ ...options, hyperDraws })
    : model.latent(estimate.hyper, options);
