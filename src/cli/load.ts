/** From a model file, or the flags of a Gaussian process, and a data file to a model. */
import * as tf from '@tensorflow/tfjs';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as library from '../index.js';
import { processFrom, type ProcessColumns } from '../io/process-from-table.js';
import { dataOf, graphFrom, regressionFrom, type FormulaColumns } from '../io/regression-from-table.js';
import { readTable, type ReadOptions, type Table } from '../io/table.js';
import { formulaModels, type FormulaModel } from '../regression/formula-model.js';
import type { Graph } from '../regression/terms/term.js';
import { checkObject } from '../support/checks.js';
import { asInput, messageOf } from './failure.js';

export interface ModelFlags
  extends
    Partial<Omit<ProcessColumns, 'likelihood'>>,
    Partial<FormulaColumns>,
    Omit<ReadOptions, 'levels'>,
    Pick<library.ModelOptions, 'backend' | 'solver' | 'threads' | 'blas'> {
  readonly modelFile?: string;
  readonly data?: string;
  /** A file with a row for each pair of neighbours. */
  readonly graph?: string;
  /** Accept results that were saved before the model's text or data changed. */
  readonly edited?: boolean;
}

export interface Loaded {
  readonly model: library.Model;
  readonly flags: ModelFlags;
  readonly table?: Table;
  /** If `regression` made the model, from flags or in a model file. */
  readonly formulas?: FormulaModel;
  /** Changes with the model's text, the flags that shape it, and the data that it uses. */
  readonly fingerprint: string;
  /** The model's spec for the rows of another file. */
  specFor(table: Table): Promise<library.ModelSpec>;
}

export function openTable(path: string, options: ReadOptions, note: (text: string) => void): Table {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new Error(
      `Cannot read ${path}: ${(cause as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(cause)}.`,
      { cause },
    );
  }
  return readTable(bytes, path, options, note);
}

const PROCESS_FLAGS = [
  'x',
  'y',
  'likelihood',
  'kernel',
  'isotropic',
  'period',
  'trials',
  'exposure',
  'censored',
] as const;

const FORMULA_FLAGS = ['formula', 'zero', 'dispersion', 'weights', 'graph', 'reml', 'dropMissing'] as const;
const SHARED_FLAGS = ['likelihood', 'trials', 'exposure', 'censored'] as const;

const flagOf = (name: string): string =>
  `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;

/** A model is a file, a formula or a Gaussian process, and takes the flags of that one alone. */
function checkOneKind(flags: ModelFlags): void {
  const given = (names: readonly (keyof ModelFlags)[]) => names.find((name) => flags[name] !== undefined);
  const [ofFormula, shared] = [given(FORMULA_FLAGS), given(SHARED_FLAGS)];
  const ofProcess = given(PROCESS_FLAGS.filter((name) => !SHARED_FLAGS.some((each) => each === name)));
  const stray = ofFormula ?? ofProcess ?? shared;
  if (flags.modelFile && stray)
    throw new Error(
      `${flagOf(stray)} describes a ${ofFormula ? 'regression' : 'Gaussian process'}, and cannot go with a model file.`,
    );
  if (ofFormula && flags.formula === undefined) throw new Error(`${flagOf(ofFormula)} needs --formula.`);
  if (ofFormula && ofProcess)
    throw new Error(
      `${flagOf(ofProcess)} cannot go with --formula. Write a term such as gp(x, kernel = "matern32").`,
    );
}

async function specFromFile(modelFile: string, table?: Table): Promise<library.ModelSpec> {
  if (!existsSync(modelFile)) throw new Error(`Cannot read ${modelFile}: there is no such file.`);
  const { default: exported } = (await import(pathToFileURL(modelFile).href).catch((cause: unknown) => {
    throw new Error(`Cannot load ${modelFile}: ${messageOf(cause)}`, { cause });
  })) as { default?: unknown };
  const columns = table ? dataOf(table) : {};
  // The library comes as an argument too, so that a model file need not import it.
  const spec: unknown =
    typeof exported === 'function'
      ? await (exported as (...args: unknown[]) => unknown)(columns, { ...library, tf })
      : exported;
  checkObject(`The default export of ${modelFile}, or what it returns,`, spec);
  const merge = (...sources: unknown[]): object =>
    sources.reduce(
      (all: object, source) => Object.defineProperties(all, Object.getOwnPropertyDescriptors(source ?? {})),
      {},
    );
  const data = typeof exported === 'function' && spec.data ? spec.data : merge(spec.data, columns);
  return { ...spec, data } as unknown as library.ModelSpec;
}

async function specFrom(flags: ModelFlags, table?: Table, graph?: Graph): Promise<library.ModelSpec> {
  const { modelFile, formula, x, y } = flags;
  if (modelFile) return specFromFile(modelFile, table);
  if (table && formula !== undefined)
    return regressionFrom(
      table,
      { ...flags, formula },
      'pass --drop-missing',
      graph,
    ) as unknown as library.ModelSpec;
  if (!table || !x || !y)
    throw new Error(
      'Give a model file; or --data and --formula; or for a Gaussian process --data, --x and --y.',
    );
  return processFrom(table, { ...(flags as Partial<ProcessColumns>), x, y });
}

export function loadModel(flags: ModelFlags, note: (text: string) => void): Promise<Loaded> {
  return asInput(async () => {
    checkOneKind(flags);
    const used = new Map<string, unknown>();
    const source = flags.data === undefined ? undefined : openTable(flags.data, flags, note);
    const table = source && {
      names: source.names,
      levels: source.levels,
      column: (name: string, numeric?: boolean) =>
        used.set(name, source.column(name, numeric)).get(name) as number[],
      cells(name: string, asLabels: boolean) {
        const cells = source.cells(name, asLabels);
        if (!used.has(name)) used.set(name, cells);
        return cells;
      },
      where: (row: number) => source.where(row),
    };
    const graph =
      flags.graph === undefined
        ? undefined
        : graphFrom(openTable(flags.graph, { encoding: flags.encoding }, note), flags.graph);
    const spec = await specFrom(flags, table, graph);
    const { backend, solver, threads, blas } = flags;
    const model = await library
      .createModel(spec, { backend, solver, threads, blas })
      .catch((error: unknown) => {
        // A column that the model asks for and the file lacks shows up as an undefined value.
        if (source && flags.modelFile && /undefined|null/.test(messageOf(error)))
          note(`${flags.data} has the columns: ${source.names.join(', ')}`);
        throw error;
      });
    for (const [name, levels] of table?.levels ?? []) {
      const listed = levels.slice(0, 20).map((level, code) => `${code} = ${level}`);
      note(
        `Levels of ${name}: ${listed.join(', ')}${levels.length > 20 ? `, and ${levels.length - 20} more (see --json)` : ''}`,
      );
    }
    const formulas = formulaModels.get(spec);
    const text = flags.modelFile
      ? readFileSync(flags.modelFile, 'utf8')
      : formulas && flags.formula
        ? [
            [...formulas.texts],
            formulas.response.outcome.name,
            formulas.response.outcome.isInflated,
            graph,
            flags.reml,
            flags.weights,
            flags.trials,
            flags.exposure,
            flags.censored,
          ]
        : PROCESS_FLAGS.map((name) => flags[name]);
    const fingerprint = createHash('sha256')
      .update(JSON.stringify([text, [...used]]))
      .digest('hex')
      .slice(0, 16);
    return { model, flags, table, formulas, fingerprint, specFor: (other) => specFrom(flags, other) };
  });
}
