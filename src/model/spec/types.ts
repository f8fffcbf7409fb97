/** What a user writes, and the types that flow from it. */
import type * as tf from '@tensorflow/tfjs';
import type { ProcessorOptions } from '../../../kernels/float64/device.js';
import type { Outcome } from '../../laplace/schedule/outcomes.js';
import type { SolverOptions } from '../../laplace/schedule/approximation.js';
import type { SolverName } from '../../laplace/schedule/phase.js';
import type { Nested, Numbers } from '../../support/arrays.js';
import type { Note } from '../../support/notes/note.js';
import type { Watching } from '../../support/progress.js';
import type { Description, SpecDescription } from './description.js';
import type { Field, Theta } from './field.js';

/** An `Int32Array` is int32, for indices. Doubles keep their precision. */
export type Data = Record<string, Numbers | tf.Tensor>;

export interface PriorCall {
  readonly name: string;
  readonly args: readonly Numbers[];
}

export interface Prior {
  /** The support. */
  readonly lower: number;
  readonly upper: number;
  /** A value in the bulk of the prior, or one per element, from which searches start. */
  readonly typical: Numbers;
  /** Set if the prior is one on k × k correlation matrices, or on a simplex. */
  readonly correlation?: number;
  readonly simplex?: boolean;
  /** For reports, such as `normal(0, 1)`. */
  readonly description?: string;
  /** How one of the library's priors was made, by which a saved fit makes it again. */
  readonly call?: PriorCall;
  /** A term per element of x, or their sum. */
  logDensity(x: tf.Tensor): tf.Tensor;
}

type Fixed = number | boolean | ArrayLike<Fixed | null>;

export interface HyperOptions {
  /** Flat if left out. */
  readonly prior?: Prior;
  /** Takes the place of a missing `prior` for the samplers alone. `optimize` and `profile` leave it out. */
  readonly samplingPrior?: Prior;
  /** A name for each element, row by row, which draws, tables and files use in place of `beta[0]`. */
  readonly labels?: readonly string[];
  readonly shape?: readonly number[];
  /** One bound for all elements, or one for each. */
  readonly lower?: Numbers;
  readonly upper?: Numbers;
  readonly init?: Numbers;
  /** The value to hold it at, or `true` to hold it at `init`. In an array, `null` or `false` leaves an element free. */
  readonly fixed?: Fixed;
  /** A k × k correlation matrix. */
  readonly correlation?: number;
  /** A vector whose values increase. */
  readonly ordered?: boolean;
  /** A vector of weights that sum to 1. */
  readonly simplex?: boolean;
  /** Set by `linearPredictor`, for every fit of the model to repeat. */
  readonly notes?: readonly Note[];
}

export type HyperSpec = Record<string, Prior | HyperOptions>;

export type Tensors<Names> = { readonly [Name in keyof Names]: tf.Tensor };

/** The options that give a hyperparameter its shape when `shape` is left out. A prior's bounds are numbers. */
type ArraysIn<Spec> = {
  [Key in 'init' | 'fixed' | 'lower' | 'upper']: Spec extends Record<Key, infer Value extends object>
    ? Value
    : never;
}['init' | 'fixed' | 'lower' | 'upper'];

type ValueOf<Spec> = Spec extends { shape: infer Shape }
  ? Shape extends readonly []
    ? number
    : Shape extends readonly [number]
      ? number[]
      : Shape extends readonly [number, number]
        ? number[][]
        : Nested
  : Spec extends { correlation: number } | { prior: { correlation: number } }
    ? number[][]
    : Spec extends { ordered: true } | { simplex: true } | { prior: { simplex: true } }
      ? number[]
      : [ArraysIn<Spec>] extends [never]
        ? number
        : ArraysIn<Spec> extends ArrayLike<number | boolean | null>
          ? number[]
          : Nested;

/** A number, or nested arrays of them, for each hyperparameter. */
export type HyperValues<H extends HyperSpec> = { -readonly [Name in keyof H]: ValueOf<H[Name]> };

