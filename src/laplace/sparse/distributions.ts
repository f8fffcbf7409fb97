/** As ../exact/distributions.ts, for a sparse problem. */
import type { Tensor } from '@tensorflow/tfjs';
import { range } from '../../../kernels/sparse/indices.js';
import type { Pattern } from '../../../kernels/sparse/matrix.js';
import { Partition } from '../../autodiff/sparsity.js';
import { once } from '../../support/once.js';
import { reshape } from '../../trace/primitives.js';
import type { Distributions, Sets } from '../exact/distributions.js';
import type { Tensors } from '../method/problem.js';
import { DenseRows } from './dense-rows.js';
import type { Matrices, SparseProblem } from './problem.js';
import type { Factors } from './linear-system.js';
import { Whitened } from './whitened.js';

export type Root = Factors & Tensors<'M'>;

const partsOfRoot = ({ system }: SparseProblem): (keyof Root)[] => ['M', ...system.partsOfRoot];

export function rootOf(problem: SparseProblem, matrices: Matrices, W: Tensor): Root {
  const failed = problem.system.sparePins > 0 ? problem.factorise(matrices, W).factor : undefined;
  return { M: matrices.M, ...problem.factorise(matrices, W, failed) };
}

export const rootAt = (problem: SparseProblem, hyper: Tensor, W: Tensor): Root =>
  rootOf(problem, problem.matricesOf(problem.prior.at(hyper)), W);

/** From `[normalCount, lanes]` normals to departures of η from its mode. */
export function timesRoot({ system, rows, vector }: SparseProblem, root: Root, normals: Tensor): Tensor {
  const deltas = rows.times(root.M, system.expand(root, system.timesRoot(root, normals.transpose())));
  return reshape(deltas.transpose(), vector.with(2, normals.shape[1] as number));
}

/** A root as a list, which can leave one compiled function and enter another. */
export const listOf = (problem: SparseProblem, root: Root): Tensor[] =>
  partsOfRoot(problem).map((name) => root[name]);

export const rootFrom = (problem: SparseProblem, list: readonly Tensor[]): Root =>
  Object.fromEntries(partsOfRoot(problem).map((name, i) => [name, list[i]])) as Root;

/** The connected parts of v. */
function independentSets({ prior, rows, system }: SparseProblem): Sets {
  const { loadings, precision, constraints, process } = prior.pattern;
  const parts = new Partition(system.size);
  precision.rows.forEach((row, e) => parts.join(row, precision.columns[e]));
  process?.columns.forEach((column) => parts.join(column, process.columns[0]));
  // Dense columns link nearly everything.
  if (rows instanceof DenseRows) for (const i of range(system.size)) parts.join(i, 0);
  const joinRows = ({ rows, columns, height }: Pattern & { height: number }): Int32Array => {
    const first = new Int32Array(height).fill(-1);
    rows.forEach((row, e) =>
      first[row] < 0 ? (first[row] = columns[e]) : parts.join(first[row], columns[e]),
    );
    return first.map((column) => Math.max(column, 0));
  };
  const [ofGroup, ofLatent] = [rows.pattern.entries, loadings, constraints.directions].map(joinRows);
  const setOf = new Int32Array(system.size);
  const ofNormal = new Int32Array(system.size);
  let count = 0;
  for (const i of range(system.size)) {
    setOf[i] = parts.find(i) === i ? count++ : setOf[parts.find(i)];
    ofNormal[system.sparse.places[i]] = setOf[i];
  }
  return {
    count,
    group: (i) => setOf[ofGroup[i]],
    normal: (i) => ofNormal[i],
    latent: (i) => setOf[ofLatent[i]],
  };
}

export function sparseDistributions(problem: SparseProblem): Distributions {
  const { vector, blockSize, logLikelihood, system, rows } = problem;
  const whitened = once(() => new Whitened(problem));
  return {
    vector,
    blockSize,
    logLikelihood,
    normalCount: system.size,
    fromPrior: (h, z) => whitened().fromPrior(h, z),
    joint: (thresholds, h, z) => whitened().density(thresholds, h, z),
    centred: (h, mode) => problem.predictorsOf(mode, h),
    blocksOfCovariance(h, W) {
      const root = rootAt(problem, h, W);
      return rows.blocksOfCovariance(root.M, system.inverse(root));
    },
    root: (h, W) => listOf(problem, rootAt(problem, h, W)),
    timesRoot: (list, normals) => timesRoot(problem, rootFrom(problem, list), normals),
    usedNormals: () => new Uint8Array(system.size).fill(1),
    independentSets: () => independentSets(problem),
  };
}
