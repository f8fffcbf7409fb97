/** The result of `optimize`, which is plain data. */
import type { Endpoint } from '../algorithms/search/local/endpoint.js';
import type { Outcomes } from '../model/spec/outcomes.js';
import type { HyperSpec, HyperValues } from '../model/spec/types.js';
import type { Note } from '../support/notes/note.js';

export interface Covariance {
  /** As in `Fit.draws`: `alpha`, `beta[0]`, … Fixed values are left out. */
  readonly names: string[];
  /** NaN in the row and column of an estimate that has no standard error. */
  readonly values: number[][];
  /** A row per name, whose products are `values`. It keeps the digits that they lose when correlations are near ±1. */
  readonly root: number[][];
  /** A row per name, and a column per direction in which the estimates could move with no loss. */
  readonly flat: number[][];
}

export interface LocalMaximum<H extends HyperSpec = HyperSpec> {
  readonly hyper: HyperValues<H>;
  readonly logMarginal: number;
  /** How many of the starts led to it. */
  readonly starts: number;
  /** If there are several, this is set on the one that `init` led to. */
  readonly fromInit?: true;
}

export interface SearchStep<H extends HyperSpec = HyperSpec> {
  /** The start that it belongs to, counted from 1. */
  readonly start: number;
  /** What was decided, as a short name and in words. Later releases may add names. */
  readonly code: string;
  readonly text: string;
  /** Where the search then was, and the log marginal there plus any log prior that counts. That is NaN if the model fails. */
  readonly hyper: HyperValues<H>;
  readonly value: number;
}

export interface Optimum<H extends HyperSpec = HyperSpec> {
  readonly status: Endpoint['ending'];
  /** The estimate; or, on failure, the best point reached. */
  readonly hyper: HyperValues<H>;
  /** At the estimate, without the prior. NaN unless `status` is `'converged'`. */
  readonly logMarginal: number;
  /** Its Monte Carlo error, from the iterative solver. */
  readonly logMarginalError?: number;
  /** On the natural scale. 0 for a fixed value, and NaN, with a `message`, where there is none. */
  readonly standardErrors: HyperValues<H>;
  /** Of the estimates, on the natural scale. Empty if the fit failed, or with `standardErrors: false`. */
  readonly covariance: Covariance;
  /** The distinct maxima that the starts reached, best first by marginal × prior. */
  readonly maxima: LocalMaximum<H>[];
  /** The number of values that were estimated, less one for each ridge. */
  readonly parameters: number;
  /** 2 × `parameters` − 2 × `logMarginal` */
  readonly aic: number;
  /** Whether a prior moved the estimate from the maximum of the likelihood. */
  readonly hasPrior: boolean;
  /** A digest of the observations, by which `compare` knows that two fits share them. */
  readonly outcomes: Outcomes;
  /** From a regression with `reml`: a digest of the fixed effects' columns, which fits must share to be compared. */
  readonly restrictedTo?: string;
  /** The nodes an axis, if the likelihood was by quadrature; and how far `logMarginal` is then above the Laplace approximation. */
  readonly quadrature?: number;
  readonly quadratureCorrection?: number;
  /** If it is by Vecchia's approximation: of what, and with how many neighbours. */
  readonly vecchia?: string;
  /** Set unless it is the Hessian. */
  readonly curvature?: 'gauss-newton';
  /** Set if the Laplace approximation has no error for this model. */
  readonly isExact?: true;
  /** Set by `carryOver`: the values are another fit's, and are taken as known. */
  readonly isHeld?: true;
  readonly iterations: number;
  /** With `log: true`, the search's decisions, start by start. */
  readonly log?: SearchStep<H>[];
  /** What was chosen for the user, and any reason for doubt. `message` has the warnings among them, in words. */
  readonly notes: Note[];
  readonly message?: string;
}

/** To follow its log marginal. */
export const wordsForError = ({ logMarginalError: error }: Pick<Optimum, 'logMarginalError'>): string =>
  error === undefined ? '' : `, with a Monte Carlo error of ${error.toPrecision(2)}`;
