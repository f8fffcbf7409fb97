/**
 * θ's prior, and its Gaussian at a mode, as the checks and the joint sampler need them. The likelihood's argument is
 * the centred θ on the dense path and η on the sparse one, and these methods hide which.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Shape } from '../../../kernels/memory.js';
import type { LogLikelihood } from '../../autodiff/likelihood.js';
import { matMul, reshape } from '../../trace/primitives.js';
import { blocksOf } from '../method/blocks.js';
import { correlate, covarianceAtData, posteriorRoot } from '../method/latent.js';
import type { Problem } from '../method/problem.js';
import type { Thresholds } from '../method/thresholds.js';
import { jointDensity } from './joint.js';

/** Sets that are independent given the data: that of each group of the argument, each normal, and each element of a mode. */
export interface Sets {
  readonly count: number;
  readonly group: (index: number) => number;
  readonly normal: (index: number) => number;
  readonly latent: (index: number) => number;
}

export interface Distributions {
  /** The argument's shape, `[groups, k, 1]`. */
  readonly vector: Shape;
  readonly blockSize: number;
  readonly logLikelihood: LogLikelihood;
  /** How many standard normals make a draw. */
  readonly normalCount: number;
  /** θ with its mean, from such normals; and the results of `jointDensity`. */
  readonly fromPrior: (hyper: Tensor, z: Tensor) => Tensor;
  readonly joint: (thresholds: Thresholds, hyper: Tensor, z: Tensor) => Tensor[];
  /** The argument at a mode. */
  readonly centred: (hyper: Tensor, mode: Tensor) => Tensor;
  /** The blocks of its covariance where W has blocks. */
  readonly blocksOfCovariance: (hyper: Tensor, W: Tensor) => Tensor;
  /** A root of all of it, which turns `[normalCount, lanes]` normals into `[groups, k, lanes]` departures from the mode. */
  readonly root: (hyper: Tensor, W: Tensor) => Tensor[];
  readonly timesRoot: (root: Tensor[], normals: Tensor) => Tensor;
  /** 0 for a normal that is known to have no effect. */
  readonly usedNormals: (root: Float64Array[]) => Uint8Array;
  readonly independentSets: () => Sets;
}

export function denseDistributions(problem: Problem): Distributions {
  const { groups, groupSize: k, blockSize, logLikelihood, covariance, mean } = problem;
  const vector = [groups, k, 1];
  const groupOf = (index: number): number => Math.floor(index / k);
  return {
    vector,
    blockSize,
    logLikelihood,
    normalCount: groups * k,
    fromPrior: (h, z) => correlate(covariance(h), reshape(z, vector)).add(mean(h)).flatten(),
    joint: (thresholds, h, z) => jointDensity(problem, thresholds, h, reshape(z, vector)),
    centred: (h, mode) => reshape(mode, vector).sub(mean(h)),
    blocksOfCovariance: (h, W) => blocksOf(covarianceAtData(covariance(h), W), blockSize),
    root: (h, W) => [posteriorRoot(covariance(h), W)],
    timesRoot: ([root], normals) =>
      matMul(root, reshape(normals, vector.with(2, normals.shape[1] as number))),
    usedNormals([root]) {
      const isUsed = new Uint8Array(groups * k);
      root.forEach((value, at) => value !== 0 && (isUsed[Math.floor(at / (k * k)) * k + (at % k)] = 1));
      return isUsed;
    },
    independentSets: () => ({ count: groups, group: (index) => index, normal: groupOf, latent: groupOf }),
  };
}
