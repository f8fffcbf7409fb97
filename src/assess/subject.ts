/** What a check is about: one proposal, or the draws of a fit. */
import { Fit } from '../fit/fit.js';
import { solve, type ModelParts, type Result } from '../model/parts.js';
import { thinned } from '../support/statistics.js';

/** The solved proposal, or up to `count` of the fit's draws. Throws if there is nothing to check. */
export async function solveSubject(
  parts: ModelParts,
  subject: unknown,
  count: number,
  signal?: AbortSignal,
): Promise<{ modes: Result[]; fit?: Fit }> {
  const contents = Fit.contentsOf(subject);
  const describe = ({ hyper }: ModelParts): string =>
    JSON.stringify(hyper.list.map(({ name, shape }) => [name, shape]));
  if (contents && describe(contents.parts) !== describe(parts))
    throw new TypeError('The fit is of a model with other hyperparameters.');
  const points = contents
    ? thinned(contents.chains.flat(), count).map(({ hyper }) => hyper)
    : [parts.hyper.flatten('h', subject)];
  if (points.length === 0) throw new Error('The fit has no draws. See its warnings.');
  return {
    modes: await solve(parts, points, [], { goal: 'posterior', signal }),
    fit: contents && (subject as Fit),
  };
}
