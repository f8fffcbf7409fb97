import { assertUsable, type ModelParts } from '../compiled/parts.js';

/**
 * A signal whose `throwIfAborted` also throws once the model is disposed of. Predictions compile functions and copies
 * of the model for themselves, which `dispose` does not reach. They ask the signal between steps, and never listen to it.
 */
export const untilDisposed = (parts: ModelParts, signal?: AbortSignal): AbortSignal =>
  Object.assign(new AbortController().signal, { throwIfAborted: () => assertUsable(parts, signal) });