type InputOf<Spec> = Spec extends unknown
  ? 'shape' extends keyof Spec
    ? Numbers
    : ValueOf<Spec> extends number
      ? number
      : Numbers
  : never;

type FixedNames<H> = { [Name in keyof H]: H[Name] extends { fixed: Numbers | true } ? Name : never }[keyof H];

/** A proposal. Fixed hyperparameters may be left out. */
export type HyperInput<H extends HyperSpec> = {
  readonly [Name in Exclude<keyof H, FixedNames<H>>]: InputOf<H[Name]>;
} & {
  readonly [Name in FixedNames<H>]?: InputOf<H[Name]>;
};

export interface ModelSpec<D extends Data = Data, H extends HyperSpec = HyperSpec> {
  readonly data?: D;
  readonly hyper: H;
  /** K between two data sets: `[n, n]`, `[n]` for a diagonal one, or `[groups, k, k]` for a block-diagonal one. */
  covariance(h: Tensors<H>, a: Tensors<D>, b: Tensors<D>): tf.Tensor;
  /** A term per observation, or their sum. `theta` is `[n]`. */
  logLikelihood(theta: tf.Tensor, h: Tensors<H>, data: Tensors<D>): tf.Tensor;
  /** The prior mean of θ: a scalar or `[n]`. */
  mean?(h: Tensors<H>, data: Tensors<D>): tf.Tensor;
  /** A joint log prior, added to those in `hyper`. */
  logPrior?(h: Tensors<H>): tf.Tensor;
  /** The order of W's blocks. Found when left out, and checked when given. */
  readonly blockSize?: number;
  /** Set by `regression` and `gaussianProcess`. Keep both in a copy of the spec, as a spread does. */
  readonly description?: SpecDescription;
  readonly origin?: unknown;
}

export type Fields = Record<string, Field>;

/** A model whose latent values are named fields. */
export interface FieldModelSpec<
  D extends Data = Data,
  H extends HyperSpec = HyperSpec,
  F extends Fields = Fields,
> extends Pick<ModelSpec<D, H>, 'data' | 'hyper' | 'logPrior' | 'description' | 'origin'> {
  /** The fields, which are independent of each other. */
  latent(h: Tensors<H>, data: Tensors<D>): F;
  /** A term per observation, or their sum. `theta` has a tensor for each field. */
  logLikelihood(theta: Tensors<F>, h: Tensors<H>, data: Tensors<D>): tf.Tensor;
}

/** Either kind. */
export interface Spec
  extends
    Omit<ModelSpec, 'covariance' | 'logLikelihood'>,
    Partial<Pick<ModelSpec, 'covariance'> & Pick<FieldModelSpec, 'latent'>> {
  logLikelihood(theta: Theta, h: Tensors<HyperSpec>, data: Tensors<Data>): tf.Tensor;
}

export type BackendName = 'webgpu' | 'tensorflow' | 'float64';

export interface ModelOptions extends SolverOptions, ProcessorOptions {
  readonly backend?: 'auto' | BackendName;
  /**
   * Of the Gaussian at the mode. `'gauss-newton'` is FOCEi's, for normal outcomes in small independent groups. `'auto'` takes
   * that where a lag or an infusion's length is latent, and otherwise the Hessian.
   */
  readonly curvature?: 'auto' | 'hessian' | 'gauss-newton';
}

export type Status = Outcome['status'] | 'invalid-hyperparameters';

export interface MarginalOptions extends Watching {
  /** `false` skips the gradient. */
  readonly gradient?: boolean;
  /** Where to start looking for the mode of θ: one vector for all proposals, or one for each. */
  readonly start?: ArrayLike<number> | readonly ArrayLike<number>[];
}

