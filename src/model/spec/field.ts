/** Named latent fields: what `latent` returns, and how they make up one θ. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf, type Shape } from '../../../kernels/memory.js';
import { range } from '../../../kernels/sparse/indices.js';
import { expandBlocks } from '../../laplace/method/blocks.js';
import { alongDiagonal } from '../../laplace/sparse/compose.js';
import type { SparsePrior } from '../../laplace/sparse/prior.js';
import type { Kernel } from '../../laplace/vecchia/kernel.js';
import type { Conditioning } from '../../laplace/vecchia/conditioning.js';
import { checkObject, misuse } from '../../support/checks.js';
import { DataError } from '../../support/lazy.js';
import { listOf } from '../../support/words.js';
import { fill, reshape, unpack } from '../../trace/primitives.js';
import { concat } from '../../trace/structural.js';

export type DataTensors = Record<string, Tensor>;

/** A process by Vecchia's approximation. */
export interface Vecchia {
  readonly conditioning: Conditioning;
  readonly kernel: Kernel;
  /** White noise, as a share of the variance, that the latent values' approximation adds. */
  readonly jitter?: number;
  /** What notes call it, if not by its field's name. */
  readonly text?: string;
  /** Whether to approximate a normal outcome in place of the latent values. The kernel must then be stationary. */
  readonly isOfOutcome?: boolean;
}

/** A field's prior for one data set. It exists only within a trace. */
export interface Distribution {
  readonly shape: Shape;
  /** How it is best solved if it stands alone. */
  readonly form: 'process' | 'blocks' | 'sparse' | 'flat';
  /** The order of K's blocks. */
  readonly block: number;
  /** K, as `[size / block, block, block]`. */
  covariance(): Tensor;
  sparse(): SparsePrior;
  /** For a process: its function, and the data that it is over. */
  readonly process?: { between(a: DataTensors, b: DataTensors): Tensor; readonly data: DataTensors };
  readonly vecchia?: Vecchia;
  /** For a flat field: where the solver starts, in place of 0. It serves as the mean, which changes no flat prior. */
  readonly start?: Float64Array;
  /** Whether its prior only smooths a curve that is fixed, so that new data sets keep its fitted values. */
  readonly isPenalty?: boolean;
  /** For a Kronecker product. */
  readonly factors?: readonly Distribution[];
  /** For new data, it covers the fitted values too. These are their elements, if not the first; and what is asked for, if not all. */
  readonly fitted?: Int32Array;
  readonly wanted?: { readonly elements: Int32Array; readonly shape: Shape };
}

/** What to use in place of an approximation that a field asks for. */
export type Refinement = (asked: Conditioning) => Conditioning;

/** `fitted` is given if the data are new. */
type Definition = (data: DataTensors, fitted: Distribution | undefined, refine: Refinement) => Distribution;

const definitions = new WeakMap<object, Definition>();

declare const brand: unique symbol;

/** The prior of some latent values, as the functions in `fields` make it. */
export interface Field {
  readonly [brand]: true;
}

/** Errors about the field lead with its function's name. */
export function defineField(name: string, define: Definition): Field {
  const named = <T>(work: () => T): T => {
    try {
      return work();
    } catch (cause) {
      if (!(cause instanceof Error) || cause instanceof DataError) throw cause;
      throw new Error(`fields.${name}: ${cause.message}`, { cause });
    }
  };
  const field = Object.freeze({ kind: name });
  definitions.set(field, (data, fitted, refine) => {
    const own = named(() => define(data, fitted, refine));
    return {
      ...own,
      covariance: () => named(() => own.covariance()),
      sparse: () => named(() => own.sparse()),
    };
  });
  return field as unknown as Field;
}

export function distributionOf(
  name: string,
  field: unknown,
  data: DataTensors,
  fitted?: Distribution,
  refine: Refinement = (asked) => asked,
): Distribution {
  const define = definitions.get(field as object);
  if (!define) throw misuse(name, 'made by one of the functions in `fields`', field);
  return define(data, fitted, refine);
}

/** The same field, with other approximations. */
export const refinedField = (field: Field, refine: Refinement): Field =>
  defineField('vecchia', (data, fitted) => distributionOf('the field', field, data, fitted, refine));

export const asPenalty = (field: Field): Field =>
  defineField('penalty', (data, fitted) => ({
    ...distributionOf('the field', field, data, fitted),
    isPenalty: true,
  }));

