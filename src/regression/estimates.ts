/** All of an optimum's estimates as one list, with an interval for each and a test of each coefficient. */
import type { Optimum } from '../fit/optimum.js';
import type { Hyperparameter, Hyperparameters } from '../model/spec/hyperparameters.js';
import { between, unbounded } from '../model/spec/transforms/transform.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { criticalValue } from '../support/tails.js';
import type { Coefficient } from './coefficients.js';
import { printoutFor } from './explain.js';
import type { FormulaModel } from './formula-model.js';

export interface Estimate extends Coefficient {
  readonly isFree: boolean;
  /** Whether it is on or below a correlation matrix's diagonal, and so adds nothing to those above. */
  readonly isMirror: boolean;
}

const BOUNDS: Record<string, readonly number[] | undefined> = { correlation: [-1, 1], simplex: [0, 1] };

/** Wald's at 95%, on the log or logit scale where there are bounds, so that it keeps within them. */
function intervalOf(
  owner: Hyperparameter,
  i: number,
  estimate: number,
  error: number,
): { lower: number; upper: number } {
  if (error === 0) return { lower: estimate, upper: estimate };
  const [least, most] = BOUNDS[owner.constraint ?? ''] ?? [owner.lower[i], owner.upper[i]];
  const u = unbounded(least, most, estimate);
  const reach = (criticalValue(0.95) * error) / between(least, most, u).slope;
  return { lower: between(least, most, u - reach).x, upper: between(least, most, u + reach).x };
}

const isMirrorIn = ({ constraint, shape: [k] }: Hyperparameter, i: number): boolean =>
  constraint === 'correlation' && i % k <= Math.floor(i / k);

/** Under REML the coefficients come first. A regression's optimum must have its printout. */
export function estimatesIn(optimum: Optimum, hyper: Hyperparameters, formulas?: FormulaModel): Estimate[] {
  const printout = printoutFor(optimum);
  const values = hyper.flatten('optimum', optimum.hyper);
  const errors = hyper.flatten('optimum', optimum.standardErrors);
  const names = hyper.elementNames();
  const free = new Set(new Unconstrained(hyper).elements.map(({ index }) => index));
  const integrated = formulas?.main.reml ? (printout?.coefficients ?? []) : [];
  const coefficients = [...(formulas?.predictors.values() ?? [])].map(({ beta }) => beta);
  const own = hyper.list.flatMap((owner) =>
    Array.from(owner.fixed, (_, i) => {
      const index = owner.offset + i;
      const name = names[index];
      const tested = coefficients.includes(owner.name) ? printout?.tests.get(name) : undefined;
      const plain = {
        estimate: values[index],
        standardError: errors[index],
        ...intervalOf(owner, i, values[index], errors[index]),
      };
      return {
        ...(tested ?? plain),
        name,
        isFree: free.has(index),
        isMirror: isMirrorIn(owner, i),
      };
    }),
  );
  return [...integrated.map((row) => ({ ...row, isFree: true, isMirror: false })), ...own];
}
