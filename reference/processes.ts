/** Small processes by Vecchia's approximation, in the order that they are given. */
import type { Tensor } from '@tensorflow/tfjs';
import { covariances, fields, likelihoods, type FieldModelSpec } from '../src/index.js';
import type { ReferenceCase } from './models.js';

type Named = Readonly<Record<string, Tensor>>;

const LIKELIHOODS = {
  poisson: (y: Tensor, eta: Tensor) => likelihoods.poissonLog(y, eta),
  bernoulli: (y: Tensor, eta: Tensor) => likelihoods.bernoulliLogit(y, eta),
  studentT4: (y: Tensor, eta: Tensor, h: Named) => likelihoods.studentT(y, 4, eta, h.sigma),
};

export interface ProcessCase extends Pick<ReferenceCase, 'points'> {
  readonly kernel: 'matern12' | 'matern32' | 'matern52';
  readonly likelihood: keyof typeof LIKELIHOODS;
  readonly neighbours: number;
  readonly data: { x: number[][]; y: number[] };
}

export function processSpecOf({ kernel, likelihood, neighbours, data, points }: ProcessCase): FieldModelSpec {
  const shapes = Object.entries(points[0].hyper).map(([name, value]) => {
    return [name, { shape: Array.isArray(value) ? [value.length] : [] }] as const;
  });
  return {
    data,
    hyper: Object.fromEntries(shapes),
    latent: (h, d) => ({
      f: fields.vecchia(d.x, (a, b) => covariances[kernel](a, b, h.alpha, h.rho), {
        neighbours,
        order: 'given',
      }),
    }),
    logLikelihood: (theta, h, d) => LIKELIHOODS[likelihood](d.y, theta.f.add(h.mean), h),
  };
}