/** The places in θ of the fields whose priors are penalties. */
export function penalisedIn(fields: Distributions): number[] {
  let end = 0;
  return [...fields.values()].flatMap(({ shape, isPenalty }) => {
    const first = end;
    end += sizeOf(shape);
    return isPenalty ? [...range(end - first, first)] : [];
  });
}

/** A field's approximations, with those of its factors. */
export const approximationsIn = ({ vecchia, factors = [] }: Distribution): Vecchia[] =>
  vecchia ? [vecchia] : factors.flatMap(approximationsIn);

export type Distributions = ReadonlyMap<string, Distribution>;

/** From the result of `latent`. */
export function distributionsOf(fields: unknown, data: DataTensors, fitted?: Distributions): Distributions {
  if (definitions.has(fields as object))
    throw new TypeError('it must name its fields, as in ({ name: fields.ar1(…) }).');
  checkObject('its result', fields);
  const entries = Object.entries(fields);
  if (entries.length === 0) throw new TypeError('it must return at least one field.');
  return new Map(
    entries.map(([name, field]) => [name, distributionOf(name, field, data, fitted?.get(name))]),
  );
}

/** The shape of each field, in the order that they have in θ. */
export type Layout = ReadonlyMap<string, Shape>;

export const layoutOf = (fields: Distributions): Layout =>
  new Map([...fields].map(([name, { shape, wanted }]) => [name, wanted?.shape ?? shape]));

export const sizeOfLayout = (layout: Layout): number =>
  [...layout.values()].reduce((total, shape) => total + sizeOf(shape), 0);

/** Of all of θ, if any field has one. */
export function startOf(fields: Distributions): Float64Array | undefined {
  const list = [...fields.values()];
  if (!list.some(({ start }) => start)) return undefined;
  return Float64Array.from(
    list.flatMap(({ shape, start }) => [...(start ?? new Float64Array(sizeOf(shape)))]),
  );
}

export type Theta = Tensor | DataTensors;

/** Calls a user's function with θ in the form that it takes. If it fails after asking for a field that is not there, that is named. */
export function withTheta<T>(layout: Layout | undefined, theta: Tensor, call: (theta: Theta) => T): T {
  if (!layout) return call(theta);
  const names = [...layout.keys()];
  const parts = unpack(theta, [...layout.values()]);
  const fields = Object.fromEntries(names.map((name, i) => [name, parts[i]]));
  let missing: string | undefined;
  const get = (_: object, name: string | symbol): unknown => {
    if (typeof name === 'string' && !(name in fields)) missing = name;
    return Reflect.get(fields, name);
  };
  try {
    return call(new Proxy<DataTensors>(fields, { get }));
  } catch (cause) {
    if (missing === undefined || !(cause instanceof Error)) throw cause;
    throw new TypeError(`theta has no field ${missing}. It has ${listOf(names)}. ${cause.message}`, {
      cause,
    });
  }
}

/** K as `[1, n, n]`. */
export function fullCovariance(field: Distribution): Tensor {
  const K = field.covariance();
  const n = sizeOf(field.shape);
  return field.block === n ? K : expandBlocks(K, fill(0, [1, n, n]));
}

/** The order of the blocks of `covarianceOf`. */
export const blockOf = (fields: readonly Distribution[]): number =>
  fields.every(({ block }) => block === fields[0].block)
    ? fields[0].block
    : fields.reduce((total, { shape }) => total + sizeOf(shape), 0);

/** The K of them all, in a shape that `covariance` may return. */
export function covarianceOf(fields: readonly Distribution[]): Tensor {
  const block = blockOf(fields);
  if (fields.length === 1 && fields[0].process)
    return fields[0].process.between(fields[0].process.data, fields[0].process.data);
  const K =
    block === fields[0].block
      ? concat(
          fields.map((field) => field.covariance()),
          0,
        )
      : alongDiagonal(fields.map(fullCovariance));
  return block === 1 || K.shape[0] === 1 ? reshape(K, block === 1 ? [K.size] : [block, block]) : K;
}

/** Which of its elements are fitted and which wanted, for a field at new data. */
export function elementsOf(
  field: Distribution,
  fitted: Distribution,
): { fitted: Int32Array; wanted: Int32Array } {
  const [size, known] = [field, fitted].map(({ shape }) => sizeOf(shape));
  if (size < known)
    throw new RangeError(
      `with \`at\`, a field has ${size} values, which is fewer than the ${known} that were fitted. The fitted ones keep ` +
        'their places, and new groups or times follow them. Put the size in `data` as a scalar, and raise it in `at`.',
    );
  return { fitted: field.fitted ?? range(known), wanted: field.wanted?.elements ?? range(size) };
}
