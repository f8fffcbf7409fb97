/** The coefficients of a formula: hyperparameters, or under REML a field with no prior. */
import type { Tensor } from '@tensorflow/tfjs';
import { combined, dot } from '../algorithms/vectors.js';
import { Orthogonalised } from '../formula/aliasing.js';
import type { Design, DesignTerm } from '../formula/design.js';
import type { Frame } from '../formula/frame.js';
import { normal } from '../library/likelihoods/index.js';
import type { Prior } from '../model/spec/types.js';
import { rowMajor } from '../support/arrays.js';
import { digestOf } from '../support/digest.js';
import { sum } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { fromValues } from '../trace/primitives.js';
import { productWith, times } from './products.js';
import { WEAK } from './terms/term.js';

/** Under REML, a column with less than this share of its length left by the earlier ones is replaced by that part. */
const ILL_CONDITIONED = 0.05;

/** Of a column's square, the share that rounding may leave after least squares. */
const ROUNDING = 1e-12;

/** A new row breaks a relation between the fitted columns if it misses it by this share of its terms. */
const BROKEN = 1e-6;

/** From the columns of an upper triangle, each down to its diagonal. */
const squareOf = (columns: readonly Float64Array[]): Float64Array =>
  rowMajor(columns.map((column) => new Float64Array(columns.length).map((_, i) => column[i] ?? 0)));

interface FixedEffectsOptions {
  readonly hasCutpoints?: boolean;
  readonly reml?: boolean;
  /** Of the rows, all above 0. */
  readonly weights?: Float64Array;
  /** The terms, at the end of the design, that are the unpenalised parts of smooths. */
  readonly ofSmooths?: readonly string[];
}

export class FixedEffects {
  /** Of the coefficients, and of the term that each belongs to. */
  readonly names: readonly string[];
  readonly terms: readonly string[];
  /** The first of the names: all but those of smooths, whose slopes mean nothing without the rest of their curves. */
  readonly parametric: readonly string[];
  readonly parametricTerms: readonly DesignTerm[];
  /** The parametric columns that were dropped. */
  readonly aliased: readonly string[];
  /** Of the columns times the roots of the rows' weights, so that a weight of 2 is a repeated row. */
  private readonly qr: Orthogonalised;
  private readonly roots?: Float64Array;
  private readonly totalWeight: number;
  private readonly fittedColumns: Float64Array[];
  /** 1 if cutpoints take the place of the intercept, which then counts only in finding aliases. */
  private readonly first: number;
  /** The columns of T, where β = Tθ. It is a unit triangle, so it leaves θ's flat prior as it is. */
  private readonly basis?: Float64Array[];

  constructor(
    readonly design: Design,
    private readonly fitted: Frame,
    { hasCutpoints = false, reml = false, weights, ofSmooths = [] }: FixedEffectsOptions,
  ) {
    this.roots = weights?.map(Math.sqrt);
    this.totalWeight = weights ? sum(weights) : fitted.rows;
    this.fittedColumns = design.columnsAt(fitted);
    this.qr = new Orthogonalised(this.fittedColumns.map((column) => this.weighted(column)));
    this.first = Number(hasCutpoints);
    const kept = this.qr.kept.slice(this.first);
    this.names = kept.map((column) => design.names[column]);
    this.terms = kept.map((column) => design.terms[column]);
    const isParametric = (column: number): boolean => !ofSmooths.includes(design.terms[column]);
    const dropped = this.qr.aliased.map(({ column }) => column);
    this.parametric = kept.filter(isParametric).map((column) => design.names[column]);
    this.parametricTerms = design.structure.filter(({ label }) => !ofSmooths.includes(label));
    this.aliased = dropped.filter(isParametric).map((column) => design.names[column]);
    const shared = dropped.filter((column) => !isParametric(column)).map((column) => design.names[column]);
    if (shared.length > 0)
      fitted.notes.add(
        'line-of-smooth-shared',
        `Dropped ${listOf(shared, 6)}, which other terms already have. The fit is the same, but those terms' own ` +
          'estimates and tests then depend on how the curve is divided between them.',
      );
    if (this.aliased.length > 0)
      fitted.notes.add(
        'aliased-columns',
        `Dropped ${listOf(this.aliased, 12)}, which the data cannot tell apart from the other columns of the model (aliased).`,
      );
    if (!reml) return;
    const { R } = this.qr;
    this.basis = this.qr
      .inverse()
      .map((column, j) => {
        const isWeak = !hasCutpoints && R[j][j] < ILL_CONDITIONED * Math.hypot(...R[j]);
        return column.map((x, i) => (i === j ? 1 : isWeak ? x * R[j][j] : 0)).slice(this.first);
      })
      .slice(this.first);
  }

  /** Whether a column holds more than 0 and 1. */
  get hasSlopes(): boolean {
    return this.fittedColumns.some((column) => column.some((x) => x !== 0 && x !== 1));
  }

  private weighted(column: Float64Array): Float64Array {
    const { roots } = this;
    return roots ? column.map((x, row) => x * roots[row]) : column;
  }

  /** The fit to a vector with a value for each row. The residuals are scaled so that their mean square is the weighted one. */
  leastSquares(y: Float64Array): { coefficients: Float64Array; residuals: Float64Array } {
    const { coefficients, residuals } = this.qr.leastSquares(this.weighted(y));
    const scale = Math.sqrt(y.length / this.totalWeight);
    return { coefficients: coefficients.slice(this.first), residuals: residuals.map((x) => x * scale) };
  }

