/** A smooth's basis, laid over the rows that are fitted and kept for any others. */
import { weightedSums } from '../../../kernels/float64/at-once.js';
import { dot } from '../../algorithms/vectors.js';
import type { Frame } from '../../formula/frame.js';
import { errorAt, show } from '../../formula/syntax.js';
import { distinctIn, pointsAt, pointsIn, type Points } from '../../laplace/vecchia/points.js';
import { rowMajor } from '../../support/arrays.js';
import { Orthogonalised } from '../../formula/aliasing.js';
import { largest, quantile, smallest, sum } from '../../support/statistics.js';
import { listOf } from '../../support/words.js';
import type { Basis } from './basis.js';
import { cellsOf } from './cells.js';
import { cyclicBasis, naturalBasis } from './cubic.js';
import { penalisedPartOf } from './mixed-form.js';
import type { SmoothSettings } from './settings.js';
import { thinPlateBasis } from './thin-plate.js';

/** Up to this many distinct inputs are all knots of a thin plate spline, as in mgcv. */
const ALL_KNOTS = 2000;

/** Of more, so many are spread evenly among them, where mgcv takes 2,000 at random. */
const someKnots = (k: number, axes: number): number => Math.min(ALL_KNOTS, axes * Math.max(500, 10 * k));

/** The distinct points. On a line they are in order. */
function distinctPoints(points: Points): Points {
  if (points.axes > 1) return pointsAt(points, distinctIn(points).firstRows);
  const sorted = points.values.toSorted();
  return pointsIn(
    sorted.filter((x, i) => x !== sorted[i - 1]),
    1,
  );
}

const quantilesOf = (sorted: Float64Array, count: number): Float64Array =>
  new Float64Array(count).map((_, j) => quantile(sorted, j / (count - 1)));

function thinned(distinct: Points, count: number): Points {
  if (distinct.axes === 1) return pointsIn(quantilesOf(distinct.values, count), 1);
  const middles = Int32Array.from(cellsOf(distinct, count), (cell) => cell[cell.length >> 1]);
  return pointsAt(distinct, middles);
}

function knotsOf({ basis, k, knots }: SmoothSettings, distinct: Points): Points {
  if (basis === 'tp')
    return distinct.count > ALL_KNOTS ? thinned(distinct, someKnots(k, distinct.axes)) : distinct;
  if (knots?.length === k) return pointsIn(knots, 1);
  const withEnds = distinctPoints(pointsIn(Float64Array.from([...distinct.values, ...(knots ?? [])]), 1));
  return pointsIn(quantilesOf(withEnds.values, k), 1);
}

function basisOn(knots: Points, { basis, k }: SmoothSettings, centre: readonly number[]): Basis | undefined {
  if (basis === 'tp') return thinPlateBasis(knots, k, centre);
  return (basis === 'cr' ? naturalBasis : cyclicBasis)(knots.values);
}

function checkCount({ call, inputs, basis, k, isKGiven, knots }: SmoothSettings, count: number): void {
  const isWithinCycle = basis === 'cc' && knots !== undefined;
  const most = count + Number(isWithinCycle);
  if (k <= most) return;
  const names = listOf(inputs.map(show));
  const has = `${names} ${inputs.length > 1 ? 'have' : 'has'} ${count} distinct ${count > 1 ? 'values' : 'value'}`;
  if (most < (basis === 'cc' ? 4 : inputs.length + 2))
    throw errorAt(call, `${has}, and that is too few for a smooth. Use a slope or a factor.`);
  throw errorAt(
    call,
    `${has}, too few for ${isKGiven ? '' : 'the default '}k = ${k}. Write k = ${most} or less.`,
  );
}

function refuseUneven({ call, basis }: SmoothSettings): never {
  const other = basis === 'tp' ? ' For one input, bs = "cr" may serve.' : '';
  throw errorAt(
    call,
    `the inputs are spread too unevenly for this basis, as when one lies far out. Transform them, or lower k.${other}`,
  );
}

export class FittedBasis {
  readonly points: Points;
  readonly distinct: number;
  readonly knots: Points;
  /** The mean of each input. */
  readonly centre: readonly number[];
  /** The number of penalised functions. */
  readonly size: number;
  private readonly basis: Basis;
  private readonly combinations: readonly Float64Array[];
  private readonly known = new WeakMap<Frame, Float64Array[]>();

  constructor(
    private readonly settings: SmoothSettings,
    fitted: Frame,
    weights: Float64Array,
    isCentred: boolean,
  ) {
    const inputs = settings.inputs.map((input) => fitted.numbers(input));
    this.points = pointsIn(rowMajor(inputs), inputs.length);
    this.centre = inputs.map((input) => dot(input, weights) / sum(weights));
    const distinct = distinctPoints(this.points);
    this.distinct = distinct.count;
    checkCount(settings, distinct.count);
    this.checkInputs(fitted);
    this.knots = knotsOf(settings, distinct);
    this.basis = basisOn(this.knots, settings, this.centre) ?? refuseUneven(settings);
    const columns = this.basis.at(this.points);
    this.combinations =
      penalisedPartOf(this.basis, { columns, weights, isCentred }) ?? refuseUneven(settings);
    this.size = this.combinations.length;
    this.known.set(fitted, weightedSums(this.combinations, columns));
  }

  /** Each input less its mean. A cycle has none. */
  linesAt(frame: Frame): Float64Array[] {
    const { basis, inputs } = this.settings;
    if (basis === 'cc') return [];
    return inputs.map((input, axis) => frame.numbers(input).map((x) => x - this.centre[axis]));
  }

  /** The penalised functions. */
  columnsAt(frame: Frame): Float64Array[] {
    let columns = this.known.get(frame);
    if (!columns) {
      const inputs = this.settings.inputs.map((input) => frame.numbers(input));
      columns = weightedSums(this.combinations, this.basis.at(pointsIn(rowMajor(inputs), inputs.length)));
      this.known.set(frame, columns);
    }
    return columns;
  }

  private checkInputs(fitted: Frame): void {
    const { call, inputs, basis, knots } = this.settings;
    const first = fitted.numbers(inputs[0]);
    const least = smallest(first);
    const greatest = largest(first);
    if (basis === 'cc' && knots && (least < knots[0] || greatest > knots[knots.length - 1]))
      throw errorAt(
        call,
        `${show(inputs[0])} runs from ${least} to ${greatest}, and the knots must cover that.`,
      );
    if (inputs.length === 1) return;
    const ones = new Float64Array(fitted.rows).fill(1);
    if (new Orthogonalised([ones, ...this.linesAt(fitted)]).aliased.length > 0)
      throw errorAt(
        call,
        'the inputs lie along one straight line, so they make no surface. Use one of them.',
      );
  }
}
