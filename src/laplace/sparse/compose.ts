/** Sparse priors from simple parts, and side by side. */
import type { Tensor } from '@tensorflow/tfjs';
import { joined, range } from '../../../kernels/sparse/indices.js';
import { diagonal, Entries, stacked, stackedNumbers, type Sparse } from '../../../kernels/sparse/matrix.js';
import { broadcast, fill, flip, map, reshape, select, sequence, slice } from '../../trace/primitives.js';
import { take } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import { diagonalOf, dimensions } from '../method/matrices.js';
import type { SparsePrior } from './prior.js';

const NONE = new Int32Array(0);

/** A root whose slope stays finite at 0. Its cotangent is then as small as it is, so the gradient keeps its limit. */
export const safeRoot = (x: Tensor): Tensor => x.add(1e-200).sqrt();

/** A diagonal matrix, from one value or one for each element. */
export const scaling = (size: number, by: Tensor | number): Sparse<Tensor> =>
  diagonal(size, broadcast(by, [size]));

/** θ = Cv with v standard normal, but for what `changes` says. */
export const priorOf = (loadings: Sparse<Tensor>, changes: Partial<SparsePrior> = {}): SparsePrior => ({
  loadings,
  precision: scaling(loadings.width, 1),
  constraints: {
    directions: new Entries().matrix(0, loadings.width),
    pins: NONE,
    weights: new Float64Array(0),
  },
  logDet: 0,
  determinants: [],
  flat: NONE,
  unsteady: NONE,
  untested: [],
  amplifications: [],
  ...changes,
});

/**
 * The Cholesky factors of a stack, in ops that have derivatives. Each pivot is raised by a few units of rounding, so
 * a singular matrix has one too.
 */
export function lowerRoots(K: Tensor): Tensor {
  const k = dimensions(K)[1];
  if (k === 1) return safeRoot(K);
  const rows = reshape(sequence(k), [k, 1]);
  const floors = diagonalOf(K).mul(k * 2 ** -50);
  const columns: Tensor[] = [];
  for (let j = 0, rest = K; j < k; j++) {
    const own = slice(rest, 2, j, 1);
    const pivot = safeRoot(slice(own, 1, j, 1).add(slice(floors, 1, j, 1)));
    columns.push(select(map('less', j, rows), own.div(pivot), select(map('equal', j, rows), pivot, 0)));
    rest = rest.sub(columns[j].mul(flip(columns[j])));
  }
  return concat(columns, 2);
}

/** The block-diagonal matrix of `count` lower triangles, from a stack of that many or of one. */
export function triangles(stack: Tensor, count: number): Sparse<Tensor> {
  const [given, k] = dimensions(stack);
  const lower = range(k * k).filter((at) => at % k <= Math.floor(at / k));
  const over = (value: (block: number, at: number) => number): Int32Array =>
    range(count * lower.length).map((e) => value(Math.floor(e / lower.length), lower[e % lower.length]));
  return {
    height: count * k,
    width: count * k,
    rows: over((block, at) => block * k + Math.floor(at / k)),
    columns: over((block, at) => block * k + (at % k)),
    values: take(
      stack.flatten(),
      over((block, at) => (block % given) * k * k + at),
    ),
  };
}

/** For a K of small blocks, `[groups, k, k]`. */
export const priorOfBlocks = (K: Tensor): SparsePrior =>
  priorOf(triangles(lowerRoots(K), K.shape[0]), { untested: [K] });

/** Matrices `[1, n, n]` along the diagonal of another. */
export function alongDiagonal(matrices: readonly Tensor[]): Tensor {
  const sizes = matrices.map((K) => dimensions(K)[1]);
  const rows = matrices.map((K, i) =>
    concat(
      sizes.map((size, j) => (i === j ? K : fill(0, [1, sizes[i], size]))),
      2,
    ),
  );
  return concat(rows, 1);
}

function stackedTensors(parts: readonly Sparse<Tensor>[], way: 'across' | 'both'): Sparse<Tensor> {
  const all = stacked(parts, way);
  return { ...all, values: concat(all.values, 0) };
}

/** Independent priors: one after another in θ, or `across`, added up. */
export function together(priors: readonly SparsePrior[], way: 'across' | 'both' = 'both'): SparsePrior {
  const shifted = (pick: (prior: SparsePrior) => Int32Array | undefined): Int32Array => {
    let end = 0;
    return joined(
      priors.map((prior) => {
        const first = (end += prior.loadings.width) - prior.loadings.width;
        return (pick(prior) ?? NONE).map((i) => first + i);
      }),
    );
  };
  const dense = priors.flatMap(({ process }) => process?.covariance ?? []);
  return {
    loadings: stackedTensors(
      priors.map(({ loadings }) => loadings),
      way,
    ),
    precision: stackedTensors(
      priors.map(({ precision }) => precision),
      'both',
    ),
    constraints: {
      directions: stackedNumbers(
        priors.map(({ constraints }) => constraints.directions),
        'both',
      ),
      pins: shifted(({ constraints }) => constraints.pins),
      weights: Float64Array.from(priors.flatMap(({ constraints }) => [...constraints.weights])),
    },
    logDet: priors.reduce((total, { logDet }) => total + logDet, 0),
    determinants: priors.flatMap(({ determinants }) => determinants),
    flat: shifted(({ flat }) => flat),
    unsteady: shifted(({ unsteady }) => unsteady),
    ...(dense.length > 0 && {
      process: { columns: shifted(({ process }) => process?.columns), covariance: alongDiagonal(dense) },
    }),
    untested: priors.flatMap(({ untested }) => untested),
    amplifications: priors.flatMap(({ amplifications }) => amplifications),
  };
}

/** The sparse factor cannot be empty, so processes alone get one more element of v, which has no effect. */
export function withSparsePart(prior: SparsePrior): SparsePrior {
  const { height, width } = prior.loadings;
  if (prior.process?.columns.length !== width) return prior;
  return together([prior, priorOf({ ...scaling(1, 0), height })], 'across');
}
