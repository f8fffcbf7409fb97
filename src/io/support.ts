/** A value that a likelihood cannot take, told by its place in the file. */
import { CallError } from '../library/define.js';
import { likelihoodFor } from '../library/observation-models.js';
import { EntryError } from '../support/arrays.js';
import { causesOf } from '../support/causes.js';
import { DataError } from '../support/lazy.js';
import { quoted } from './entry.js';
import type { Table } from './types.js';

/** Any other error, or one whose column cannot be told, is returned as it is. */
export function inTermsOfFile(error: unknown, table: Table): unknown {
  const causes = causesOf(error);
  const call = causes.findLast((cause) => cause instanceof CallError);
  const [family, likelihood] = call?.callee.split('.') ?? [];
  const entry = call?.cause;
  const isOutcome = entry instanceof EntryError && entry.array === 'y' && entry.shape.length === 1;
  if (family !== 'likelihoods' || !isOutcome || causes[0] instanceof DataError) return error;
  const { index: row, value, expected } = entry;
  const suspects = [...table.used].filter(([, values]) => (values as unknown[])[row] === value);
  if (suspects.length === 0) return error;
  if (suspects.length > 1) return new DataError(`${table.where(row)}: ${causes[0].message}`);
  const [[name, values]] = suspects;
  return new DataError(
    `${table.where(row)}, column ${quoted(name)}: ${value} must be ${expected} for the ${likelihood} likelihood. The ` +
      `likelihood "${likelihoodFor(Array.from(values as number[]))}" would take these values.`,
    { cause: error },
  );
}
