/** A sparse prior and a likelihood of predictors, with the symbolic work that is done once for them. */
import type { Tensor } from '@tensorflow/tfjs';
import { identity } from '../../../kernels/sparse/matrix.js';
import { derivativesOf, isQuadratic } from '../../autodiff/likelihood.js';
import type { Predictors } from '../../autodiff/predictors.js';
import { reshape } from '../../trace/primitives.js';
import { pivotedRoot } from '../method/matrices.js';
import type { Problem, Tensors } from '../method/problem.js';
import { sizesOfDiagonal, type Factors, type LinearSystem } from './linear-system.js';
import type { SparsePrior } from './prior.js';
import { rowPatternOf, type RowPattern } from './row-pattern.js';
import type { Rows } from './rows.js';
import { SparseSystem } from './system.js';

/** A prior as a function of h. `pattern` is its value at some h, of which only the positions may be used. */
export interface PriorFunction {
  readonly pattern: SparsePrior;
  at(hyper: Tensor): SparsePrior;
}

/** Q's values, M's, and with a process the root of its K. */
export type Matrices = Tensors<'Q' | 'M'> & Tensors;

/** Makes what solves with H, and has its inverse wherever one of these patterns needs it. */
export type Method = (
  prior: SparsePrior,
  patterns: readonly RowPattern[],
  isQuadratic: boolean,
) => LinearSystem;

/** H has at most one negative eigenvalue for each constraint, but it can take a few pins to remove each. */
const MOST_SPARE_PINS = 12;

export function byFactor(
  prior: SparsePrior,
  patterns: readonly RowPattern[],
  isQuadratic: boolean,
  mostWork?: number,
): SparseSystem {
  const { precision, constraints, process } = prior;
  const k = constraints.pins.length;
  const sparePins = k === 0 || isQuadratic ? 0 : Math.min(2 * k + 2, MOST_SPARE_PINS);
  return new SparseSystem(precision, constraints, patterns, process?.columns, sparePins, mostWork);
}

export class SparseProblem {
  readonly system: LinearSystem;
  /** Of M, of C and of the `others`. */
  private readonly patterns: readonly RowPattern[];
  /** M, and C. */
  readonly rows: Rows;
  readonly loadings: Rows;
  /** Those of `others`. */
  readonly otherRows: Rows[];
  /** For each of the prior's determinants. */
  readonly determinants: SparseSystem[];
  /** The shape of η. */
  readonly vector: number[];
  readonly blockSize: number;
  readonly hyperSize: number;
  readonly latentSize: number;
  /** Of η and h. */
  readonly logLikelihood: Problem['logLikelihood'];
  readonly derivatives: Problem['derivatives'];
  /** Whether W depends on h alone, so that one factor serves every step. */
  readonly isQuadratic: boolean;

  /** `mean` is θ's, which the likelihood adds itself. A will be known wherever the `others` need it too. `known` are the first patterns, if they are made. */
  constructor(
    readonly prior: PriorFunction,
    readonly predictors: Predictors,
    readonly mean: (hyper: Tensor) => Tensor,
    method: Method,
    others: readonly Predictors[] = [],
    known: readonly RowPattern[] = [],
  ) {
    const { loadings: C, determinants, process } = prior.pattern;
    const { graph, blockSize } = predictors;
    const shapes = graph.inputs.map(({ shape }) => shape);
    this.vector = [...shapes[0]];
    this.blockSize = blockSize;
    this.hyperSize = shapes[1][0];
    this.latentSize = C.height;
    this.logLikelihood = (eta, hyper) => graph.call(eta, hyper)[0];
    this.derivatives = derivativesOf(this.logLikelihood, blockSize);
    this.isQuadratic = isQuadratic(this.derivatives, shapes);
    const itself = {
      Z: identity(C.height),
      blockSize: 1,
      curvedBlocks: C.height,
    };
    const patterns = [predictors, itself, ...others].map(
      (each, i) => known[i] ?? rowPatternOf(each, C, process?.columns),
    );
    this.patterns = patterns;
    this.system = method(prior.pattern, patterns, this.isQuadratic);
    [this.rows, this.loadings, ...this.otherRows] = patterns.map((pattern) => this.system.rowsOf(pattern));
    this.determinants = determinants.map((each) => new SparseSystem(each.precision));
  }

  /** The same problem, with A known wherever these predictors need it too. */
  widenedFor(others: Predictors, method: Method): SparseProblem {
    return new SparseProblem(
      this.prior,
      this.predictors,
      this.mean,
      method,
      [others],
      this.patterns.slice(0, 2),
    );
  }

  matricesOf({ precision, loadings, process }: SparsePrior): Matrices {
    const M = this.rows.valuesFrom(loadings.values);
    return { Q: precision.values, M, ...(process && { rootOfK: pivotedRoot(process.covariance) }) };
  }

  /** `failed` is a factor of the same H, at whose failed pivots the spare pins then go. */
  factorise(state: Matrices, W: Tensor, failed?: Tensor): Factors & Tensors<'logDet' | 'definite'> {
    return this.system.factorise(state, state.Q, { rows: this.rows, M: state.M, W }, failed);
  }

  sizesOfDiagonal({ Q, M }: Matrices, W: Tensor): Tensor {
    return sizesOfDiagonal(this.system, Q, { rows: this.rows, M, W });
  }

  /** η = Mv */
  predictorsAt(state: Matrices, v: Tensor): Tensor {
    return reshape(this.rows.times(state.M, this.system.expand(state, v)), this.vector);
  }

  /** Mᵀy */
  pulledBack(state: Matrices, y: Tensor): Tensor {
    return this.system.contract(state, this.rows.transposeTimes(state.M, y));
  }

  /** C's values, as `loadings` takes them. */
  loadingsAt(hyper: Tensor): Tensor {
    return this.loadings.valuesFrom(this.prior.at(hyper).loadings.values);
  }

  /** θ, with its mean, for each row v. */
  latentAt(state: Tensors, hyper: Tensor, v: Tensor): Tensor {
    return this.loadings.times(this.loadingsAt(hyper), this.system.expand(state, v)).add(this.mean(hyper));
  }

  /** η, from a θ that has its mean. */
  predictorsOf(theta: Tensor, hyper: Tensor): Tensor {
    return reshape(this.rows.predictorsOf(theta.flatten().sub(this.mean(hyper))), this.vector);
  }
}
