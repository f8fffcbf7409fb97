/** Fields over the areas of a map, or any graph. */
import type { Tensor } from '@tensorflow/tfjs';
import { range } from '../../../kernels/sparse/indices.js';
import { Entries } from '../../../kernels/sparse/matrix.js';
import { Partition } from '../../autodiff/sparsity.js';
import { factoriseAtOnce } from '../../laplace/sparse/at-once.js';
import { priorOf, safeRoot, scaling, together } from '../../laplace/sparse/compose.js';
import type { SparsePrior } from '../../laplace/sparse/prior.js';
import { defineField, type Field } from '../../model/spec/field.js';
import { mean } from '../../support/statistics.js';
import { fromValues } from '../../trace/primitives.js';
import { withTensor } from '../../trace/sparse.js';
import type { TensorLike } from '../define.js';
import { countOf, pairsOf, scalarOf, type Size } from './arguments.js';

/** The graph's Laplacian, with 1 for an area that has no neighbour; and its connected parts of two or more. */
function laplacianOf(n: number, [from, to]: readonly Int32Array[]) {
  const entries = new Entries();
  const parts = new Partition(n);
  const degrees = new Float64Array(n);
  const listed = new Set<number>();
  from.forEach((a, e) => {
    const i = Math.max(a, to[e]);
    const j = Math.min(a, to[e]);
    if (i === j) throw new RangeError(`edge ${e} joins area ${i} to itself.`);
    if (listed.has(i * n + j)) return;
    listed.add(i * n + j);
    entries.add(i, j, -1);
    parts.join(i, j);
    degrees[i]++;
    degrees[j]++;
  });
  degrees.forEach((degree, i) => entries.add(i, i, degree || 1));
  return { laplacian: entries.matrix(n, n), islands: parts.sets().filter(({ length }) => length > 1) };
}

/** The scaled intrinsic autoregression: its covariance is the Laplacian's pseudo-inverse over each island's typical variance. */
function intrinsicOn(n: number, edges: readonly Int32Array[]) {
  const { laplacian, islands } = laplacianOf(n, edges);
  const pins = Int32Array.from(islands, ([first]) => first);
  function describe() {
    // With one area of each island pinned, the inverse G is a generalised one, and the pseudo-inverse is G centred.
    const values = laplacian.values.slice();
    for (const pin of pins) values[values.length - n + pin] += 1;
    const G = factoriseAtOnce({ ...laplacian, values });
    const sums = G.solve(new Float64Array(n).fill(1));
    const scales = new Float64Array(n).fill(1);
    const offsets = new Float64Array(n);
    const islandOf = range(n, islands.length);
    islands.forEach((areas, island) => {
      const total = mean(areas.map((i) => sums[i]));
      for (const i of areas) {
        offsets[i] = (sums[i] - total / 2) / areas.length;
        islandOf[i] = island;
      }
      const typical = mean(areas.map((i) => Math.log(G.diagonalOfInverse[i] - 2 * offsets[i])));
      for (const i of areas) scales[i] = Math.exp(-typical / 2);
    });
    return { G, scales, offsets, islandOf };
  }
  return {
    /** Plus `share` of the identity, in place of that much of itself. */
    covariance(share: Tensor | number): Tensor {
      const { G, scales, offsets, islandOf } = describe();
      const identity = new Float64Array(n * n).map((_, at) => Number(at % (n + 1) === 0));
      const K = G.solve(identity).map((value, at) => {
        const i = Math.floor(at / n);
        const j = at % n;
        return islandOf[i] === islandOf[j] ? (value - offsets[i] - offsets[j]) * scales[i] ** 2 : 0;
      });
      const [own, others] = [K, identity].map((values) => fromValues(values, [1, n, n]));
      return own.add(others.sub(own).mul(share));
    },
    sparse(sd: Tensor): SparsePrior {
      const { G, scales } = describe();
      const directions = new Entries();
      islands.forEach((areas, island) =>
        areas.forEach((i) => directions.add(island, i, 1 / Math.sqrt(areas.length))),
      );
      return priorOf(scaling(n, fromValues(scales).mul(sd)), {
        precision: withTensor(laplacian),
        constraints: {
          directions: directions.matrix(pins.length, n),
          pins,
          weights: new Float64Array(pins.length).fill(1),
        },
        // The matrix-tree theorem.
        logDet: islands.reduce((total, { length }) => total + Math.log(length), G.logDet),
      });
    },
  };
}

/**
 * An intrinsic conditional autoregression on n areas, where edge e joins `from[e]` and `to[e]`. Each island sums to
 * zero, and `sd` is the geometric mean of its standard deviations. An area with no neighbour is independent.
 */
export const icar = (n: Size, from: TensorLike, to: TensorLike, sd: TensorLike): Field =>
  defineField('icar', () => {
    const size = countOf('n', n);
    const scale = scalarOf('sd', sd);
    const intrinsic = intrinsicOn(size, pairsOf({ from, to }, size));
    return {
      shape: [size],
      form: 'sparse',
      block: size,
      covariance: () => intrinsic.covariance(0).mul(scale.square()),
      sparse: () => intrinsic.sparse(scale),
    };
  });

/** An `icar` field plus independent effects (Riebler and others 2016). `mixing` is the `icar`'s share of the variance sd². */
export const bym2 = (n: Size, from: TensorLike, to: TensorLike, sd: TensorLike, mixing: TensorLike): Field =>
  defineField('bym2', () => {
    const size = countOf('n', n);
    const scale = scalarOf('sd', sd);
    const spatial = scalarOf('mixing', mixing);
    const intrinsic = intrinsicOn(size, pairsOf({ from, to }, size));
    const rest = spatial.neg().add(1);
    return {
      shape: [size],
      form: 'sparse',
      block: size,
      covariance: () => intrinsic.covariance(rest).mul(scale.square()),
      sparse: () =>
        together(
          [priorOf(scaling(size, safeRoot(rest).mul(scale))), intrinsic.sparse(safeRoot(spatial).mul(scale))],
          'across',
        ),
    };
  });
