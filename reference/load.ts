import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ReferenceCase } from './models.js';

/** Relative to the project's root, where npm runs every script. */
const FOLDERS = ['reference', ...(process.env.EXTERNAL_CASES ? [process.env.EXTERNAL_CASES] : [])];

const FILES = new Map(
  FOLDERS.flatMap((folder) =>
    readdirSync(folder).flatMap((file) =>
      file.endsWith('.json') ? [[file.slice(0, -5), join(folder, file)] as const] : [],
    ),
  ),
);

export const CASE_NAMES = [...FILES.keys()];

export function loadCase(name: string): ReferenceCase {
  const file = FILES.get(name);
  if (!file)
    throw new Error(`There is no reference case "${name}". The cases are: ${CASE_NAMES.join(', ')}.`);
  return JSON.parse(readFileSync(file, 'utf8')) as ReferenceCase;
}