  /**
   * Zellner's g-prior around a constant predictor: each orthonormal column adds the same variance, so it is equally weak
   * in any units, and wherever a covariate's zero is.
   */
  weakPrior(centre: number, spread: number, start: Float64Array): Prior {
    const { coefficients } = this.leastSquares(new Float64Array(this.fitted.rows).fill(centre));
    const R = this.qr.R.slice(this.first).map((column) =>
      column.slice(this.first).map((x) => x / (WEAK * spread * Math.sqrt(this.totalWeight))),
    );
    const root = squareOf(R);
    const logDet = sum(R.map((column, j) => Math.log(column[j])));
    return {
      lower: -Infinity,
      upper: Infinity,
      typical: Array.from(start),
      description: `Normal, with sd ${Number((WEAK * spread).toPrecision(3))} for each standardised, orthogonal column`,
      logDensity: (beta) =>
        normal(times(root, beta.sub(fromValues(coefficients))), 0, 1)
          .sum()
          .add(fromValues([logDet], [])),
    };
  }

  /** The sd of the predictor's mean under that prior, in units of its scale, if there is no intercept to hold it. */
  get leverageOfOrigin(): number {
    return Math.sqrt(this.totalWeight * sum(this.qr.inverse().map((column) => column[0] ** 2)));
  }

  /** β, from the hyperparameter or the field. */
  coefficientsFrom(x: Tensor): Tensor {
    return this.basis ? times(squareOf(this.basis), x) : x;
  }

  /** The weights on the hyperparameter or the field that make the same sum as these on β. */
  onCoordinates(weights: Float64Array): Float64Array {
    return this.basis ? Float64Array.from(this.basis, (column) => dot(column, weights)) : weights;
  }

  /** β in numbers, from the hyperparameter's or the field's. */
  fromCoordinates(x: Float64Array): Float64Array {
    if (!this.basis) return x;
    const beta = new Float64Array(x.length);
    this.basis.forEach(
      (column, j) => x[j] !== 0 && column.forEach((weight, i) => (beta[i] += weight * x[j])),
    );
    return beta;
  }

  /** Xβ at the fitted rows. */
  fittedValues(beta: Float64Array): Float64Array {
    const columns = this.qr.kept.slice(this.first).map((column) => this.fittedColumns[column]);
    return combined(new Float64Array(this.fitted.rows), columns, beta);
  }

  /** A row for each coefficient, whose products are (XᵀX)⁻¹. */
  leastSquaresRoot(): Float64Array[] {
    const inverse = this.qr.inverse();
    return inverse.map((_, i) => Float64Array.from(inverse, (column) => column[i] ?? 0)).slice(this.first);
  }

  /** The weights on β of a row with all the design's columns. Undefined if its value depends on an aliased column. */
  weightsOf(row: Float64Array): Float64Array | undefined {
    if (this.breaksRelation((column) => row[column])) return undefined;
    return Float64Array.from(this.qr.kept.slice(this.first), (column) => row[column]);
  }

  /** Whether a row breaks a relation that the fitted rows keep. */
  private breaksRelation(entry: (column: number) => number): boolean {
    const { aliased, kept, R } = this.qr;
    return aliased.some(({ column, weights }) => {
      const terms = [-entry(column), ...weights.map((weight, j) => weight * entry(kept[j]))];
      const typical =
        Math.hypot(...weights.map((weight, j) => weight * R[j][j])) / Math.sqrt(this.totalWeight);
      return Math.abs(sum(terms)) > BROKEN * (sum(terms.map(Math.abs)) + typical);
    });
  }

  /** Whether some combination of its columns is this one. */
  spans(column: Float64Array): boolean {
    const { residuals } = this.leastSquares(column);
    return dot(residuals, residuals) < ROUNDING * dot(column, column);
  }

  /** Equal for two models with the same columns in any order. `standIns`, by name, must differ from theirs by other columns. */
  digest(standIns: ReadonlyMap<string, Float64Array> = new Map()): string {
    const columns = this.qr.kept.map(
      (column) => standIns.get(this.design.names[column]) ?? this.fittedColumns[column],
    );
    const digests = columns.map((column) => digestOf(Float32Array.from(column)));
    return digestOf(Float32Array.from(digests.toSorted(), (digest) => parseInt(digest, 16)));
  }

  /** Xβ at some rows; and those of them at which it depends on an aliased column, and so is not known. */
  at(frame: Frame): { value: (x: Tensor) => Tensor; unknown: number[] } {
    const all = frame === this.fitted ? this.fittedColumns : this.design.columnsAt(frame);
    const kept = this.qr.kept.map((column) => all[column]);
    const isBroken = (row: number): boolean => this.breaksRelation((column) => all[column][row]);
    const own = kept.slice(this.first);
    const columns =
      this.basis?.map((weights, j) =>
        weights.some((weight, i) => weight !== Number(i === j))
          ? combined(new Float64Array(frame.rows), own.slice(0, j + 1), weights)
          : own[j],
      ) ?? own;
    return {
      value: productWith(columns),
      unknown: frame === this.fitted ? [] : [...Array(frame.rows).keys()].filter(isBroken),
    };
  }
}
