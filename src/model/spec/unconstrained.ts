/** The free hyperparameters as a vector of unbounded coordinates. */
import { toDense } from '../../support/arrays.js';
import { nameOfElement } from './declaration.js';
import type { Hyperparameter, Hyperparameters } from './hyperparameters.js';
import { boundedTransform } from './transforms/bounded.js';
import { correlationTransform } from './transforms/correlation.js';
import { simplexTransform } from './transforms/simplex.js';
import type { Link, Transform } from './transforms/transform.js';

export interface Element {
  /** `alpha`, `beta[0]`, or its label. */
  readonly name: string;
  /** Its place among all hyperparameters. */
  readonly index: number;
  /** The place of the element that always equals it, across a correlation matrix's diagonal. Otherwise its own. */
  readonly mirror: number;
}

/** It is named after the element that it stands for. */
export interface Coordinate extends Element {
  readonly link: Link;
  /** Its `init`, or the middle of its prior. NaN if it has neither. */
  readonly initial: number;
  /** The elements that reach their bounds at one end of its line, which is −1 or 1. */
  boundAt(side: number): Element[];
}

interface Block {
  readonly transform: Transform;
  /** Where its part of the coordinates starts, and of the natural values. */
  readonly first: number;
  readonly offset: number;
  /** Copies of those parts. A view of a short array costs more. */
  readonly u: (all: Float64Array) => Float64Array;
  readonly x: (all: Float64Array) => Float64Array;
}

function transformOf(hyperparameter: Hyperparameter, isFree: readonly boolean[]): Transform {
  const { constraint, shape } = hyperparameter;
  if (constraint === 'correlation') return correlationTransform(shape[0], isFree);
  if (constraint === 'simplex') return simplexTransform(isFree);
  return boundedTransform(hyperparameter, isFree, constraint === 'ordered');
}

function initialsOf({ init, prior, fixed }: Hyperparameter, transform: Transform): Float64Array {
  const typical = init ?? (prior ? toDense('typical', prior.typical).values : [NaN]);
  const values = fixed.map((value, i) => (Number.isNaN(value) ? typical[i % typical.length] : value));
  return transform.unconstrain(values).map((u) => (Number.isFinite(u) ? u : NaN));
}

export class Unconstrained {
  readonly coordinates: Coordinate[] = [];
  /** The elements that vary. A constraint gives more of them than there are coordinates. */
  readonly elements: Element[] = [];
  readonly reflections: number[][] = [];
  private readonly blocks: Block[] = [];
  private readonly fixed: Float64Array;

  /** `held` lists further elements to treat as fixed, at the values that `toNatural` is then given. */
  constructor(hyper: Hyperparameters, held: readonly number[] = []) {
    this.fixed = new Float64Array(hyper.size);
    for (const hyperparameter of hyper.list) {
      const { shape, size, offset, fixed, isFixed, constraint } = hyperparameter;
      this.fixed.set(fixed, offset);
      if (isFixed) continue;
      const isFree = Array.from(fixed, (value, i) => Number.isNaN(value) && !held.includes(offset + i));
      const transform = transformOf(hyperparameter, isFree);
      const named = (i: number): Element => ({
        name: nameOfElement(hyperparameter, i),
        index: offset + i,
        mirror:
          offset + (constraint === 'correlation' ? (i % shape[0]) * shape[0] + Math.floor(i / shape[0]) : i),
      });
      const first = this.coordinates.length;
      const initials = initialsOf(hyperparameter, transform);
      transform.coordinates.forEach(({ element, link, displaced = [element] }, k) =>
        this.coordinates.push({
          ...named(element),
          link,
          initial: initials[k],
          boundAt: (side) => (side > 0 ? displaced : [element]).map(named),
        }),
      );
      for (const element of transform.varying) this.elements.push(named(element));
      for (const set of transform.reflections ?? []) this.reflections.push(set.map((k) => first + k));
      this.blocks.push({
        transform,
        u: (all) => all.slice(first, first + initials.length),
        x: (all) => all.slice(offset, offset + size),
        first,
        offset,
      });
    }
  }

  /** All hyperparameters, the fixed ones included, and log |d natural / d position|. */
  constrain(position: Float64Array, fixed = this.fixed): { natural: Float64Array; logJacobian: number } {
    const natural = fixed.slice();
    let logJacobian = 0;
    for (const { transform, u, x, offset } of this.blocks) {
      const own = x(natural);
      logJacobian += transform.constrain(u(position), own);
      natural.set(own, offset);
    }
    return { natural, logJacobian };
  }

  toNatural(position: Float64Array, fixed?: Float64Array): Float64Array {
    return this.constrain(position, fixed).natural;
  }

  /** The same, from the natural values of `elements`. */
  withFixed(values: readonly number[]): Float64Array {
    const natural = this.fixed.slice();
    this.elements.forEach(({ index }, i) => (natural[index] = values[i]));
    return natural;
  }

  fromNatural(natural: Float64Array): Float64Array {
    const position = new Float64Array(this.coordinates.length);
    for (const { transform, x, first } of this.blocks) position.set(transform.unconstrain(x(natural)), first);
    return position;
  }

  /** A gradient on the natural scale, as one in the coordinates. With `jacobian`, that of `logJacobian` is added. */
  pullback(
    position: Float64Array,
    natural: Float64Array,
    gradient: Float64Array,
    jacobian = false,
  ): Float64Array {
    const result = new Float64Array(position.length);
    for (const { transform, u, x, first } of this.blocks)
      result.set(transform.pullback(u(position), x(natural), x(gradient), Number(jacobian)), first);
    return result;
  }

  /** For each of `elements`, its rate of change along each direction. */
  ratesAlong(position: Float64Array, directions: readonly Float64Array[]): number[][] {
    const natural = this.toNatural(position);
    return this.elements.map(({ index }) => {
      const slopes = this.pullback(position, natural, new Float64Array(natural.length).with(index, 1));
      const used = [...slopes.keys()].filter((i) => slopes[i] !== 0);
      return directions.map((direction) => used.reduce((rate, i) => rate + slopes[i] * direction[i], 0));
    });
  }
}
