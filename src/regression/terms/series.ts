/** `ar1(t)`, `rw1(t)` and `rw2(t)`, each alone or as `ar1(t, by = g)`. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Frame } from '../../formula/frame.js';
import {
  argumentsOf,
  errorAt,
  isOperation,
  namesIn,
  show,
  type Call,
  type Expression,
} from '../../formula/syntax.js';
import { asFactor, isFactor, type Vector } from '../../formula/values.js';
import * as fields from '../../library/fields/index.js';
import { typicalVariance, variancesOfWalk } from '../../library/fields/series.js';
import * as priors from '../../library/priors.js';
import { DataError } from '../../support/lazy.js';
import { fromValues, select } from '../../trace/primitives.js';
import { take } from '../../trace/sparse.js';
import {
  deviations,
  groupingBy,
  groupsAt,
  type Effect,
  type LatentTerm,
  type Named,
  type Setting,
} from './term.js';
import { timeGridOf } from './time-grid.js';

/** The order of each one's walk. */
export const SERIES = { ar1: 0, rw1: 1, rw2: 2 } as const;

const orderOf = ({ name }: Call) => SERIES[name as keyof typeof SERIES];

function partsOf(call: Call): { time: Expression; by?: Expression } {
  const { t, by } = argumentsOf(call, ['t', 'by']) as { t: Expression; by?: Expression };
  return isOperation(t, '|') && !by ? { time: t.operands[0], by: t.operands[1] } : { time: t, by };
}

/**
 * A walk has no level of its own, nor for order 2 a slope, so the fixed effects must. These are the ones that it needs:
 * by group too, unless a group term is already there for those groups.
 */
export function fixedEffectsFor(call: Call, frame: Frame, grouped: readonly string[]): Expression[] {
  const [{ time, by }, order] = [partsOf(call), orderOf(call)];
  const inside = (name: string, value: Expression): Expression => ({ ...call, name, args: [{ value }] });
  const slope = order === 2 ? [time.kind === 'operation' ? inside('I', time) : time] : [];
  if (order === 0 || !by || grouped.includes(show(by))) return slope;
  const isLabels =
    isFactor(frame.evaluate(by, true)) &&
    frame.factor(by).labels.some((label) => Number.isNaN(Number(label)));
  const group = isLabels || by.kind === 'call' ? by : inside('factor', by);
  return order === 1 ? [group] : [{ ...call, kind: 'operation', operator: '*', operands: [...slope, group] }];
}

/** Where each row is: its group's nearest fitted value, the one before that, and how many steps beyond it the row lies. */
interface Places {
  readonly nearest: Int32Array;
  readonly previous: Int32Array;
  readonly beyond: Float64Array;
}

/** Each kind's mean and variance beyond its ends, the latter as a multiple of sd². */
function forecastOf(
  order: number,
  steps: number,
  { nearest, previous, beyond }: Places,
  phi: (h: Named) => Tensor,
) {
  const decay = (h: Named): Tensor => phi(h).pow(fromValues(beyond));
  if (order === 0)
    return {
      mean: (theta: Tensor, h: Named): Tensor => take(theta, nearest).mul(decay(h)),
      variance: (h: Named): Tensor => decay(h).square().neg().add(1),
    };
  const typical = typicalVariance(steps, order);
  const slope = (theta: Tensor): Tensor => take(theta, nearest).sub(take(theta, previous));
  return {
    mean: (theta: Tensor): Tensor =>
      order === 1 ? take(theta, nearest) : take(theta, nearest).add(slope(theta).mul(fromValues(beyond))),
    variance: (): Tensor =>
      fromValues(beyond.map((k) => (order === 1 ? k : (k * (k + 1) * (2 * k + 1)) / 6) / typical)),
  };
}

export function seriesTerm(call: Call, { frame: fitted, names, scale }: Setting): LatentTerm {
  const [{ time, by }, order, text] = [partsOf(call), orderOf(call), show(call)];
  const times = { ...(fitted.variable(time) as Vector), values: fitted.numbers(time) };
  if (new Set(times.values).size < Math.max(2, order + 1))
    throw errorAt(time, `${call.name}() needs at least ${Math.max(2, order + 1)} distinct times.`);
  const grid = timeGridOf(times);
  if (!grid)
    throw errorAt(
      time,
      `${call.name}() needs times that are whole numbers of one step apart, and these are irregular. Round them, or ` +
        `use gp(${show(time)}, kernel = "${order === 2 ? 'matern32' : 'matern12'}").`,
    );
  const { steps } = grid;
  const onGrid = Array.from({ length: steps }, (_, step) => grid.timeAt(step));
  const grouping = by && groupingBy(by, fitted);
  const word = `${call.name} ${show(time)} ${grouping?.name ?? ''}`;
  const [key, sd, phi] = [
    names.key(word),
    names.key(`sd ${word}`),
    order === 0 ? names.key(`phi ${word}`) : '',
  ];

  function at(frame: Frame): Effect {
    const { codes, note } = grouping ? groupsAt(grouping, frame) : { codes: new Int32Array(frame.rows) };
    const positions = frame.numbers(time).map((value) => grid?.stepAt(value) as number);
    if (positions.some(Number.isNaN))
      throw new DataError(
        `${frame.columns.where(positions.findIndex(Number.isNaN))}: ${show(time)} falls between two steps of ${text}.`,
      );
    const within = (margin: number): Int32Array =>
      codes.map(
        (code, row) =>
          Math.max(code, 0) * steps + Math.min(Math.max(positions[row], margin), steps - 1 - margin),
      );
    const beyond = positions.map((position) => Math.max(0, -position, position - (steps - 1)));
    const nearest = within(0);
    if (!note && beyond.every((k) => k === 0)) return { mean: (theta) => take(theta.flatten(), nearest) };
    const forecast = forecastOf(order, steps, { nearest, previous: within(1), beyond }, (h) => h[phi]);
    const isKnown = (): Tensor => fromValues(codes.map((code) => Number(code >= 0)));
    // A new group's series has the prior's variance.
    const prior = order === 0 || !note ? [1] : variancesOfWalk(steps, order, positions);
    return {
      note,
      mean: (theta, h) => forecast.mean(theta.flatten(), h).mul(isKnown()),
      variance: (h) => select(isKnown(), forecast.variance(h), fromValues(prior)).mul(h[sd].square()),
    };
  }

  return {
    ...{ key, text, grouping, at, sparse: { sumsToZero: order > 0 } },
    inputs: grouping ? undefined : namesIn(time),
    time: { name: show(time), steps: onGrid, isDate: times.kind === 'dates' },
    hyper: {
      [sd]: deviations([names.label(`sd|${text}`)], scale),
      ...(phi && {
        [phi]: {
          ...{ lower: -1, upper: 1, labels: [names.label(`phi|${text}`)] },
          samplingPrior: { ...priors.uniform(-1, 1), typical: 0.5 },
        },
      }),
    },
    field(h) {
      const series = order === 0 ? fields.ar1(steps, h[sd], h[phi]) : fields.randomWalk(steps, h[sd], order);
      return grouping ? fields.kronecker(fields.independent(grouping.levels.keys.length, 1), series) : series;
    },
    labels() {
      const { labels } = asFactor({ ...times, values: Float64Array.from(onGrid) }, time);
      return grouping
        ? grouping.levels.labels.flatMap((level) => labels.map((label) => `${level}: ${label}`))
        : [...labels];
    },
  };
}
