/** What a result says about itself, as data. */
import { causesOf } from '../causes.js';
import { ANALYSIS_CODES } from './codes/analyses.js';
import { APPROXIMATION_CODES } from './codes/approximation.js';
import { FILE_CODES } from './codes/files.js';
import { FIT_CODES } from './codes/fits.js';
import { FORMULA_CODES } from './codes/formulas.js';
import { LIKELIHOOD_CODES } from './codes/likelihoods.js';
import { SOLVER_CODES } from './codes/solver.js';
import { TERM_CODES } from './codes/terms.js';
import type { Kind } from './kind.js';
import { LIBRARY, wordsFor, type Remedy, type Vocabulary } from './remedies.js';

export const CODES = {
  ...FILE_CODES,
  ...FORMULA_CODES,
  ...TERM_CODES,
  ...LIKELIHOOD_CODES,
  ...SOLVER_CODES,
  ...FIT_CODES,
  ...APPROXIMATION_CODES,
  ...ANALYSIS_CODES,
} satisfies Record<string, Kind>;

export type NoteCode = keyof typeof CODES;

export interface Note {
  readonly code: NoteCode;
  /** A warning is a reason to doubt the result. A note is a choice that was made for you, or a fact. */
  readonly level: 'note' | 'warning';
  /** Whole sentences, which name no option, flag or control. */
  readonly text: string;
  readonly remedies: readonly Remedy[];
}

export const noteOf = (code: NoteCode, text: string, remedies = CODES[code].remedies): Note => ({
  code,
  level: CODES[code].level,
  text,
  remedies,
});

/** For what was read from a file. */
export function isNote(value: unknown): value is Note {
  const { text, remedies } = (value ?? {}) as Partial<Note>;
  return (
    typeof text === 'string' &&
    Array.isArray(remedies) &&
    remedies.every((remedy) => typeof remedy === 'object' && remedy !== null)
  );
}

/** The text, and then one sentence with the remedies that this front end has. Lines after the first quote a formula. */
export function worded({ text, remedies }: Note, vocabulary: Vocabulary = LIBRARY): string {
  const clauses = new Set(remedies.flatMap((remedy) => wordsFor(remedy, vocabulary) ?? []));
  if (clauses.size === 0) return text;
  const advice = [...clauses].join(', or ');
  const [finding, ...quoted] = text.split('\n');
  return [`${finding} ${advice[0].toUpperCase()}${advice.slice(1)}.`, ...quoted].join('\n');
}

/** A result's `warnings`. */
export const warningsOf = (notes: readonly Note[], vocabulary?: Vocabulary): string[] =>
  notes.filter(({ level }) => level === 'warning').map((note) => worded(note, vocabulary));

/** A result's `notes`, and its `message` if any of them is a warning. */
export function withMessage(notes: readonly Note[]): { notes: Note[]; message?: string } {
  const message = warningsOf(notes).join(' ');
  return message ? { notes: [...notes], message } : { notes: [...notes] };
}

/** As it is printed. */
export const labelled = (note: Note, vocabulary?: Vocabulary): string =>
  `${note.level === 'warning' ? 'Warning' : 'Note'}: ${worded(note, vocabulary)}`;

/** A note whose cause is another. It offers the remedies of both. */
export const causedBy = (note: Note, lead: string, cause?: Note): Note =>
  cause
    ? {
        ...note,
        text: `${note.text} ${lead} ${cause.text}`,
        remedies: [...note.remedies, ...cause.remedies],
      }
    : note;

/** Notes as they are found, each text once. */
export class Notes implements Iterable<Note> {
  private readonly byText = new Map<string, Note>();

  constructor(notes: Iterable<Note> = []) {
    for (const note of notes) this.byText.set(note.text, note);
  }

  add(code: NoteCode, text: string, remedies?: readonly Remedy[]): void {
    this.byText.set(text, noteOf(code, text, remedies));
  }

  [Symbol.iterator](): Iterator<Note> {
    return this.byText.values();
  }
}

/** An error with remedies. Its message, which must name no option, gains the library's words for them. */
export function advised<E extends Error>(
  error: E,
  code: NoteCode,
  remedies?: readonly Remedy[],
): E & { readonly note: Note } {
  const note = noteOf(code, error.message, remedies);
  return Object.assign(error, { note, message: worded(note) });
}

/** An error that quotes the warnings of a result that failed, with their remedies. */
export function errorQuoting(lead: string, notes: readonly Note[] = []): Error {
  const causes = notes.filter(({ level }) => level === 'warning');
  const text = [lead, ...causes.map((cause) => cause.text)].join(' ').trim();
  return advised(
    new Error(text),
    causes[0]?.code ?? 'solver-failed',
    causes.flatMap(({ remedies }) => remedies),
  );
}

/** An error's message in a front end's words. It may quote that of an advised error that caused it. */
export function wordedError(error: unknown, vocabulary: Vocabulary): string {
  if (!(error instanceof Error)) return String(error);
  const notes = causesOf(error).flatMap((cause) => ('note' in cause ? [cause.note as Note] : []));
  return notes.reduce(
    (text, note) => text.replace(worded(note), () => worded(note, vocabulary)),
    error.message,
  );
}

/** What went wrong, in words that name no option. */
export const causeOf = (error: unknown): string =>
  (error as { note?: Note }).note?.text ?? (error as Error).message;
