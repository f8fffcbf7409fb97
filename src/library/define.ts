/** What the library's functions share: they take numbers as well as tensors, and work in and out of a model. */
import * as tf from '@tensorflow/tfjs';
import { callAnywhere, exactTensor } from '../autodiff/eager.js';
import { valuesOf } from '../graph/evaluate.js';
import { checkEntries, toDense, type Numbers } from '../support/arrays.js';
import { nodeOf } from '../trace/traced.js';

export type TensorLike = tf.Tensor | Numbers;

export function toTensor(name: string, value: TensorLike): tf.Tensor {
  if (value instanceof tf.Tensor) return value;
  const { values, shape } = toDense(name, value);
  return exactTensor(values, shape);
}

/** A tensor that keeps its doubles whole when a model uses it, wherever it was made. */
export const constant = (value: Numbers): tf.Tensor => toTensor('value', value);

let calls: Set<string> | undefined;

/** While the work runs, the names of the library's functions that it calls directly are added to `names`. */
export function notingCalls<T>(names: Set<string> | undefined, work: () => T): T {
  const outer = calls;
  calls = names;
  try {
    return work();
  } finally {
    calls = outer;
  }
}

/** Gives what a call is to return in place of its own result, or undefined to let it run. */
export type StandIn = (name: string, args: Readonly<Record<string, TensorLike>>) => tf.Tensor | undefined;

let standIn: StandIn | undefined;

/** While the work runs, each of the library's functions that it calls is offered to `given` first. */
export function standingIn<T>(given: StandIn, work: () => T): T {
  const outer = standIn;
  standIn = given;
  try {
    return work();
  } finally {
    standIn = outer;
  }
}

/** A failure within one of the library's functions, such as `likelihoods.normal`. */
export class CallError extends Error {
  constructor(
    readonly callee: string,
    cause: unknown,
  ) {
    super(`${callee}: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
  }
}

/** Calls `f` with the arguments as tensors. Errors about them lead with `name`. */
export function apply<Key extends string>(
  name: string,
  args: Record<Key, TensorLike>,
  f: (tensors: Record<Key, tf.Tensor>) => tf.Tensor,
): tf.Tensor {
  const replacement = standIn?.(name, args);
  if (replacement) return replacement;
  const keys = Object.keys(args) as Key[];
  const byName = (...tensors: tf.Tensor[]): tf.Tensor =>
    notingCalls(undefined, () =>
      f(Object.fromEntries(keys.map((key, i) => [key, tensors[i].toFloat()])) as Record<Key, tf.Tensor>),
    );
  calls?.add(name);
  try {
    return tf.tidy(() =>
      callAnywhere(
        byName,
        keys.map((key) => toTensor(key, args[key])),
      ),
    );
  } catch (cause) {
    throw new CallError(name, cause);
  }
}

export interface Support {
  readonly expected: string;
  readonly holds: (x: number) => boolean;
}

export const FINITE: Support = { expected: 'finite', holds: Number.isFinite };
export const POSITIVE: Support = { expected: 'positive and finite', holds: (x) => x > 0 && x < Infinity };
export const COUNT: Support = {
  expected: 'a whole number of at least 0',
  holds: (x) => Number.isInteger(x) && x >= 0,
};
export const BINARY: Support = { expected: '0 or 1', holds: (x) => x === 0 || x === 1 };

/** Checks a tensor that depends on data alone. One that varies is left to give a status when it is evaluated. */
export function checkSupport(name: string, x: tf.Tensor, { expected, holds }: Support): void {
  const node = nodeOf(x);
  if (node.isConstant) checkEntries(name, { values: valuesOf(node), shape: node.shape }, expected, holds);
}
