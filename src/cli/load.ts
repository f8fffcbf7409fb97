/** From a model file, or the flags of a Gaussian process, and a data file to a model. */
import * as tf from '@tensorflow/tfjs';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as library from '../index.js';
import { processFrom, type ProcessColumns } from '../io/process-from-table.js';
import { readTable, type ReadOptions, type Table } from '../io/table.js';
import { checkObject } from '../support/checks.js';
import { lazily } from '../support/lazy.js';
import { asInput, messageOf } from './failure.js';

export interface ModelFlags
  extends
    Partial<ProcessColumns>,
    Omit<ReadOptions, 'levels'>,
    Pick<library.ModelOptions, 'backend' | 'solver' | 'threads' | 'blas'> {
  readonly modelFile?: string;
  readonly data?: string;
  /** Accept results that were saved before the model's text or data changed. */
  readonly edited?: boolean;
}

export interface Loaded {
  readonly model: library.Model;
  readonly flags: ModelFlags;
  readonly table?: Table;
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

async function specFromFile(modelFile: string, table?: Table): Promise<library.ModelSpec> {
  if (!existsSync(modelFile)) throw new Error(`Cannot read ${modelFile}: there is no such file.`);
  const { default: exported } = (await import(pathToFileURL(modelFile).href).catch((cause: unknown) => {
    throw new Error(`Cannot load ${modelFile}: ${messageOf(cause)}`, { cause });
  })) as { default?: unknown };
  const columns = lazily((table?.names ?? []).map((name) => [name, () => table?.column(name)] as const));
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

async function specFrom(flags: ModelFlags, table?: Table): Promise<library.ModelSpec> {
  const { modelFile, x, y } = flags;
  const stray = PROCESS_FLAGS.find((name) => flags[name] !== undefined);
  if (modelFile && stray)
    throw new Error(`--${stray} describes a Gaussian process, and cannot go with a model file.`);
  if (modelFile) return specFromFile(modelFile, table);
  if (!table || !x || !y)
    throw new Error('Give a model file, or for a Gaussian process --data, --x and --y.');
  return processFrom(table, { ...flags, x, y });
}

export function loadModel(flags: ModelFlags, note: (text: string) => void): Promise<Loaded> {
  return asInput(async () => {
    const used = new Map<string, unknown>();
    const source = flags.data === undefined ? undefined : openTable(flags.data, flags, note);
    const table = source && {
      names: source.names,
      levels: source.levels,
      column: (name: string, numeric?: boolean) =>
        used.set(name, source.column(name, numeric)).get(name) as number[],
    };
    const { backend, solver, threads, blas } = flags;
    const model = await library
      .createModel(await specFrom(flags, table), { backend, solver, threads, blas })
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
    const text = flags.modelFile
      ? readFileSync(flags.modelFile, 'utf8')
      : PROCESS_FLAGS.map((name) => flags[name]);
    const fingerprint = createHash('sha256')
      .update(JSON.stringify([text, [...used]]))
      .digest('hex')
      .slice(0, 16);
    return { model, flags, table, fingerprint, specFor: (other) => specFrom(flags, other) };
  });
}
