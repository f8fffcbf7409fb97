/** Differential equations for use inside a likelihood. */
import * as tf from '@tensorflow/tfjs';
import { sameShape } from '../../kernels/memory.js';
import * as check from '../support/checks.js';
import { guarded } from '../trace/guards.js';
import { isTracing } from '../trace/session.js';
import { apply, toTensor, type TensorLike as T } from './define.js';
import { exprel } from './special.js';

type Tensor = tf.Tensor;

/**
 * The amount in the central compartment at `time`, after `dose` enters the gut at time 0. It is absorbed at rate k1
 * and cleared at rate k2, and `central` was there to begin with. Smooth through k1 = k2. Before time 0 none of the dose is there.
 */
export const oneCompartment = (time: T, dose: T, k1: T, k2: T, central: T = 0): Tensor =>
  apply('oneCompartment', { time, dose, k1, k2, central }, (t) => {
    // (e^(−k₂t) − e^(−k₁t)) / (k₁ − k₂) is symmetric in the rates. Led by the slower one, it cannot overflow.
    const absorbsFaster = t.k1.greater(t.k2);
    const slow = tf.where(absorbsFaster, t.k2, t.k1);
    const fast = tf.where(absorbsFaster, t.k1, t.k2);
    const decay = (rate: Tensor, over: Tensor): Tensor => rate.neg().mul(over).exp();
    const since = t.time.maximum(0);
    const absorbed = t.dose
      .mul(since)
      .mul(t.k1)
      .mul(decay(slow, since))
      .mul(exprel(slow.sub(fast).mul(since)));
    return absorbed.add(t.central.mul(decay(t.k2, t.time)));
  });

export interface RungeKuttaOptions {
  /** 0 if left out. */
  readonly from?: T;
  /** A time for each element of the state, or one for all. */
  readonly to: T;
  /** Equal steps. The error falls with the fourth power of their number: double it to check. */
  readonly steps: number;
}

/** The method magnifies a decay whose rate times the step is over this. */
const STABLE_UP_TO = 2.785;

/** One part of the state at the start of a step, and its first three slopes. */
type Slopes = Readonly<Record<'start' | 'k1' | 'k2' | 'k3', Tensor>>;

/**
 * The two slopes at a step's middle are taken a little apart in the state, so their difference shows the rate of decay. A system
 * that is far from symmetric can seem to have a high one, so they must also differ by more than the state can bear.
 */
function isUnstable(step: Tensor, parts: readonly Slopes[]): Tensor {
  const dot = (a: Tensor[], b: Tensor[]): Tensor =>
    a.map((x, i) => x.mul(b[i])).reduce((total, x) => total.add(x));
  const errors = parts.map(({ k2, k3 }) => tf.sub(k3, k2).mul(step));
  // The squares of an unstable solution would overflow in single precision.
  const size = errors.reduce((most: Tensor, error) => most.maximum(error.abs()), tf.scalar(1e-30));
  const scaled = errors.map((error) => error.div(size));
  const state = parts.map(({ start }) => start.div(size));
  const apart = parts.map(({ k1, k2 }) => tf.sub(k2, k1).mul(step.div(2)).div(size));
  const isFast = dot(scaled, apart).less(dot(apart, apart).mul(-STABLE_UP_TO));
  return isFast.logicalAnd(dot(state, state).less(dot(scaled, scaled))).toFloat();
}

/** An instability grows, so the last step shows it. Only the parts of the largest shape are judged. */
function unlessUnstable(state: Tensor[], step: Tensor, last: readonly Slopes[], cause: string): Tensor[] {
  // Outside a model, a GPU's tensors cannot be read at once.
  if (state.length === 0 || (!isTracing() && tf.getBackend() === 'webgpu')) return state;
  const { shape } = state.reduce((most, part) => (part.size > most.size ? part : most));
  const isJudged = state.map((part) => sameShape(part.shape, shape));
  const hasFailed = isUnstable(
    step,
    last.filter((_, i) => isJudged[i]),
  );
  return state.map((part, i) => (isJudged[i] ? guarded([part], hasFailed, cause)[0] : part));
}

/**
 * Solves d state / dt = derivative(t, state) by the classical fourth-order method, and returns the state at `to`.
 * The state is a list of tensors. Their elements are separate systems, so one call serves every observation.
 */
export function rungeKutta(
  derivative: (time: Tensor, state: Tensor[]) => Tensor[],
  initial: readonly T[],
  options: RungeKuttaOptions,
): Tensor[] {
  check.callable('rungeKutta: derivative', derivative);
  if (!Array.isArray(initial))
    throw check.misuse('rungeKutta: initial', 'an array with a value per component', initial);
  check.checkKeys('rungeKutta: options', options, ['from', 'to', 'steps']);
  check.wholeFrom(1)('rungeKutta: options.steps', options.steps);
  const slopes = (time: Tensor, state: Tensor[]): Tensor[] => {
    const result: unknown = derivative(time, state);
    if (Array.isArray(result) && result.length === state.length) return result as Tensor[];
    throw check.misuse('rungeKutta: the result of derivative', `an array of ${state.length} tensors`, result);
  };

  const cause = `rungeKutta is unstable with ${options.steps} steps, which are too long for the fastest rate: take more, or use ode`;

  return tf.tidy(() => {
    const from = toTensor('rungeKutta: options.from', options.from ?? 0);
    const step = toTensor('rungeKutta: options.to', options.to).sub(from).div(options.steps);
    const half = step.div(2);
    const sixth = step.div(6);
    let state = initial.map((value: T, i) =>
      toTensor(`rungeKutta: initial[${i}]`, value).add(step.zerosLike()),
    );
    const advanced = (by: Tensor, slope: Tensor[]): Tensor[] => state.map((x, i) => x.add(by.mul(slope[i])));
    let last: Slopes[] = [];
    for (let taken = 0; taken < options.steps; taken++) {
      const time = from.add(step.mul(taken));
      const k1 = slopes(time, state);
      const k2 = slopes(time.add(half), advanced(half, k1));
      const k3 = slopes(time.add(half), advanced(half, k2));
      last = state.map((start, i) => ({ start, k1: k1[i], k2: k2[i], k3: k3[i] }));
      const k4 = slopes(time.add(step), advanced(step, k3));
      state = advanced(
        sixth,
        k1.map((first, i) => first.add(k4[i]).add(k2[i].add(k3[i]).mul(2))),
      );
    }
    return unlessUnstable(state, step, last, cause);
  });
}
