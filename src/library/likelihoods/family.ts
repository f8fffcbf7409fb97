/** A family of distributions: its checks, its log density and its simulator. */
import type * as tf from '@tensorflow/tfjs';
import { sameShape, sizeOf, type Shape } from '../../../kernels/memory.js';
import { trace } from '../../autodiff/tape.js';
import { valuesOf } from '../../graph/evaluate.js';
import { showShape } from '../../graph/node.js';
import { observationsBeingNoted, type Observed } from '../../model/spec/observations.js';
import { densityOf } from '../../model/spec/outcomes.js';
import { checkEntries, toNested, type Nested } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { randomStream, type Random } from '../../support/random.js';
import { broadcast, broadcastShape } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import { apply, checkSupport, toTensor, type Support, type TensorLike } from '../define.js';

export interface Likelihood<Parameters extends TensorLike[]> {
  /** A term per observation, with all constants. */
  (y: TensorLike, ...parameters: Parameters): tf.Tensor;
  /** One observation for each element of the parameters, which must be numbers or data. */
  readonly simulate: (...args: [...Parameters, options?: { seed?: number }]) => Nested;
}

export interface Family<Name extends string> {
  readonly name: string;
  readonly support: Support;
  /** In the order of the arguments. */
  readonly parameters: Record<Name, Support>;
  /** The parameter whose last axis runs over categories, not observations. */
  readonly vector?: NoInfer<Name>;
  logDensity(tensors: Record<Name | 'y', tf.Tensor>): tf.Tensor;
  /** `vector` holds that parameter's entries for this observation. */
  draw(random: Random, values: Record<Name, number>, vector: Float64Array): number;
}

function observationShape<Name extends string>(family: Family<Name>, name: Name, x: tf.Tensor): Shape {
  if (name !== family.vector) return x.shape;
  if (x.rank === 0) throw new TypeError(`${name} must have an axis for the categories, but is a scalar.`);
  return x.shape.slice(0, -1);
}

/** A parameter may be repeated to match y, but never y to match a parameter: that would count it twice. */
export function checkFits(name: string, shape: Shape, y: tf.Tensor): void {
  const extra = y.rank - shape.length;
  const fits = extra >= 0 && shape.every((extent, i) => extent === 1 || extent === y.shape[i + extra]);
  if (fits || y.rank === 0 || sameShape(shape, [1])) return;
  throw new TypeError(`y has shape ${showShape(y.shape)}, but ${name} has shape ${showShape(shape)}.`);
}

/** The parameters spread over the observations, and how to draw from their values. */
function observe<Name extends string>(
  family: Family<Name>,
  args: Record<Name, TensorLike>,
  y?: tf.Tensor,
): Observed {
  const names = Object.keys(args) as Name[];
  const tensors = names.map((name) => toTensor(name, args[name]));
  names.forEach((name, i) => checkSupport(name, tensors[i], family.parameters[name]));
  const shape = broadcastShape([
    y?.shape ?? [],
    ...names.map((name, i) => observationShape(family, name, tensors[i])),
  ]);
  const count = sizeOf(shape);
  return {
    y,
    shape,
    parameters: tensors.map((x, i) =>
      broadcast(x, names[i] === family.vector ? [...shape, ...x.shape.slice(-1)] : shape),
    ),
    draw(columns, random) {
      // A sampler given NaN may never return.
      names.forEach((name, j) => {
        const { expected, holds } = family.parameters[name];
        checkEntries(
          `likelihoods.${family.name}: ${name}`,
          { values: columns[j], shape: [columns[j].length] },
          expected,
          holds,
        );
      });
      const vectors = columns[family.vector ? names.indexOf(family.vector) : 0];
      const width = vectors.length / count;
      return Array.from({ length: count }, (_, i) => {
        const values = Object.fromEntries(names.map((name, j) => [name, columns[j][i]])) as Record<
          Name,
          number
        >;
        return family.draw(random, values, vectors.subarray(i * width, (i + 1) * width));
      });
    },
  };
}

const families = new WeakMap<object, Family<string>>();

/** For the library's own simulations, which draw one observation at a time. */
export const familyOf = ({ simulate }: { simulate: object }): Family<string> =>
  families.get(simulate) as Family<string>;

/** The caller's annotation names the parameters for the types. */
export function likelihood<Name extends string, Parameters extends TensorLike[]>(
  family: Family<Name>,
): Likelihood<Parameters> {
  const names = Object.keys(family.parameters) as Name[];
  const named = (args: unknown[]): Record<Name, TensorLike> =>
    Object.fromEntries(names.map((name, i) => [name, args[i]])) as Record<Name, TensorLike>;
  const logDensity = (y: TensorLike, ...args: Parameters): tf.Tensor => {
    const noted = observationsBeingNoted();
    if (noted) {
      const observed = observe(family, named(args), y === undefined ? y : toTensor('y', y));
      noted.push(observed);
      return broadcast(0, observed.shape);
    }
    return apply<Name | 'y'>(`likelihoods.${family.name}`, { y, ...named(args) }, (tensors) => {
      if (args.length > names.length)
        throw new TypeError(`it takes y, ${names.join(', ')} and nothing more.`);
      checkSupport('y', tensors.y, family.support);
      for (const name of names) {
        checkFits(name, observationShape(family, name, tensors[name]), tensors.y);
        checkSupport(name, tensors[name], family.parameters[name]);
      }
      return densityOf(tensors.y, family.logDensity(tensors));
    });
  };
  const made = Object.assign(logDensity, {
    simulate: (...args: unknown[]): Nested => {
      const options = (args[names.length] ?? {}) as { seed?: number };
      check.checkOptions('options', options, { seed: check.seed });
      const observed = trace(() => observe(family, named(args)));
      const columns = observed.parameters.map((x) => valuesOf(nodeOf(x)));
      return toNested(observed.draw(columns, randomStream(options.seed)), observed.shape);
    },
  });
  families.set(made.simulate, family);
  return made;
}
