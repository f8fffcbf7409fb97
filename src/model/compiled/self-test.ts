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
} from '../../laplace/method/matrices.js';
import { fromRoot, identityLike, positiveRoot } from '../../laplace/method/blocks.js';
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

/** Enough that a product spans workgroups, and no multiple of a tile. */
const N = 70;

/** Enough to share out among workgroups, in a chain that runs beside the dense work. */
const GROUPS = 600;

const TOLERANCE = 1e-3;

/** The scale is an input, so that nothing is worked out on the host. There is a proposal for each of these. */
const SCALES = [4, 0.25];

/** Mᵢⱼ = s × min(i, j) is a random walk's covariance. Its Cholesky factor is √s on and below the diagonal. */
function denseResults(s: Tensor): Tensor[] {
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

/** Group g has g × s times a 2 × 2 matrix: the random walk's, or one whose eigenvalues are 1 and −1. */
function groupedResults(s: Tensor): Tensor[] {
  const scales = reshape(sequence(GROUPS, 1), [GROUPS, 1, 1]).mul(s);
  const times = (...entries: number[]): Tensor => scales.mul(reshape(fromValues(entries), [1, 2, 2]));
  return [
    cholesky(times(1, 1, 1, 2), 0)
      .factor.square()
      .sum(),
    fromRoot(positiveRoot(times(0, 1, 1, 0))).sum(),
  ];
}

const resultsFor = (s: Tensor): Tensor[] => [...denseResults(s), ...groupedResults(s)];

const answersFor = (s: number): [what: string, value: number][] => [
  ['a Cholesky factor', (Math.sqrt(s) * N * (N + 1)) / 2],
  ['a triangular solve', N],
  ['an inverse', (2 * N - 1) / s],
  ['a pivoted root times its transpose', (s * N * (N + 1) * (2 * N + 1)) / 6],
  ['an LU factorisation', N * Math.log(s)],
  ['a sum by group', (s * N * N) / 4],
  ['the gamma function', s],
  ['many small Cholesky factors', (3 * s * GROUPS * (GROUPS + 1)) / 2],
  ['the positive parts of many small matrices', s * GROUPS * (GROUPS + 1)],
];

async function firstFault(device: Device): Promise<string | undefined> {
  const compiled = trace(() => new BatchFunction(device, [[]], resultsFor, GROUPS));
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
