/** The record of a likelihood, which is all that `regression` and `gaussianProcess` know about it. */
import type { Tensor } from '@tensorflow/tfjs';
import type { HyperSpec, Prior } from '../../model/spec/types.js';
import type { Note } from '../../support/notes/note.js';
import type { Random } from '../../support/random.js';
import type { Support } from '../define.js';
import type { Extent, Observations } from '../extents.js';
import type { Tails } from '../likelihoods/continuous.js';
import type { Link } from '../links.js';

export type Named = Readonly<Record<string, Tensor>>;

/** Of the outcome, the linear predictor, the hyperparameters and the data, with a result for each row. */
export type OfRows<Result> = (y: Tensor, eta: Tensor, h: Named, d: Named) => Result;

/**
 * A likelihood for `regression`. `eta` is the linear predictor, with its offsets. `d` holds the data's numeric columns
 * by name. Each row's result must depend on that row alone.
 */
export interface OwnLikelihood {
  /** Its hyperparameters, as in a spec. */
  readonly hyper?: HyperSpec;
  /** A term for each row, or their sum. */
  readonly logLikelihood: (y: Tensor, eta: Tensor, h: Named, d: Named) => Tensor;
  /** The mean of y. It is found for you if `logLikelihood` is just one call to the library's `likelihoods`. */
  readonly mean?: (eta: Tensor, h: Named, d: Named) => Tensor;
  /** One outcome for one row, in plain numbers. `random` draws from [0, 1). It is found for you as `mean` is. */
  readonly simulate?: (
    eta: number,
    h: Readonly<Record<string, number>>,
    d: Readonly<Record<string, number>>,
    random: Random,
  ) => number;
  /** The positive hyperparameter that a dispersion formula replaces. By default the only one, if there is just one. */
  readonly dispersion?: string;
  /** For tables and reports. */
  readonly name?: string;
}

/** A column of the data that a user's likelihood reads. */
export interface ReadColumn {
  readonly name: string;
  /** Its key in the spec's data, and so in the record's `d`. */
  readonly entry: string;
  /** Whether `simulate` reads it. */
  readonly isSimulated: boolean;
}

export interface ObservationModel extends OwnLikelihood {
  readonly name: string;
  readonly link: Link;
  /** A scale on which the mean has no bounds, for its intervals, if `link` is not one. */
  readonly meanLink?: Link;
  /** Where the outcomes lie on the scale of `eta`. */
  readonly extent: (observations: Observations, link: Link) => Extent;
  /** Default priors for `hyper`, from whose middles searches start. */
  readonly priors?: (extent: Extent) => Record<string, Prior>;
  /** Where a search starts the dispersion, if the data say more than its prior's middle does. */
  readonly startOfDispersion?: (extent: Extent, middle: number) => number;
  /** The column that scales its mean, if it takes one. */
  readonly size?: 'trials' | 'exposure';
  readonly columns?: readonly ReadColumn[];
  /** The outcomes that it allows, if its call to the library does not say. */
  readonly support?: Support;
  /** If it takes trials: the name of the likelihood of an outcome that has none, and is 0 or 1. */
  readonly binary?: string;
  /** If it can have extra zeros: the terms when their chance has the logit `h.logitZero`. */
  readonly zeroInflated?: OfRows<Tensor>;
  /** If it can be censored. */
  readonly tails?: OfRows<Tails>;
  readonly isDiscrete?: boolean;
  /** Whether that could not be told. */
  readonly mayBeDiscrete?: boolean;
  /** Whether its log is quadratic in `eta`. */
  readonly isQuadratic?: boolean;
  /** Whether its dispersion is the scale of a noise that is added to `eta`. */
  readonly hasNoise?: boolean;
  /** Whether it can give a model several maxima, as heavy tails do: one for each set of rows that could be the outliers. */
  readonly hasManyMaxima?: boolean;
  /** Whether it may have no value where `eta` is 0, as under an inverse link. */
  readonly mayFailAtZero?: boolean;
  /** Doubts about its fitness for these outcomes, which the notes call `outcome`. */
  readonly notesOn?: (y: Float64Array, outcome: string) => Note[];
  /** What the inverse link of `eta` gives, where that is not the mean of the outcome, as a plural. */
  readonly inverseLinkGives?: (outcome: string) => string;
  /** An observation's variance on the scale of `eta`, where that is known better than from its moments. */
  readonly linkVariance?: { readonly of: (dispersion: number) => number; readonly words?: string };
  /** If it has no such variance, and so no intraclass correlation: a clause that says why. */
  readonly whyNoLinkVariance?: string;
}

/** A built-in record takes its name from its key. */
export type Records = Record<string, Omit<ObservationModel, 'name'>>;

export const POSITIVE_HYPER = { lower: 0 } as const;
