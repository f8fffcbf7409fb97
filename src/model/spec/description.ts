/** What a model is, with every choice that was made for the user, as plain data. */
import type { Note } from '../../support/notes/note.js';
import type { TermDescription } from './term-description.js';

export interface ColumnDescription {
  readonly name: string;
  /** What it was read as. `'labels'` are the levels of a factor, or groups. */
  readonly kind: 'numbers' | 'logical' | 'dates' | 'labels';
  /** In order. */
  readonly levels?: readonly string[];
}

export const UNKNOWN_LINK = 'unknown';

export interface LikelihoodDescription {
  /** As it was given, such as `'poisson'`. One's own is `'custom'`, unless it has a `name`. */
  readonly name: string;
  /** `'unknown'` for one's own likelihood, unless its mean shows a usual link. */
  readonly link: string;
  /** Whether it was left to the default. */
  readonly isDefault: boolean;
  /** What a formula made of it, such as `'zero-inflated poisson, weighted'`, or `'bernoulli'` for a binomial with no trials. */
  readonly label?: string;
  /** Whether it gives probabilities, and not densities. Left out if that is not known. */
  readonly isDiscrete?: boolean;
  /** Set if the `zero` formula gives the whole chance of a zero. */
  readonly isHurdle?: true;
  /** The columns that one's own likelihood reads, if any, besides the outcome and its trials. */
  readonly reads?: readonly string[];
  /** Which of two labels counts as 1, or the order of several, in a sentence. */
  readonly remark?: string;
}

export interface RowsDescription {
  readonly given: number;
  readonly fitted: number;
  /** The indices of those that were left out for a missing value, and for a weight of 0. */
  readonly incomplete: readonly number[];
  readonly weightless: readonly number[];
  /** If any were: a digest of the outcome in all the given rows, which tells whether two models had the same rows to choose from. */
  readonly digest?: string;
}

interface FixedEffectsDescription {
  /** The coefficients of the main formula. */
  readonly names: readonly string[];
  /** The terms that were added to it, and the columns that were dropped as aliased. */
  readonly added: readonly string[];
  readonly dropped: readonly string[];
  /** Whether they are integrated out, by REML. */
  readonly reml: boolean;
}

/** The part that is known where the spec is made. */
export interface SpecDescription {
  /** The function that made the spec, or `'custom'` if it was written or changed by hand. */
  readonly kind: 'regression' | 'gaussianProcess' | 'custom';
  /** Of a regression, as R would print them. */
  readonly formula?: string;
  readonly zero?: string;
  readonly dispersion?: string;
  readonly likelihood?: LikelihoodDescription;
  /** Of a `gaussianProcess`. */
  readonly kernel?: string;
  readonly rows?: RowsDescription;
  /** Those that the model reads. */
  readonly columns: readonly ColumnDescription[];
  readonly fixedEffects?: FixedEffectsDescription;
  readonly terms: readonly TermDescription[];
  /** Every fit of the model repeats these. */
  readonly notes: readonly Note[];
}

export interface HyperDescription {
  readonly name: string;
  /** The elements that are held, by their names in tables, with their values. */
  readonly fixed: Record<string, number>;
  /** Left out if it has none, or if all of it is held. */
  readonly prior?: {
    readonly text: string;
    /** A prior that counts in the samplers alone is left out by `optimize` and `profile`. */
    readonly counts: 'always' | 'in the samplers';
  };
}

export interface Description extends SpecDescription {
  readonly hyper: readonly HyperDescription[];
  /** Whether the spec has a `logPrior`, which always counts. */
  readonly hasJointPrior: boolean;
}
