/** What `marginalMeans` returns, which is plain data. */
import type { Note } from '../../support/notes/note.js';

export interface Numbers {
  /** NaN, with a warning, if it is not estimable. For a posterior, the mean and sd of the draws. */
  readonly estimate: number;
  readonly standardError: number;
  /** Satterthwaite's, or infinite for Wald's intervals. NaN for a posterior. */
  readonly df: number;
  readonly lower: number;
  readonly upper: number;
}

export interface Test {
  /** t or z, on the link scale. It and `pValue` are NaN for a posterior. */
  readonly statistic: number;
  readonly pValue: number;
  /** For a posterior: the share of the draws in which the difference is above 0, or the ratio above 1. */
  readonly probability?: number;
}

export interface MarginalMean extends Numbers {
  /** Each factor's level is under its name. */
  readonly [column: string]: string | number | undefined;
}

export interface Contrast extends MarginalMean, Test {
  /** Such as `'A - B'`, or `'A / B'` for a ratio. */
  readonly contrast: string;
}

export interface MarginalMeans {
  /** The levels of the first of `of` change fastest, and those of `by` slowest. */
  readonly means: MarginalMean[];
  /** Empty unless some were asked for. */
  readonly contrasts: Contrast[];
  /** The columns that the rows have levels of. */
  readonly of: string[];
  readonly by: string[];
  readonly slope?: string;
  readonly level: number;
  readonly notes: Note[];
  readonly message?: string;
}
