/** A model file's spec. */
import * as tf from '@tensorflow/tfjs';
import { existsSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as library from '../index.js';
import { dataOf } from '../io/regression-from-table.js';
import type { Table } from '../io/types.js';
import type { Spec } from '../model/spec/types.js';
import { checkObject } from '../support/checks.js';
import { lazily } from '../support/lazy.js';
import { messageOf } from './failure.js';

const merged = (...sources: unknown[]): object =>
  sources.reduce(
    (all: object, source) => Object.defineProperties(all, Object.getOwnPropertyDescriptors(source ?? {})),
    {},
  );

/** The columns again, under the other cases in which the file's text names them. */
function respellings(text: string, table?: Table): object {
  const headers = (table?.names ?? []).map((name) => name.toLowerCase());
  const words = [...new Set(text.match(/[\p{L}\p{N}_$]+/gu))].filter(
    (word) =>
      !table?.names.includes(word) && headers.filter((header) => header === word.toLowerCase()).length === 1,
  );
  return lazily(words.map((word) => [word, () => table?.column(word)] as const));
}

export async function specFromFile(modelFile: string, table?: Table): Promise<Spec> {
  if (!existsSync(modelFile)) throw new Error(`Cannot read ${modelFile}: there is no such file.`);
  const { default: exported } = (await import(pathToFileURL(modelFile).href).catch((cause: unknown) => {
    throw new Error(`Cannot load ${modelFile}: ${messageOf(cause)}`, { cause });
  })) as { default?: unknown };
  const columns = table ? dataOf(table) : {};
  const others = respellings(readFileSync(modelFile, 'utf8'), table);
  // They are found by name, but are not among the columns' keys.
  Object.setPrototypeOf(columns, others);
  // The library comes as an argument too, so that a model file need not import it.
  const spec: unknown =
    typeof exported === 'function'
      ? await (exported as (...args: unknown[]) => unknown)(columns, { ...library, tf })
      : exported;
  checkObject(`The default export of ${modelFile}, or what it returns,`, spec);
  const isOwn = typeof exported === 'function' && spec.data && spec.data !== columns;
  return { ...spec, data: isOwn ? spec.data : merged(others, spec.data, columns) } as Spec;
}
