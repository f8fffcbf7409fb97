/** The user's data, copied and checked. */
import * as tf from '@tensorflow/tfjs';
import { constantNode } from '../../graph/build.js';
import type { Node } from '../../graph/node.js';
import { checkEntries, toDense, type Dense } from '../../support/arrays.js';
import { checkObject, isList, misuse } from '../../support/checks.js';
import { isLazy } from '../../support/lazy.js';
import { readingOf } from '../../support/readings.js';
import { exactValues, Traced } from '../../trace/traced.js';

export interface Entry extends Dense {
  readonly dtype: tf.DataType;
  /** If each proposal brings values of its own: what the model's functions read in place of these. */
  readonly varying?: Node;
}

export type Dataset = ReadonlyMap<string, Entry>;

export const only = (data: Dataset, names: readonly string[]): Dataset =>
  new Map([...data].filter(([name]) => names.includes(name)));

/** An entry that is read when a function first uses it, so that an unused column of a file may hold anything. */
function deferred(read: () => Entry): Entry {
  let entry: Entry | undefined;
  const part = (key: keyof Entry): PropertyDescriptor => ({
    get: () => (entry ??= read())[key],
    enumerable: true,
  });
  return Object.defineProperties(
    {},
    { values: part('values'), shape: part('shape'), dtype: part('dtype') },
  ) as Entry;
}

export const isDeferred = (entry: Entry): boolean =>
  Object.getOwnPropertyDescriptor(entry, 'values')?.get !== undefined;

function holdsIndices(value: unknown): boolean {
  // By name, because typed arrays from a worker or a test sandbox fail `instanceof`.
  if (ArrayBuffer.isView(value)) return value.constructor.name === 'Int32Array';
  return isList(value) && Array.prototype.every.call(value, holdsIndices);
}

function withoutMissing(name: string, entry: Entry): Entry {
  checkEntries(name, entry, 'a number (drop or mask missing values)', (x) => !Number.isNaN(x));
  return entry;
}

const readNumbers = (name: string, value: unknown): Entry =>
  withoutMissing(name, { ...toDense(name, value), dtype: holdsIndices(value) ? 'int32' : 'float32' });

async function readTensor(name: string, tensor: tf.Tensor): Promise<Entry> {
  const { shape, dtype, size, dataId } = tensor;
  if (dtype === 'string' || dtype === 'complex64') throw misuse(`The dtype of ${name}`, 'numeric', dtype);
  if (tensor.isDisposed) throw new TypeError(`${name} has been disposed of.`);
  if (size === 0) throw new TypeError(`${name} must not be empty.`);
  return withoutMissing(name, {
    values: exactValues.get(dataId) ?? Float64Array.from(await tensor.data()),
    shape,
    dtype,
  });
}

export async function readData(name: string, data: unknown): Promise<Dataset> {
  checkObject(name, data);
  const entries = Object.keys(data).map(async (key): Promise<[string, Entry]> => {
    const label = `${name}.${key}`;
    if (isLazy(data, key)) return [key, deferred(() => readNumbers(label, data[key]))];
    const value = data[key];
    const reading = readingOf(value);
    if (reading) return [key, deferred(() => readNumbers(label, reading.numbers()))];
    return [
      key,
      value instanceof tf.Tensor ? await readTensor(label, value as tf.Tensor) : readNumbers(label, value),
    ];
  });
  return new Map(await Promise.all(entries));
}

/** Each entry becomes a tensor when it is first used, and is a plain property from then on. */
export function tensorsOf(data: Dataset): Record<string, tf.Tensor> {
  const tensors: Record<string, tf.Tensor> = {};
  for (const [key, entry] of data) {
    const get = (): tf.Tensor => {
      const value = new Traced(entry.varying ?? constantNode(entry.values, entry.shape), entry.dtype);
      Object.defineProperty(tensors, key, { value, writable: true });
      return value;
    };
    Object.defineProperty(tensors, key, { get, enumerable: true, configurable: true });
  }
  return tensors;
}

export const usedTensors = (tensors: Record<string, tf.Tensor>): Map<string, tf.Tensor> =>
  new Map(
    Object.entries(Object.getOwnPropertyDescriptors(tensors)).flatMap(([name, { value }]) =>
      value ? [[name, value as tf.Tensor] as const] : [],
    ),
  );
