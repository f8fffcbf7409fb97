/** What a check is about: one proposal, or the draws of a fit. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { contentsFor } from '../fit/subject.js';
import { solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import { thinned } from '../support/statistics.js';

/** The solved proposal, or up to `count` of the fit's draws. Throws if there is nothing to check. */
export async function solveSubject(
  parts: ModelParts,
  subject: unknown,
  count: number,
  signal?: AbortSignal,
): Promise<{ modes: Result[]; fit?: Fit }> {
  const fit = Fit.contentsOf(subject) && (subject as Fit);
  const { covariance, status } = (subject ?? {}) as Partial<Optimum>;
  if (!fit && covariance && typeof status === 'string')
    throw new TypeError(
      'This check takes a posterior or values of the hyperparameters. For the result of optimize, give its `hyper`.',
    );
  const points = fit
    ? thinned(contentsFor(parts, fit).chains.flat(), count).map(({ hyper }) => hyper)
    : [parts.hyper.flatten('h', subject)];
  return {
    modes: await solve(parts, points, [], { goal: 'posterior', signal }),
    fit,
  };
}
