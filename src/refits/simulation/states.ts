/** The values of h and θ that a fit's data sets are drawn from. */
import { inUserOrder } from '../../fit/delta-method.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { checkSameData, contentsFor, solveOptimum } from '../../fit/subject.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import type { Latent } from '../../model/spec/types.js';
import { errorQuoting } from '../../support/notes/note.js';
import { thinned } from '../../support/statistics.js';
import type { State } from './simulator.js';

export function checked(latent: Latent): Latent {
  if (latent.status === 'converged') return latent;
  throw errorQuoting(`The solver failed (${latent.status}).`, latent.notes);
}

/** An optimum has one. A fit has one for each of its draws that is used, with a draw of θ if that `isRead`. */
export async function statesOf(
  parts: ModelParts,
  subject: Optimum | Fit,
  isRead: boolean,
  { draws, seed, signal }: { draws: number; seed: number; signal: AbortSignal },
): Promise<State[]> {
  const unread = new Float64Array(parts.problem.latentSize);
  if (!Fit.contentsOf(subject)) {
    const optimum = subject as Optimum;
    // The outcomes may be placeholders, which need have no mode.
    if (optimum?.isHeld && !isRead)
      return [{ hyper: parts.hyper.flatten('optimum.hyper', optimum.hyper), theta: unread }];
    const [theta, hyper] = inUserOrder(parts, await solveOptimum(parts, optimum, signal));
    return [{ hyper, theta }];
  }
  const fit = subject as Fit;
  const kept = thinned(contentsFor(parts, fit).chains.flat(), draws);
  const count = kept.length;
  if (isRead) checkSameData(parts, fit);
  const latent = isRead
    ? checked(await fit.latent({ hyperDraws: count, draws: count, seed, signal }))
    : undefined;
  return kept.map(({ hyper }, i) => ({ hyper, theta: latent?.draws?.[i] ?? unread }));
}
