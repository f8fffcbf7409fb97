/** Real dosing records and their fits, which are not ours to ship. EXTERNAL_DOSING names their folder. */
import { existsSync, readFileSync } from 'node:fs';
import { readTable } from '../src/io/index.js';

export const DOSING_FOLDER = process.env.EXTERNAL_DOSING ?? '';

/** None if the folder is not there. */
export function dosingFits(): { readonly name: string; readonly data: string }[] {
  const file = `${DOSING_FOLDER}/fits.json`;
  return existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8')) as ReturnType<typeof dosingFits>) : [];
}

export async function recordsOf(file: string) {
  const { columns } = await readTable(readFileSync(`${DOSING_FOLDER}/${file}`));
  return columns;
}
