/** Latent values that are printed with a posterior's hyperparameters, as a regression's coefficients are under REML. */
import { assertUsable } from '../model/compiled/parts.js';
import { causeOf, noteOf } from '../support/notes/note.js';
import { commentaryOf } from './commentary.js';
import { Fit, type FitContents } from './fit.js';

/** The same fit with their summary. A signal that stops this leaves the fit as it is. */
export async function withIntegrated<F extends Fit<never>>(fit: F, signal?: AbortSignal): Promise<F> {
  const contents = Fit.contentsOf(fit) as FitContents;
  const { parts } = contents;
  if (fit.status !== 'complete') return fit;
  try {
    const integrated = await commentaryOf(parts.spec)?.summariseIntegrated(parts, fit, signal);
    return integrated ? (new Fit({ ...contents, integrated }) as F) : fit;
  } catch (error) {
    assertUsable(parts);
    if (signal?.aborted) return fit;
    const cause = causeOf(error);
    const note = noteOf('no-coefficients', `The coefficients could not be worked out. ${cause}`);
    return new Fit({ ...contents, notes: [...contents.notes, note] }) as F;
  }
}
