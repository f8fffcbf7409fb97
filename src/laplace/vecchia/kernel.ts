/** A user's covariance function, for many pairs of points at once. */
import type { Tensor } from '@tensorflow/tfjs';
import { inputNode } from '../../graph/build.js';
import { elementOf } from '../../graph/element.js';
import { overLanes } from '../../graph/lanes.js';
import { nodeOf, Traced } from '../../trace/traced.js';

/** The covariance of some points, `[k, axes]`, with themselves. */
export type Kernel = (points: Tensor) => Tensor;

/** Where a 2 × 2 matrix has the first point's variance, and the covariance of the two. */
export const VARIANCE = 0;
export const COVARIANCE = 2;

/**
 * One of those for each pair in `[..., 2, axes]`. The kernel runs once, on two points, and only that entry's part of its graph
 * then runs for all. Tapes do not see through it.
 */
export function entryOver(kernel: Kernel, pairs: Tensor, entry: number): Tensor {
  let input = inputNode(pairs.shape.slice(-2));
  let result = elementOf(nodeOf(kernel(new Traced(input))), entry);
  for (let axis = pairs.rank - 3; axis >= 0; axis--) {
    const wider = axis === 0 ? nodeOf(pairs) : inputNode(pairs.shape.slice(axis));
    [result] = overLanes([result], new Map([[input, wider]]), pairs.shape[axis]);
    input = wider;
  }
  return new Traced(result);
}
