/** Whether a WebGPU adapter gets the reference cases right. It runs in a browser and on Deno too. */
import { specOf, type ReferenceCase } from '../reference/models.js';
import { createModel } from '../src/index.js';

export interface Check {
  readonly name: string;
  readonly passed: boolean;
  /** The worst over the case's points: absolute in the value, and relative to 1 + size in the gradient. */
  readonly valueError: number;
  readonly gradientError: number;
  /** Why there is no result, if there is none. */
  readonly message?: string;
}

/** The accuracy that docs/backends.md promises in single precision. */
const LIMITS = { value: 0.01, largeValue: 0.05, gradient: 5e-3 };

export async function checkOnWebGpu(name: string, reference: ReferenceCase): Promise<Check> {
  const { points } = reference;
  let [valueError, gradientError] = [0, 0];
  try {
    const model = await createModel(specOf(reference), { backend: 'webgpu' });
    const proposals = points.map(({ hyper }) => hyper as Record<string, number>);
    const results = await model.marginal(proposals).finally(() => model.dispose());
    for (const [i, { status, message, logMarginal, gradient }] of results.entries()) {
      if (status !== 'converged') throw new Error(message);
      valueError = Math.max(valueError, Math.abs(logMarginal - points[i].logMarginal));
      for (const [key, expected] of Object.entries(points[i].gradient)) {
        const found = [gradient[key]].flat();
        const errors = [expected].flat().map((x, j) => Math.abs(found[j] - x) / (1 + Math.abs(x)));
        gradientError = Math.max(gradientError, ...errors);
      }
    }
  } catch (error) {
    return { name, passed: false, valueError: NaN, gradientError: NaN, message: (error as Error).message };
  }
  const limit = points[0].mode.length > 500 ? LIMITS.largeValue : LIMITS.value;
  return { name, passed: valueError < limit && gradientError < LIMITS.gradient, valueError, gradientError };
}

export const checkRows = (checks: readonly Check[]): string[][] => [
  ['reference case', 'verdict', 'value error', 'gradient error'],
  ...checks.map(({ name, passed, valueError, gradientError, message }) => [
    name,
    passed ? 'pass' : 'FAIL',
    ...(message ? [message, ''] : [valueError, gradientError].map((error) => error.toExponential(0))),
  ]),
];
