/** Differential equations for use inside a likelihood. */
import * as tf from '@tensorflow/tfjs';
import * as check from '../support/checks.js';
import { apply, toTensor, type TensorLike as T } from './define.js';
import { exprel } from './special.js';

type Tensor = tf.Tensor;

/**
 * The amount in the central compartment at `time`, after `dose` enters the gut at time 0. It is absorbed at rate k1
 * and cleared at rate k2, and `central` was there to begin with. Smooth through k1 = k2.
 */
export const oneCompartment = (time: T, dose: T, k1: T, k2: T, central: T = 0): Tensor =>
  apply('oneCompartment', { time, dose, k1, k2, central }, (t) => {
    // (e^(−k₂t) − e^(−k₁t)) / (k₁ − k₂) is symmetric in the rates. Led by the slower one, it cannot overflow.
    const absorbsFaster = t.k1.greater(t.k2);
    const slow = tf.where(absorbsFaster, t.k2, t.k1);
    const fast = tf.where(absorbsFaster, t.k1, t.k2);
    const decay = (rate: Tensor): Tensor => rate.neg().mul(t.time).exp();
    const absorbed = t.dose
      .mul(t.time)
      .mul(t.k1)
      .mul(decay(slow))
      .mul(exprel(slow.sub(fast).mul(t.time)));
    return absorbed.add(t.central.mul(decay(t.k2)));
  });

export interface RungeKuttaOptions {
  /** 0 if left out. */
  readonly from?: T;
  /** A time for each element of the state, or one for all. */
  readonly to: T;
  /** Equal steps. The error falls with the fourth power of their number: double it to check. */
  readonly steps: number;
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

  return tf.tidy(() => {
    const from = toTensor('rungeKutta: options.from', options.from ?? 0);
    const step = toTensor('rungeKutta: options.to', options.to).sub(from).div(options.steps);
    const half = step.div(2);
    const sixth = step.div(6);
    let state = initial.map((value: T, i) =>
      toTensor(`rungeKutta: initial[${i}]`, value).add(step.zerosLike()),
    );
    const advanced = (by: Tensor, slope: Tensor[]): Tensor[] => state.map((x, i) => x.add(by.mul(slope[i])));
    for (let taken = 0; taken < options.steps; taken++) {
      const time = from.add(step.mul(taken));
      const k1 = slopes(time, state);
      const k2 = slopes(time.add(half), advanced(half, k1));
      const k3 = slopes(time.add(half), advanced(half, k2));
      const k4 = slopes(time.add(step), advanced(step, k3));
      state = advanced(
        sixth,
        k1.map((first, i) => first.add(k4[i]).add(k2[i].add(k3[i]).mul(2))),
      );
    }
    return state;
  });
}
