/**
 * Derivatives of a log likelihood ℓ(θ, h), by nested tapes. vⱼ has a one at position j of every block of θ. The
 * tapes run once, for a symbolic v, and the m directions then travel through that graph side by side.
 */
import * as tf from '@tensorflow/tfjs';
import type { Shape } from '../../kernels/memory.js';
import { NEW_AXIS, variableAncestry } from '../graph/node.js';
import { GraphFunction, mapLanes } from '../trace/function.js';
import { map, reshape, sequence, transpose, view } from '../trace/primitives.js';
import { gradient, gradients } from './tape.js';

type Tensor = tf.Tensor;

/** Returns terms, whose sum is ℓ. */
export type LogLikelihood = (theta: Tensor, hyper: Tensor) => Tensor;

/** g = ∇ℓ */
export const score = (logLikelihood: LogLikelihood, theta: Tensor, hyper: Tensor): Tensor =>
  gradient((x) => logLikelihood(x, hyper), theta);

/** ∇(∇ℓ·v), or what stands for that. */
type HessianTimes = (theta: Tensor, hyper: Tensor, v: Tensor) => Tensor;

function directions(theta: Tensor, m: number): Tensor {
  const identity = map('equal', reshape(sequence(m), [m, 1]), sequence(m));
  return reshape(view(identity, [0, NEW_AXIS, 1], [m, theta.size / m, m]), [m, ...theta.shape]);
}

/** The m × m blocks of W = −∇²ℓ, as `[n / m, m, m]`. */
function curvature(hessianTimes: HessianTimes, theta: Tensor, hyper: Tensor, m: number): Tensor {
  const [products] = mapLanes([directions(theta, m)], (v) => [hessianTimes(theta, hyper, v)]);
  const columns = reshape(products, [m, theta.size / m, m]);
  if (m === 1) return reshape(columns.neg(), [theta.size, 1, 1]);
  return tf.add(transpose(columns, [1, 2, 0]), transpose(columns, [1, 0, 2])).mul(-0.5);
}

/** ∂s/∂θ and ∂s/∂h for s = −tr(AW)/2 = ½ Σⱼ ∇(∇ℓ·vⱼ)·wⱼ, where wⱼ holds column j of each of A's `blocks`. */
function traceGradients(hessianTimes: HessianTimes, theta: Tensor, hyper: Tensor, blocks: Tensor): Tensor[] {
  const m = blocks.shape[2] as number;
  const columns = reshape(transpose(blocks, [2, 0, 1]), [m, ...theta.shape]);
  return mapLanes([directions(theta, m), columns.mul(0.5)], (v, w) =>
    gradients((x, h) => hessianTimes(x, h, v), [theta, hyper], w),
  ).map((lanes) => lanes.sum(0));
}

/** ∂(ℓ + g·u)/∂h, with u held constant. */
const directGradient = (logLikelihood: LogLikelihood, theta: Tensor, hyper: Tensor, u: Tensor): Tensor =>
  gradient(
    (h) =>
      logLikelihood(theta, h)
        .sum()
        .add(score(logLikelihood, theta, h).mul(u).sum()),
    hyper,
  );

type Derivative = (theta: Tensor, hyper: Tensor) => Tensor;

/** Its tapes run at the first call, and later calls replay them. What depends on data alone is then worked out once. */
function tracedOnce(derivative: Derivative): Derivative {
  let graph: GraphFunction | undefined;
  return (theta, hyper) => {
    graph ??= new GraphFunction([theta.shape, hyper.shape], (x, h) => [derivative(x, h)]);
    return graph.call(theta, hyper)[0];
  };
}

/** A W, and the slopes of its trace with A. */
export const curvatureBy = (hessianTimes: HessianTimes, blockSize: number) => ({
  curvature: tracedOnce((theta, hyper) => curvature(hessianTimes, theta, hyper, blockSize)),
  traceGradients: (theta: Tensor, hyper: Tensor, blocks: Tensor): Tensor[] =>
    traceGradients(hessianTimes, theta, hyper, blocks),
});

export type Curvature = ReturnType<typeof curvatureBy>;

/** All that the method asks of ℓ. */
export const derivativesOf = (logLikelihood: LogLikelihood, blockSize: number) => ({
  score: tracedOnce((theta, hyper) => score(logLikelihood, theta, hyper)),
  ...curvatureBy(
    (theta, hyper, v) => gradient((x) => score(logLikelihood, x, hyper).mul(v), theta),
    blockSize,
  ),
  directGradient: (theta: Tensor, hyper: Tensor, u: Tensor): Tensor =>
    directGradient(logLikelihood, theta, hyper, u),
});

export type Derivatives = ReturnType<typeof derivativesOf>;

/** Whether W depends on h alone. `shapes` are θ's and h's. Must be called within a trace. */
export function isQuadratic(derivatives: Derivatives, shapes: readonly Shape[]): boolean {
  const W = new GraphFunction(shapes, (theta, h) => [derivatives.curvature(theta, h)]);
  return !variableAncestry(W.outputs).includes(W.inputs[0]);
}
