/** Named hyperparameters, and their places in one flat vector. */
import type * as tf from '@tensorflow/tfjs';
import { sizeOf, type Shape } from '../../kernels/program.js';
import { sameShape, showShape } from '../graph/node.js';
import { checkEntries, subscripts, toDense, toNested, type Nested } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { unpack } from '../trace/primitives.js';
import type { HyperOptions, Prior } from './types.js';

export interface Hyperparameter {
  readonly name: string;
  readonly shape: Shape;
  readonly size: number;
  readonly offset: number;
  readonly lower: number;
  readonly upper: number;
  readonly prior?: Prior;
  readonly init?: Float64Array;
  readonly fixed?: Float64Array;
}

const isPrior = (value: unknown): value is Prior => typeof (value as Prior | null)?.logDensity === 'function';

const OPTION_CHECKS = {
  prior: check.satisfying('a prior, such as priors.normal(0, 1)', isPrior),
  shape: check.satisfying(
    'an array of positive whole numbers',
    (shape) => Array.isArray(shape) && shape.every((extent) => Number.isInteger(extent) && extent > 0),
  ),
  lower: check.number,
  upper: check.number,
  init: check.anything,
  fixed: check.anything,
};

/** A value of this shape, or one flat typed array of its size. With `repeat`, one number stands for all. */
export function readShaped(name: string, value: unknown, shape: Shape, repeat = false): Float64Array {
  const dense = toDense(name, value);
  if (repeat && dense.shape.length === 0) return new Float64Array(sizeOf(shape)).fill(dense.values[0]);
  const isFlat = ArrayBuffer.isView(value) && shape.length > 0 && dense.values.length === sizeOf(shape);
  if (isFlat || sameShape(dense.shape, shape)) return dense.values;
  const expected = shape.length === 0 ? 'a number' : `an array of shape ${showShape(shape)}`;
  throw new TypeError(`${name} must be ${expected}, but got shape ${showShape(dense.shape)}.`);
}

function readHyperparameter(name: string, spec: unknown, offset: number): Hyperparameter {
  const label = `hyper.${name}`;
  if (!isPrior(spec)) check.checkOptions(label, spec, OPTION_CHECKS);
  const options = isPrior(spec) ? { prior: spec } : (spec as HyperOptions);
  const { prior, init } = options;
  if (options.fixed === true && init === undefined)
    throw new TypeError(`${label} is fixed, so it needs an init.`);
  const fixed = options.fixed === true ? init : options.fixed === false ? undefined : options.fixed;
  const shape = options.shape ?? toDense(label, fixed ?? init ?? 0).shape;
  const lower = Math.max(options.lower ?? -Infinity, prior?.lower ?? -Infinity);
  const upper = Math.min(options.upper ?? Infinity, prior?.upper ?? Infinity);
  if (!(lower < upper))
    throw new RangeError(`${label} has no room between its bounds, ${lower} and ${upper}.`);
  if (prior)
    readShaped(`Each argument of the prior of ${label} (give it a \`shape\`?)`, prior.typical, shape, true);

  const read = (key: string, value: unknown, mayTouch: boolean): Float64Array | undefined => {
    if (value === undefined) return undefined;
    const values = readShaped(`${label}.${key}`, value, shape, true);
    const isInside = (x: number): boolean =>
      mayTouch ? x >= lower && x <= upper && Number.isFinite(x) : x > lower && x < upper;
    checkEntries(`${label}.${key}`, { values, shape }, `between ${lower} and ${upper}`, isInside);
    return values;
  };
  return {
    ...{ name, shape: [...shape], size: sizeOf(shape), offset, lower, upper, prior },
    init: read('init', init, fixed !== undefined),
    fixed: read('fixed', fixed, true),
  };
}

export class Hyperparameters {
  readonly list: readonly Hyperparameter[];
  /** At least 1, as the device has no empty tensors. */
  readonly size: number;
  private readonly names: string[];

  constructor(specs: unknown) {
    check.checkObject('hyper', specs);
    let end = 0;
    this.list = Object.entries(specs).map(([name, spec]) => {
      const hyperparameter = readHyperparameter(name, spec, end);
      end += hyperparameter.size;
      return hyperparameter;
    });
    this.size = Math.max(1, end);
    this.names = Object.keys(specs);
  }

  flatten(label: string, h: unknown): Float64Array {
    check.checkKeys(label, h, this.names);
    const flat = new Float64Array(this.size);
    for (const { name, shape, offset, fixed } of this.list) {
      const value = (h as Record<string, unknown>)[name];
      if (typeof value === 'number' && shape.length === 0) flat[offset] = value;
      else
        flat.set(value === undefined && fixed ? fixed : readShaped(`${label}.${name}`, value, shape), offset);
    }
    return flat;
  }

  /** With `only`, just the names that it has. */
  unflatten(flat: ArrayLike<number>, only?: object): Record<string, Nested> {
    return Object.fromEntries(
      this.list
        .filter(({ name }) => !only || (only as Record<string, unknown>)[name] !== undefined)
        .map(({ name, shape, offset }) => [name, toNested(flat, shape, offset)]),
    );
  }

  /** What is wrong with a proposal, if anything. */
  fault(flat: Float64Array): string | undefined {
    for (const { name, shape, size, offset, lower, upper } of this.list) {
      for (let i = 0; i < size; i++) {
        const value = flat[offset + i];
        if (Number.isFinite(value) && value >= lower && value <= upper) continue;
        return `${name}${subscripts(i, shape)} is ${value}, but must be a finite number from ${lower} to ${upper}.`;
      }
    }
    return undefined;
  }

  tensors(flat: tf.Tensor): Record<string, tf.Tensor> {
    const parts = unpack(
      flat,
      this.list.map(({ shape }) => shape),
    );
    return Object.fromEntries(this.names.map((name, i) => [name, parts[i]]));
  }
}
