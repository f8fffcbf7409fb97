/** How the command ends. */
import { wordedError } from '../support/notes/note.js';
import { COMMAND } from './vocabulary.js';

export const EXIT = { success: 0, failedFit: 1, badInput: 2, cannotWrite: 3, interrupted: 130 } as const;

export class Failure extends Error {
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
  }
}

/** With any advice in terms of the command's flags. */
export const messageOf = (error: unknown): string => wordedError(error, COMMAND);

/** Whatever goes wrong while the user's files and flags become a model is bad input. */
export async function asInput<T>(work: () => Promise<T> | T): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Failure ? error : new Failure(messageOf(error), EXIT.badInput);
  }
}
