import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RegressionOptions } from '../src/index.js';
import type { FieldCase } from './fields.js';
import type { ReferenceCase } from './models.js';
import type { ProcessCase } from './processes.js';

/** The project's own folder is relative to its root, where npm runs every script. */
function casesIn<Case>(...folders: (string | undefined)[]): [names: string[], load: (name: string) => Case] {
  const files = new Map(
    folders
      .flatMap((folder) => folder || [])
      .flatMap((folder) =>
        readdirSync(folder).flatMap((file) =>
          file.endsWith('.json') ? [[file.slice(0, -5), join(folder, file)] as const] : [],
        ),
      ),
  );
  const names = [...files.keys()];
  function load(name: string): Case {
    const file = files.get(name);
    if (!file) throw new Error(`There is no reference case "${name}". The cases are: ${names.join(', ')}.`);
    return JSON.parse(readFileSync(file, 'utf8')) as Case;
  }
  return [names, load];
}

export const [CASE_NAMES, loadCase] = casesIn<ReferenceCase>('reference', process.env.EXTERNAL_CASES);

export const [FIELD_CASE_NAMES, loadFieldCase] = casesIn<FieldCase>(
  'reference/fields',
  process.env.EXTERNAL_FIELD_CASES,
);

export const [PROCESS_CASE_NAMES, loadProcessCase] = casesIn<ProcessCase>('reference/processes');

/** A formula with its data, and glmmTMB's maximum. */
export interface RegressionCase extends RegressionOptions {
  readonly logMarginal: number;
  readonly names: string[];
  readonly beta: number[];
  readonly standardErrors: number[];
  readonly prediction?: { at: RegressionOptions['data']; mean: number[]; sd: number[] };
}

export const [REGRESSION_CASE_NAMES, loadRegressionCase] = casesIn<RegressionCase>(
  'reference/regressions',
  process.env.EXTERNAL_REGRESSIONS,
);

export const optionsOf = ({
  formula,
  data,
  likelihood,
  zero,
  dispersion,
  reml,
}: RegressionCase): RegressionOptions => ({
  formula,
  data,
  likelihood,
  zero,
  dispersion,
  reml,
});
