/**
 * While a trace runs, tfjs's engine hands its kernel calls to the lowering and keeps a state of its own. All of it
 * is put back before control returns, so the user's backend, gradients and tensor counts are never touched.
 */
import * as tf from '@tensorflow/tfjs';
import { engineInternals, type KernelInputs } from '../../kernels/engine.js';
import { constantNode, sharingNodes } from '../graph/build.js';
import { lowerKernel, unsupported } from './lowering.js';
import { map, tracing, type GradientRules } from './primitives.js';
import { Traced } from './traced.js';

export type KernelObserver = (
  kernel: string,
  inputs: readonly tf.Tensor[],
  result: tf.Tensor | tf.Tensor[],
) => void;

let observer: KernelObserver | undefined;

export function observingKernels<T>(observe: KernelObserver, work: () => T): T {
  const outer = observer;
  observer = observe;
  try {
    return work();
  } finally {
    observer = outer;
  }
}

/** Without displacing the observer that there is. */
export function alsoObservingKernels<T>(observe: KernelObserver, work: () => T): T {
  const outer = observer;
  return observingKernels((...kernel) => [outer, observe].forEach((each) => each?.(...kernel)), work);
}

/** The public tfjs ops now running, outermost first. */
const runningOps = (): string[] =>
  engineInternals().state.scopeStack.flatMap(({ name }) =>
    name.endsWith('__op') ? [name.slice(0, -4)] : [],
  );

function runKernel(kernel: string, named: KernelInputs, attributes: object = {}): tf.Tensor | tf.Tensor[] {
  const inputs = Object.values(named);
  try {
    const result = lowerKernel(kernel, inputs, attributes);
    observer?.(kernel, inputs, result);
    // These subtract the maximum only to avoid overflow, and its derivatives would cancel.
    const isShift = kernel === 'Max' && runningOps().some((op) => op === 'logSumExp' || op === 'logSoftmax');
    return isShift ? map('barrier', result as tf.Tensor) : result;
  } catch (cause) {
    const [op] = runningOps();
    throw op && cause instanceof Error ? new Error(`tf.${op}: ${cause.message}`, { cause }) : cause;
  }
}

type CustomGradient = (...args: unknown[]) => { value: tf.Tensor };

/** Two of tfjs's own ops carry a custom gradient that is wrong when nested. Their values are traced instead. */
function customGrad(definition: CustomGradient): (...inputs: tf.Tensor[]) => tf.Tensor {
  const op = runningOps().at(-1);
  if (op !== 'logSigmoid' && op !== 'logSoftmax') {
    throw unsupported(
      op ? `tf.${op}` : 'tf.customGrad',
      'Write the value in plain ops, and it will be differentiated.',
    );
  }
  return (...inputs) => definition(...inputs, () => undefined).value;
}

const literals = new WeakMap<object, number[]>();

/** tfjs rounds a literal with `new Float32Array([0.1])` before the engine sees it. This remembers the doubles. */
const RememberingFloat32Array = new Proxy(Float32Array, {
  construct(target, args: unknown[]) {
    const rounded = Reflect.construct(target, args) as Float32Array;
    if (Array.isArray(args[0])) literals.set(rounded, args[0].map(Number));
    return rounded;
  },
});

function makeTensor(values: ArrayLike<number>, shape: number[], dtype: tf.DataType = 'float32'): tf.Tensor {
  const random = runningOps().find((op) => /^rand|^truncatedNormal/.test(op));
  if (random)
    throw new Error(`tf.${random} cannot be used in a model, which must not be random. Pass draws as data.`);
  if (dtype === 'string') throw new Error('a tensor of dtype string cannot be used in a model.');
  const doubles = literals.get(values);
  // The array may have been written to since it was made.
  const isIntact = doubles?.every((value, i) => Math.fround(value) === values[i]);
  return new Traced(constantNode(doubles && isIntact ? doubles : values, shape), dtype);
}

function makeVariable(): never {
  throw new Error('tf.variable cannot be used in a model. Declare the value in `hyper`.');
}

export const isTracing = (): boolean => tracing.rules !== undefined;

/** Runs synchronous work in which tfjs ops build graph nodes, and tfjs's tapes follow `rules`. */
export function inSession<T>(rules: GradientRules, work: () => T): T {
  if (isTracing()) return work();
  const engine = engineInternals();
  const state = new (engine.state.constructor as new () => typeof engine.state)();
  state.tensorInfo = engine.state.tensorInfo;
  const replacements: [object, string, unknown][] = [
    [tracing, 'rules', rules],
    [engine, 'state', state],
    [engine, 'runKernel', runKernel],
    [engine, 'makeTensor', makeTensor],
    [engine, 'makeVariable', makeVariable],
    [engine, 'customGrad', customGrad],
    [globalThis, 'Float32Array', RememberingFloat32Array],
  ];
  const originals = replacements.map(([owner, key]) => Reflect.getOwnPropertyDescriptor(owner, key));
  for (const [owner, key, value] of replacements) Reflect.set(owner, key, value);
  try {
    return sharingNodes(work);
  } finally {
    replacements.forEach(([owner, key], i) => {
      const original = originals[i];
      if (original) Reflect.defineProperty(owner, key, original);
      else Reflect.deleteProperty(owner, key);
    });
  }
}
