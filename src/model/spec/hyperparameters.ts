/** Named hyperparameters, and their places in one flat vector. */
import type * as tf from '@tensorflow/tfjs';
import { readShaped, toNested, type Nested } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { unpack } from '../../trace/primitives.js';
import { faultIn } from './constraints.js';
import { nameOfElement, readDeclaration, type Declaration } from './declaration.js';

export interface Hyperparameter extends Declaration {
  readonly offset: number;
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
      const hyperparameter = { ...readDeclaration(name, spec), offset: end };
      end += hyperparameter.size;
      return hyperparameter;
    });
    this.size = Math.max(1, end);
    this.names = Object.keys(specs);
    if (this.list.some(({ labels }) => labels)) this.checkDistinctLabels();
  }

  /** The name of each element of the flat vector. */
  elementNames(): string[] {
    return this.list.flatMap((each) => Array.from(each.fixed, (_, i) => nameOfElement(each, i)));
  }

  private checkDistinctLabels(): void {
    const seen = new Set<string>();
    const repeated = this.elementNames().find((name) => seen.size === seen.add(name).size);
    if (repeated !== undefined)
      throw new TypeError(`Two hyperparameters are both labelled ${check.describe(repeated)}.`);
  }

  flatten(label: string, h: unknown): Float64Array {
    check.checkKeys(label, h, this.names);
    const flat = new Float64Array(this.size);
    for (const { name, shape, offset, fixed, isFixed } of this.list) {
      const value = (h as Record<string, unknown>)[name];
      if (typeof value === 'number' && shape.length === 0) flat[offset] = value;
      else
        flat.set(
          value === undefined && isFixed ? fixed : readShaped(`${label}.${name}`, value, shape),
          offset,
        );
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
    for (const each of this.list) {
      const fault = faultIn(each.name, flat.slice(each.offset, each.offset + each.size), each);
      if (fault) return fault;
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
