/** Sums, factorisations and functions with known answers, which a GPU must get right before any model runs on it. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Device } from '../../../kernels/devices.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import {
  cholesky,
  choleskySolve,
  diagonalOf,
  luOfIdentityPlus,
  pivotedRoot,
} from '../../laplace/method/algebra.js';
import { identityLike } from '../../laplace/method/blocks.js';
import {
  flip,
  fromValues,
  map,
  matMul,
  matrixOp,
  reshape,
  scatter,
  sequence,
  slice,
} from '../../trace/primitives.js';

/** More than one tile, and no multiple of it. */
const N = 40;
const TOLERANCE = 1e-3;

/** The scale is an input, so that nothing is worked out on the host. There is a proposal for each of these. */
const SCALES = [4, 0.25];

/** Mᵢⱼ = s × min(i, j) is a random walk's covariance. Its Cholesky factor is √s on and below the diagonal. */
function resultsFor(s: Tensor): Tensor[] {
  const steps = reshape(sequence(N, 1), [1, N, 1]);
  const M = steps.minimum(flip(steps)).mul(s);
  const { factor } = cholesky(M, 0);
  const root = pivotedRoot(M);
  const parities = fromValues(Array.from({ length: N }, (_, i) => i % 2));
  return [
    factor.sum(),
    choleskySolve(factor, slice(M, 2, N - 1, 1))
      .mul(steps)
      .sum(),
    diagonalOf(matrixOp('CholeskyInverse', [factor])[0]).sum(),
    matMul(root, flip(root)).sum(),
    luOfIdentityPlus(M.sub(identityLike(M))).logDet,
    slice(scatter(steps.mul(s), parities, 1, 2), 1, 0, 1),
    map('lgamma', s.add(1)).sub(map('lgamma', s)).exp(),
  ];
}

const answersFor = (s: number): [what: string, value: number][] => [
  ['a Cholesky factor', (Math.sqrt(s) * N * (N + 1)) / 2],
  ['a triangular solve', N],
  ['an inverse', (2 * N - 1) / s],
  ['a pivoted root times its transpose', (s * N * (N + 1) * (2 * N + 1)) / 6],
  ['an LU factorisation', N * Math.log(s)],
  ['a sum by group', (s * N * N) / 4],
  ['the gamma function', s],
];

async function firstFault(device: Device): Promise<string | undefined> {
  const compiled = trace(() => new BatchFunction(device, [[]], resultsFor));
  try {
    const results = await compiled.call(SCALES.map((s) => [[s]]));
    for (const [proposal, s] of SCALES.entries()) {
      for (const [i, [what, expected]] of answersFor(s).entries()) {
        const [found] = results[proposal][i];
        if (!(Math.abs(found / expected - 1) < TOLERANCE))
          return `${what} gave ${found} in place of ${expected}`;
      }
    }
    return undefined;
  } finally {
    compiled.dispose();
  }
}

const verdicts = new WeakMap<Device, string | undefined>();

/** What the device got wrong, if anything. It is tested once. */
export async function faultOf(device: Device): Promise<string | undefined> {
  if (!verdicts.has(device)) verdicts.set(device, await firstFault(device));
  return verdicts.get(device);
}