export interface MarginalValue {
  readonly status: Status;
  /** With all constants and no prior. NaN unless `status` is `'converged'`. */
  readonly logMarginal: number;
  /** Its Monte Carlo error, from the iterative solver. */
  readonly logMarginalError?: number;
  /** Newton steps taken. */
  readonly iterations: number;
  readonly solver: SolverName;
  /** The cause of a failure and what to try, as data and in words; and why `'auto'` took or left a GPU. */
  readonly notes?: Note[];
  readonly message?: string;
}

export interface Marginal<H extends HyperSpec = HyperSpec> extends MarginalValue {
  /** On the natural scale. */
  readonly gradient: HyperValues<H>;
}

export interface LatentOptions extends Watching {
  /** New data, with the entries that `covariance` and `mean` read, or that change what `latent` returns. The model's own if left out. */
  readonly at?: Data;
  readonly covariance?: boolean;
  /** How many draws of θ. */
  readonly draws?: number;
  /** Also simulate observations for each draw. `logLikelihood` must use the library's `likelihoods`. */
  readonly predictive?: boolean;
  readonly seed?: number;
}

/** One field's part of `Latent`, in the field's shape. */
export interface FieldSummary {
  readonly mean: Nested;
  readonly sd: Nested;
  readonly draws?: Nested[];
}

/** θ given the data. Unless `status` is `'converged'`, it holds no numbers but NaN. */
export interface Latent {
  readonly status: Status;
  readonly mean: number[];
  readonly sd: number[];
  readonly covariance?: number[][];
  /** A row per draw. */
  readonly draws?: number[][];
  readonly predictive?: number[][];
  /** If the model has named fields. The rest then lists them one after another. */
  readonly fields?: Record<string, FieldSummary>;
  /** The cause of a failure and what to try, as data and in words; and why `'auto'` took or left a GPU. */
  readonly notes?: Note[];
  readonly message?: string;
}

/**
 * New data must have some entry of the model's. Any stricter and a valid program would be refused, as `at` may hold
 * more than the model reads.
 */
export type SharingAKey<At, D> = string extends keyof At | keyof D
  ? unknown
  : [keyof At & keyof D] extends [never]
    ? [keyof At] extends [never]
      ? unknown
      : { readonly [Name in keyof D]: Data[string] }
    : unknown;

export interface Model<H extends HyperSpec = HyperSpec, D extends Data = Data> {
  /** Under `'auto'` it becomes `'float64'` if a GPU fails. */
  readonly backend: BackendName;
  /** The adapter or processor that the backend runs on. */
  readonly device: string;
  readonly latentSize: number;
  readonly blockSize: number;
  /** What the model is, with every choice that was made for you, as plain data. */
  readonly description: Description;

  marginal(
    h: readonly HyperInput<H>[],
    options?: MarginalOptions & { gradient?: true },
  ): Promise<Marginal<H>[]>;
  marginal(
    h: readonly HyperInput<H>[],
    options: MarginalOptions,
  ): Promise<(MarginalValue & Partial<Marginal<H>>)[]>;
  marginal(h: HyperInput<H>, options?: MarginalOptions & { gradient?: true }): Promise<Marginal<H>>;
  marginal(h: HyperInput<H>, options: MarginalOptions): Promise<MarginalValue & Partial<Marginal<H>>>;

  latent<At extends Data>(
    h: HyperInput<H>,
    options?: LatentOptions & { start?: ArrayLike<number>; at?: At & SharingAKey<At, D> },
  ): Promise<Latent>;

  /** Frees the model's tensors. Calls in progress reject. */
  dispose(): void;
}

export interface FieldModel<
  H extends HyperSpec = HyperSpec,
  D extends Data = Data,
  F extends Fields = Fields,
> extends Model<H, D> {
  /** The shape of each field. */
  readonly fields: { readonly [Name in keyof F]: readonly number[] };

  latent<At extends Data>(
    h: HyperInput<H>,
    options?: LatentOptions & { start?: ArrayLike<number>; at?: At & SharingAKey<At, D> },
  ): Promise<Omit<Latent, 'fields'> & { readonly fields: Record<keyof F, FieldSummary> }>;
}
