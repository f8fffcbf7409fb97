/** A value that a likelihood cannot take, told by its place in the file. */
import { likelihoodFor } from '../library/observation-models.js';
import { DataError } from '../support/lazy.js';
import { quoted } from './column.js';
import type { Table } from './types.js';

const OUTSIDE = /likelihoods\.(\w+): y\[(\d+)\] must be (.+), but got (\S+)\.$/;

/** Any other error, or one whose column cannot be told, is returned as it is. */
export function inTermsOfFile(error: unknown, table: Table): unknown {
  const [, likelihood, row, expected, value] =
    OUTSIDE.exec(error instanceof Error ? error.message : '') ?? [];
  const suspects = [...table.used].filter(
    ([, values]) => likelihood && String((values as unknown[])[Number(row)]) === value,
  );
  const [name, values] = suspects.length === 1 ? suspects[0] : [];
  if (name === undefined)
    return suspects.length > 0
      ? new DataError(`${table.where(Number(row))}: ${(error as Error).message}`)
      : error;
  return new DataError(
    `${table.where(Number(row))}, column ${quoted(name)}: ${value} must be ${expected} for the ${likelihood} likelihood. The ` +
      `likelihood "${likelihoodFor(Array.from(values as number[]))}" would take these values.`,
    { cause: error },
  );
}
