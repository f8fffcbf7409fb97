/** A user's likelihood, tried on the fitted rows before there is a model. */
import type { OfRows } from '../../library/observation-models/record.js';
import type { Tensor } from '@tensorflow/tfjs';
import type { Hyperparameters } from '../../model/spec/hyperparameters.js';
import { range } from '../../support/arrays.js';
import { DataError } from '../../support/lazy.js';
import { sum } from '../../support/statistics.js';
import { BY_ROW } from './calls.js';
import { constantFitOf, type ConstantFit, type Sample } from './constant-fit.js';
import type { Core } from './core.js';
import { at, overRows, rowsAt, sampleOf, type OverRows, type Rows } from './sample.js';

interface Fitted {
  readonly sample: Sample;
  readonly fit: ConstantFit;
}

const agree = (a: number, b: number): boolean => !(Math.abs(a - b) > 1e-8 * (1 + Math.abs(a)));

export class Trial {
  /** The rows that the likelihood itself must account for, and a sample of them. */
  readonly places: readonly number[];
  readonly sampled: readonly number[];
  /** Whether all the outcomes are whole numbers of at least 0. */
  readonly isCounted: boolean;
  private readonly terms: OverRows;
  private last?: Fitted;

  /** `where` names a row for an error. */
  constructor(
    readonly core: Core,
    readonly hyper: Hyperparameters,
    readonly rows: Rows,
    hasExtraZeros: boolean,
    private readonly where: (row: number) => string,
  ) {
    const { y } = rows;
    const nonzero = range(y.length).filter((row) => y[row] !== 0);
    this.places = hasExtraZeros && nonzero.length > 0 ? nonzero : range(y.length);
    this.sampled = sampleOf(y, this.places);
    this.isCounted = y.every((value) => Number.isInteger(value) && value >= 0);
    // The library's likelihoods check the data as they are traced, and name a row by its place.
    if (!hasExtraZeros) overRows(core.asGiven, hyper, rows);
    this.terms = overRows(core.logLikelihood, hyper, rowsAt(rows, this.sampled));
  }

  /** `offset` is for all the rows. */
  fitWith(offset: Float64Array): Fitted {
    const { sampled, rows, terms, last } = this;
    const own = at(offset, sampled);
    if (last?.sample.offset.every((x, i) => x === own[i])) return last;
    const y = at(rows.y, sampled);
    const weights = rows.weights ? at(rows.weights, sampled) : y.map(() => 1);
    const sample = { y, offset: own, weights, terms };
    this.last = { sample, fit: constantFitOf(sample, this.hyper) };
    return this.last;
  }

  /** With no offset. Throws unless it has a likelihood, and each function keeps to its own row. */
  checkedFit(): ConstantFit {
    const { sample, fit } = this.fitWith(new Float64Array(this.rows.y.length));
    const eta = sample.offset.map((x, i) => x + fit.centre * (1 + 1e-3 * Math.sin(i)) + 1e-12 * i);
    if (fit.value === -Infinity) {
      const terms = sample.terms(eta, fit.hyper);
      const bad = Math.max(
        0,
        terms.findIndex((term) => !Number.isFinite(term)),
      );
      throw new DataError(
        `${this.where(this.sampled[bad])}: the likelihood's logLikelihood is ${terms[bad]} where the outcome is ${sample.y[bad]}. ` +
          'No constant predictor was found at which all rows have a finite one. Check that the outcomes are possible, ' +
          'and that each hyperparameter has its bounds, or give it an `init`.',
      );
    }
    const { asGiven, mean } = this.core;
    this.checkByRow('logLikelihood', asGiven, eta, fit.hyper);
    if (mean) this.checkByRow('mean', (_, ...rest) => mean(...rest), eta, fit.hyper);
    return fit;
  }

  /** The sample whole must give what it gives in three parts, of which one is a single row. */
  private checkByRow(name: string, define: OfRows<Tensor>, eta: Float64Array, h: Float64Array): void {
    const count = this.sampled.length;
    const valuesAt = (first: number, end: number): number[] => {
      if (first >= end) return [];
      const rows = rowsAt(this.rows, this.sampled.slice(first, end));
      return [...overRows(define, this.hyper, rows)(eta.slice(first, end), h)];
    };
    const third = Math.ceil(count / 3);
    const whole = valuesAt(0, count);
    const parts = [...valuesAt(0, 1), ...valuesAt(1, third), ...valuesAt(third, count)];
    const isSame =
      whole.length === parts.length
        ? whole.every((value, i) => agree(value, parts[i]) && Number.isNaN(value) === Number.isNaN(parts[i]))
        : agree(whole[0], sum(parts)) && !Number.isNaN(sum(parts));
    if (isSame) return;
    const ofSum =
      whole.length < count ? ' If it returns a scalar, that must be just the sum of the rows’ terms.' : '';
    throw new TypeError(
      `The likelihood's ${name} gives a row another value when the other rows change. ${BY_ROW}${ofSum}`,
    );
  }
}
