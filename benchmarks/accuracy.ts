/** Whether a WebGPU adapter gets the reference cases right. It runs in a browser and on Deno too. */
import { specOf, type ReferenceCase } from '../reference/models.js';
import { isAccurate } from '../src/doctor/cells.js';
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

export async function checkOnWebGpu(name: string, reference: ReferenceCase): Promise<Check> {
  const { points } = reference;
  let valueError = 0;
  let gradientError = 0;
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
  const errors = { valueError, gradientError };
  return { name, passed: isAccurate(errors, points[0].mode.length), ...errors };
}

export const checkRows = (checks: readonly Check[]): string[][] => [
  ['reference case', 'verdict', 'value error', 'gradient error'],
  ...checks.map(({ name, passed, valueError, gradientError, message }) => [
    name,
    passed ? 'pass' : 'FAIL',
    ...(message ? [message, ''] : [valueError, gradientError].map((error) => error.toExponential(0))),
  ]),
];
