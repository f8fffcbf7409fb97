/** The results of an analysis: printed, and with --out written as CSV files and a page. */
import { join } from 'node:path';
import { rowsOfRecords } from '../io/analyses.js';
import { toCsv } from '../io/csv.js';
import { warningsOf } from '../support/notes/note.js';
import { formatTables, type Tables } from '../support/printing.js';
import { EXIT } from './failure.js';
import type { OutputFlags } from './fit-commands.js';
import { checkFree, save } from './results-folder.js';
import { printResult } from './terminal.js';
import { COMMAND } from './vocabulary.js';

interface Results {
  readonly json: object;
  readonly tables: Tables;
  /** By the name of the file. */
  readonly records: Record<string, readonly object[]>;
  readonly pageName: string;
  readonly page: () => Promise<string>;
}

export async function present(
  { json, tables, records, pageName, page }: Results,
  flags: Partial<OutputFlags>,
): Promise<number> {
  const { out } = flags;
  if (out !== undefined) {
    checkFree(
      [...Object.keys(records), pageName].map((name) => join(out, name)),
      flags,
    );
    for (const [name, rows] of Object.entries(records)) save(join(out, name), toCsv(rowsOfRecords(rows)));
    save(join(out, pageName), await page());
  }
  const message = warningsOf(tables.notes, COMMAND).join(' ') || undefined;
  printResult(flags.json, { ...json, notes: tables.notes, message }, formatTables(tables, COMMAND));
  return EXIT.success;
}

/** The plotting library loads slowly, so only when a page is wanted. */
export const composing = () => import('../report/compose.js');
