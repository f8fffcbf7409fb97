/** The inputs of a covariance function: `[n]`, or `[n, d]` with a row per point. */
import { range, where, type Tensor } from '@tensorflow/tfjs';
import { sameShape } from '../../../kernels/memory.js';
import { showShape } from '../../graph/node.js';
import { vouchFor } from '../../model/spec/known-covariances.js';
import { nodeOf } from '../../trace/traced.js';
import { checkSupport, FINITE } from '../define.js';

/** Both as `[n, d]`. */
export function asRows(x1: Tensor, x2: Tensor): [Tensor, Tensor] {
  const [a, b] = Object.entries({ x1, x2 }).map(([name, x]) => {
    if (x.rank !== 1 && x.rank !== 2)
      throw new TypeError(`${name} must have shape [n] or [n, d], but has ${showShape(x.shape)}.`);
    checkSupport(name, x, FINITE);
    return x.reshape([x.shape[0], -1]);
  });
  if (a.shape[1] !== b.shape[1])
    throw new TypeError(`x1 has ${a.shape[1]} columns, but x2 has ${b.shape[1]}.`);
  return [a, b];
}

/** An `[n1, n2]` matrix per axis. Those of data are taken in float64, so inputs far from zero lose nothing. */
export function differences(x1: Tensor, x2: Tensor): Tensor[] {
  const [a, b] = asRows(x1, x2).map((x) => x.unstack(1));
  return a.map((column, axis) => column.expandDims(1).sub(b[axis].expandDims(0)));
}

/** Notes that K is a valid covariance whatever its hyperparameters, if it is of one data set with itself. */
export function valid(K: Tensor, { x1, x2 }: { x1: Tensor; x2: Tensor }): Tensor {
  if (nodeOf(x1) === nodeOf(x2)) vouchFor(nodeOf(K));
  return K;
}

export function scalar(name: string, x: Tensor): Tensor {
  if (x.size !== 1) throw new TypeError(`${name} must be a scalar, but has shape ${showShape(x.shape)}.`);
  return x.reshape([]);
}

/** A scalar or `[d]`, as `[d]`. */
export function perAxis(name: string, x: Tensor, d: number): Tensor {
  if (x.size === 1) return x.reshape([1]).tile([d]);
  if (sameShape(x.shape, [d])) return x;
  throw new TypeError(`${name} must be a scalar or have shape [${d}], but has shape ${showShape(x.shape)}.`);
}

export const identity = (n: number): Tensor => range(0, n).expandDims(1).equal(range(0, n).expandDims(0));

/** From `[k, k]`, or one scalar for all pairs. */
export function correlationMatrix(correlation: Tensor, k: number): Tensor {
  const isMatrix = sameShape(correlation.shape, [k, k]);
  return where(
    identity(k),
    1,
    isMatrix ? correlation : scalar(`correlation, unless [${k}, ${k}],`, correlation),
  );
}
