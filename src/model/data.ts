/** The user's data, copied and checked. */
import * as tf from '@tensorflow/tfjs';
import { constantNode } from '../graph/build.js';
import { checkEntries, toDense, type Dense } from '../support/arrays.js';
import { checkObject, isList, misuse } from '../support/checks.js';
import { exactValues, Traced } from '../trace/traced.js';

export type Dataset = ReadonlyMap<string, Dense & { readonly dtype: tf.DataType }>;

function holdsIndices(value: unknown): boolean {
  // By name, because typed arrays from a worker or a test sandbox fail `instanceof`.
  if (ArrayBuffer.isView(value)) return value.constructor.name === 'Int32Array';
  return isList(value) && Array.prototype.every.call(value, holdsIndices);
}

async function readEntry(name: string, value: unknown): Promise<Dense & { dtype: tf.DataType }> {
  if (!(value instanceof tf.Tensor))
    return { ...toDense(name, value), dtype: holdsIndices(value) ? 'int32' : 'float32' };
  const { shape, dtype, size, dataId } = value as tf.Tensor;
  if (dtype === 'string' || dtype === 'complex64') throw misuse(`The dtype of ${name}`, 'numeric', dtype);
  if (value.isDisposed) throw new TypeError(`${name} has been disposed of.`);
  if (size === 0) throw new TypeError(`${name} must not be empty.`);
  return { values: exactValues.get(dataId) ?? Float64Array.from(await value.data()), shape, dtype };
}

export async function readData(name: string, data: unknown): Promise<Dataset> {
  checkObject(name, data);
  const entries = Object.entries(data).map(async ([key, value]) => {
    const entry = await readEntry(`${name}.${key}`, value);
    checkEntries(`${name}.${key}`, entry, 'a number (drop or mask missing values)', (x) => !Number.isNaN(x));
    return [key, entry] as const;
  });
  return new Map(await Promise.all(entries));
}

export const tensorsOf = (data: Dataset): Record<string, tf.Tensor> =>
  Object.fromEntries(
    [...data].map(([key, { values, shape, dtype }]) => [key, new Traced(constantNode(values, shape), dtype)]),
  );
