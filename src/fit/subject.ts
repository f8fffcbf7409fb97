/** Checks that a fit or an optimum belongs to the model that it is passed with. */
import { solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import { misuse } from '../support/checks.js';
import { errorQuoting, noteOf } from '../support/notes/note.js';
import { Fit, type FitContents } from './fit.js';
import type { Optimum } from './optimum.js';

/** Throws if the fit has other hyperparameters, or no draws. */
export function contentsFor(parts: ModelParts, fit: Fit): FitContents {
  const contents = Fit.contentsOf(fit) as FitContents;
  const describe = ({ hyper }: ModelParts): string =>
    JSON.stringify(hyper.list.map(({ name, shape }) => [name, shape]));
  if (describe(contents.parts) !== describe(parts))
    throw new TypeError('The fit is of a model with other hyperparameters.');
  if (contents.chains.every(({ length }) => length === 0))
    throw new Error('The fit has no draws. See its warnings.');
  return contents;
}

/** A fit's latent values are those of the model that it was made with, so they must not be read for other data. */
export function checkSameData(parts: ModelParts, fit: Fit): void {
  const own = contentsFor(parts, fit).parts.problem;
  const { problem } = parts;
  if (own === problem) return;
  if (own.latentSize === problem.latentSize && own.outcomes().ordered === problem.outcomes().ordered) return;
  throw new TypeError('The fit is of other data. To use its draws with these, pass it through carryOver.');
}

export function checkOptimum(name: string, optimum: unknown): asserts optimum is Optimum {
  const { status, covariance, notes, message } = (optimum ?? {}) as Partial<Optimum>;
  if (!covariance) throw misuse(name, 'the result of `await optimize(…)`', optimum);
  if (status !== 'converged')
    throw errorQuoting(
      `${name} is a fit that failed (${status}).`,
      notes ?? [noteOf('saved', message ?? '')],
    );
}

/** More than two backends can differ by. */
const MISMATCH = { absolute: 0.1, relative: 1e-5 };

export const isSameLogMarginal = (found: number, expected: number): boolean =>
  Math.abs(found - expected) <= MISMATCH.absolute + MISMATCH.relative * Math.abs(expected);

/** The model solved at the estimate, by the Laplace approximation. It throws if the optimum is another model's, which the value is enough to show. */
export async function solveOptimum(
  parts: ModelParts,
  optimum: Optimum,
  signal?: AbortSignal,
  goal: 'value' | 'posterior' = 'posterior',
): Promise<Result> {
  checkOptimum('The optimum', optimum);
  const hyper = parts.hyper.flatten('optimum.hyper', optimum.hyper);
  const [mode] = await solve(parts, [hyper], [], { goal, signal });
  if (optimum.isHeld && mode.note)
    throw errorQuoting(`The solver failed (${mode.status}) on these observations.`, [mode.note]);
  const logMarginal = optimum.logMarginal - (optimum.quadratureCorrection ?? 0);
  if (isSameLogMarginal(mode.logMarginal, logMarginal)) return mode;
  throw new TypeError(
    `The optimum is of another model or other data: its log marginal is ${logMarginal}, but this model's is ` +
      `${mode.logMarginal} there. ${mode.note?.text ?? ''}`.trimEnd(),
  );
}
