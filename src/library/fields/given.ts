/** Fields whose covariance or precision the user writes. */
import { Tensor } from '@tensorflow/tfjs';
import { sameShape } from '../../../kernels/memory.js';
import { range } from '../../../kernels/sparse/indices.js';
import type { Sparse } from '../../../kernels/sparse/matrix.js';
import { showShape } from '../../graph/node.js';
import { positiveSolve } from '../../laplace/method/matrices.js';
import { identityLike } from '../../laplace/method/blocks.js';
import { priorOf, scaling } from '../../laplace/sparse/compose.js';
import { defineField, type DataTensors, type Distribution, type Field } from '../../model/spec/field.js';
import { isKnownToBeValid } from '../../model/spec/known-covariances.js';
import * as check from '../../support/checks.js';
import { flip, reshape, select } from '../../trace/primitives.js';
import { sumAt, tableOf } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import { nodeOf } from '../../trace/traced.js';
import { perAxis } from '../covariances/inputs.js';
import type { TensorLike } from '../define.js';
import { countOf, pairsOf, realOf, type Size } from './arguments.js';

/** The field with this covariance, `[n, n]`. */
export function dense(K: () => Tensor, n: number): Distribution {
  return {
    shape: [n],
    form: 'process',
    block: n,
    covariance: () => reshape(K(), [1, n, n]),
    sparse() {
      const matrix = K();
      const covariance = reshape(matrix, [1, n, n]);
      const untested = isKnownToBeValid(nodeOf(matrix)) ? [] : [covariance];
      return priorOf(scaling(n, 1), {
        precision: scaling(n, 0),
        process: { columns: range(n), covariance },
        untested,
      });
    },
  };
}

/** A Gaussian process, with any covariance between two data sets. It has a value for each row of that matrix. */
export const process = (covariance: (a: DataTensors, b: DataTensors) => Tensor): Field =>
  defineField('process', (data, fitted) => {
    check.callable('its argument', covariance);
    const between = (a: DataTensors, b: DataTensors, wanted?: number[]): Tensor => {
      const K: unknown = covariance(a, b);
      if (!(K instanceof Tensor)) throw check.misuse('the covariance', 'a tensor', K);
      const { shape } = K as Tensor;
      if (sameShape(shape, wanted ?? [shape[0], shape[0]])) return K as Tensor;
      throw new TypeError(
        `the covariance must have shape ${wanted ? showShape(wanted) : '[n, n]'}, but has ${showShape(shape)}.`,
      );
    };
    const own = between(data, data);
    const process = { between: covariance, data };
    const n = own.shape[0];
    if (!fitted?.process) return { ...dense(() => own, n), process };
    const old = fitted.process.data;
    const [m] = fitted.shape;
    const cross = between(old, data, [m, n]);
    const K = concat([concat([between(old, old), cross], 1), concat([cross.transpose(), own], 1)], 0);
    return { ...dense(() => K, m + n), process, wanted: { elements: range(n, m), shape: [n] } };
  });

/** Q⁻¹, or a matrix that is no covariance. */
export function inverseOf(Q: Tensor): Tensor {
  const identity = identityLike(Q);
  const { solution: K, succeeded } = positiveSolve(Q, identity);
  return select(succeeded, K.add(flip(K)).mul(0.5), identity.neg().add(Q.size > 1 ? 2 : 0));
}

/** `[1, n, n]`, from the lower triangle. */
function expanded({ rows, columns, width: n, values }: Sparse<Tensor>): Tensor {
  const halves = tableOf(Float64Array.from(rows, (row, e) => (row === columns[e] ? 0.5 : 1)));
  const half = reshape(
    sumAt(
      values.mul(halves),
      rows.map((row, e) => row * n + columns[e]),
      n * n,
    ),
    [1, n, n],
  );
  return half.add(flip(half));
}

/** A field with a sparse, positive definite precision, given by the entries of its lower triangle. Repeats add up. */
export const fromPrecision = (n: Size, rows: TensorLike, columns: TensorLike, values: TensorLike): Field =>
  defineField('fromPrecision', () => {
    const size = countOf('n', n);
    const [i, j] = pairsOf({ rows, columns }, size);
    const above = i.findIndex((row, e) => row < j[e]);
    if (above >= 0)
      throw new RangeError(
        `entry ${above} is above the diagonal, in row ${i[above]} and column ${j[above]}. Give the lower triangle alone.`,
      );
    const hasDiagonal = new Uint8Array(size);
    i.forEach((row, e) => row === j[e] && (hasDiagonal[row] = 1));
    if (hasDiagonal.includes(0))
      throw new RangeError(
        `row ${hasDiagonal.indexOf(0)} has no entry on the diagonal, so the precision is not positive definite.`,
      );
    const precision = {
      height: size,
      width: size,
      rows: i,
      columns: j,
      values: perAxis('values', realOf('values', values), i.length),
    };
    return {
      shape: [size],
      form: 'sparse',
      block: size,
      covariance: () => inverseOf(expanded(precision)),
      sparse: () =>
        priorOf(scaling(size, 1), {
          precision,
          determinants: [{ precision, power: 1 }],
          unsteady: range(size),
        }),
    };
  });
