/** What the solvers share in how they are called. */
import * as tf from '@tensorflow/tfjs';
import { engineInternals } from '../../../kernels/engine.js';
import { sameShape, type Shape } from '../../../kernels/memory.js';
import { exactTensor } from '../../autodiff/eager.js';
import { trace } from '../../autodiff/tape.js';
import { inputNode } from '../../graph/build.js';
import { valuesOf } from '../../graph/evaluate.js';
import * as check from '../../support/checks.js';
import { Closure } from '../../trace/closure.js';
import { broadcastShape } from '../../trace/primitives.js';
import { isTracing } from '../../trace/session.js';
import { nodeOf, Traced } from '../../trace/traced.js';
import { toTensor, type TensorLike } from '../define.js';
import { LEAST_TOLERANCE, USUAL_TOLERANCE } from './adaptive.js';

type Tensor = tf.Tensor;

/** In a model this is just `solve()`. Elsewhere it runs on the host, in double precision. */
export function solveAnywhere(name: string, solve: () => Tensor[]): Tensor[] {
  // A tape would not see the tensors that the user's function closes over.
  if (engineInternals().isTapeOn())
    throw new Error(
      `${name} cannot be differentiated by tf.grad. A model's own derivatives pass through it.`,
    );
  if (isTracing()) return solve();
  return trace(() => solve().map(nodeOf)).map((node) => exactTensor(valuesOf(node), node.shape));
}

export const unknown = (shape: Shape): Tensor => new Traced(inputNode(shape));

export function tensorsIn(name: string, list: unknown, count?: number): Tensor[] {
  if (!Array.isArray(list) || list.length === 0 || (count !== undefined && list.length !== count))
    throw check.misuse(
      name,
      `an array of ${count ?? 'some'} numbers or tensors, one for each part of the state`,
      list,
    );
  return list.map((value: TensorLike, i) => new Traced(nodeOf(toTensor(`${name}[${i}]`, value))));
}

/** A function of so many tensors, and the shape of its elements, which what it closes over may widen. */
export function closureOver(name: string, count: number, least: Shape, f: (args: Tensor[]) => Tensor[]) {
  for (let shape = least; ;) {
    const inputs = Array.from({ length: count }, () => unknown(shape));
    const outputs = f(inputs);
    const wide = broadcastShape([shape, ...outputs.map((output) => output.shape)]);
    if (sameShape(wide, shape) || shape !== least)
      return { shape, closure: new Closure(name, inputs, outputs) };
    shape = wide;
  }
}

export function toleranceOf(name: string, tolerance: unknown = USUAL_TOLERANCE): number {
  if (typeof tolerance === 'number' && tolerance >= LEAST_TOLERANCE[64] && tolerance < 1) return tolerance;
  throw check.misuse(name, `a number from ${LEAST_TOLERANCE[64]} to below 1`, tolerance);
}
