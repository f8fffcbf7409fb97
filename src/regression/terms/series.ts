/** `ar1(t)`, `rw1(t)` and `rw2(t)`, each alone or as `ar1(t, by = g)`. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Frame } from '../../formula/frame.js';
import {
  argumentsOf,
  errorAt,
  isOperation,
  namesIn,
  show,
  withoutBrackets,
  type Call,
  type Expression,
} from '../../formula/syntax.js';
import { asFactor } from '../../formula/values.js';
import * as fields from '../../library/fields/index.js';
import { typicalVariance, variancesOfWalk } from '../../library/fields/series.js';
import * as priors from '../../library/priors.js';
import { withCommas } from '../../model/spec/limits.js';
import type { TermDescription } from '../../model/spec/term-description.js';
import { DataError } from '../../support/lazy.js';
import { listOf } from '../../support/words.js';
import { fromValues, select } from '../../trace/primitives.js';
import { take } from '../../trace/sparse.js';
import { describeGroups, groupingsIn, groupsAt, type Grouping } from './groupings.js';
import { deviations, type Effect, type LatentTerm, type Named, type Setting } from './term.js';
import { Timeline } from './timeline.js';

/** At each one's place is the order of its walk. */
export const SERIES = ['ar1', 'rw1', 'rw2'] as const;

/** The most steps by which a forecast may lie beyond the grid. */
const FARTHEST = 1_000_000;

const CONSTRAINTS = ['sums to zero', 'has no linear trend'] as const;

/** A series for all rows, or for one grouping. */
export interface Series {
  readonly text: string;
  readonly order: number;
  readonly time: Expression;
  readonly timeline: Timeline;
  readonly grouping?: Grouping;
}

/** The terms that were added for a walk, as they are written. */
export interface Added {
  readonly fixed: string[];
  readonly groups: string[];
}

function partsOf(call: Call): { time: Expression; by?: Expression; step?: Expression; hasBar: boolean } {
  const { t, by, step } = argumentsOf(call, ['t', 'by', 'step']);
  const first = withoutBrackets(t as Expression);
  if (by?.kind === 'number' || by?.kind === 'text')
    throw errorAt(by, `the groups must be given by a column. For a step, write step = ${show(by)}.`);
  if (!isOperation(first, '|', '||')) return { time: t as Expression, by, step, hasBar: false };
  const [time, groups] = first.operands;
  if (by || first.operator === '||' || isOperation(time, '|', '||'))
    throw errorAt(first, `give the groups once, as in ${call.name}(t | g) or ${call.name}(t | a:b).`);
  return { time, by: groups, step, hasBar: true };
}

/** One for each grouping, so `ar1(t | a/b)` gives `ar1(t | a)` and `ar1(t | a:b)`. */
export function seriesIn(call: Call, fitted: Frame): Series[] {
  const { time, by, step, hasBar } = partsOf(call);
  const order = SERIES.findIndex((name) => name === call.name);
  const groupings = by ? groupingsIn(by, fitted) : [undefined];
  // The step is no part of the names in tables.
  const written = show({ ...call, args: call.args.filter(({ value }) => value !== step) });
  return groupings.map((grouping) => {
    const text =
      groupings.length > 1
        ? `${call.name}(${show(time)}${hasBar ? ' |' : ', by ='} ${grouping?.name})`
        : written;
    const timeline = new Timeline({ call, text, time, step, order, groups: grouping?.levels.codes }, fitted);
    return { text, order, time, timeline, grouping };
  });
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

function describe(series: Series, field: string, added: Added, isFixed: boolean): TermDescription {
  const { text, order, time, timeline, grouping } = series;
  const constraints = CONSTRAINTS.slice(0, order);
  const terms = [...added.fixed, ...added.groups];
  const trend = `trend(${show(time)})`;
  const clauses = [
    `${text} ${timeline.summary}`,
    order > 0 && `; ${grouping ? "each group's walk" : 'it'} ${listOf(constraints)}`,
    terms.length > 0 && `, so ${listOf(terms)} ${terms.length > 1 ? 'were' : 'was'} added`,
    terms.some((term) => term.includes(trend)) && `, where ${trend} counts steps from the middle`,
  ];
  return {
    text,
    field,
    kind: SERIES[order],
    ...(grouping && { groups: describeGroups(grouping, isFixed) }),
    series: timeline.description,
    ...(order > 0 && { constraints, added }),
    summary: `${clauses.filter(Boolean).join('')}.`,
  };
}

/** `isFixed` says whether its groups are the levels of a fixed factor. */
export function seriesTerm(
  series: Series,
  { names, scale }: Setting,
  added: Added,
  isFixed: boolean,
): LatentTerm {
  const { text, order, time, timeline, grouping } = series;
  const { steps } = timeline.grid;
  const word = `${SERIES[order]} ${show(time)} ${grouping?.name ?? ''}`;
  const key = names.key(word);
  const sd = names.key(`sd ${word}`);
  const phi = order === 0 ? names.key(`phi ${word}`) : '';

  function at(frame: Frame): Effect {
    const groups = grouping && groupsAt(grouping, frame);
    const codes = groups?.codes ?? new Int32Array(frame.rows);
    const hasNewGroup = codes.includes(-1);
    const { positions, notes: onTimes } = timeline.at(frame);
    const notes = [...(groups?.notes ?? []), ...onTimes];
    const within = (margin: number): Int32Array =>
      codes.map(
        (code, row) =>
          Math.max(code, 0) * steps + Math.min(Math.max(positions[row], margin), steps - 1 - margin),
      );
    const beyond = positions.map((position) => Math.max(0, -position, position - (steps - 1)));
    const far = beyond.findIndex((k) => k > FARTHEST);
    if (far >= 0)
      throw new DataError(
        `${frame.columns.where(far)}: ${show(time)} lies ${withCommas(beyond[far])} steps beyond the times of ${text}, and the ` +
          `limit is ${withCommas(FARTHEST)}. Check that it is in the same units as in the fit.`,
      );
    const nearest = within(0);
    if (!hasNewGroup && beyond.every((k) => k === 0))
      return { notes, mean: (theta) => take(theta.flatten(), nearest) };
    const forecast = forecastOf(order, steps, { nearest, previous: within(1), beyond }, (h) => h[phi]);
    const isKnown = (): Tensor => fromValues(codes.map((code) => Number(code >= 0)));
    // A new group's series has the prior's variance.
    const prior = order === 0 || !hasNewGroup ? [1] : variancesOfWalk(steps, order, positions);
    return {
      notes,
      mean: (theta, h) => forecast.mean(theta.flatten(), h).mul(isKnown()),
      variance: (h) => select(isKnown(), forecast.variance(h), fromValues(prior)).mul(h[sd].square()),
    };
  }

  return {
    key,
    text,
    grouping,
    at,
    description: describe(series, key, added, isFixed),
    sparse: { sumsToZero: order > 0 },
    inputs: grouping ? undefined : namesIn(time),
    time: { name: show(time), columns: namesIn(time), steps: timeline.times, isDate: timeline.isDate, order },
    hyper: {
      [sd]: deviations([names.label(`sd|${text}`)], scale),
      ...(phi && {
        [phi]: {
          lower: -1,
          upper: 1,
          labels: [names.label(`phi|${text}`)],
          samplingPrior: { ...priors.uniform(-1, 1), typical: 0.5 },
        },
      }),
    },
    field(h) {
      const own =
        order === 0 ? fields.ar1(steps, h[sd], h[phi]) : fields.randomWalk(steps, h[sd], order as 1 | 2);
      return grouping ? fields.kronecker(fields.independent(grouping.levels.keys.length, 1), own) : own;
    },
    labels() {
      const kind = timeline.isDate ? 'dates' : 'numbers';
      const { labels } = asFactor({ kind, values: Float64Array.from(timeline.times) }, time);
      return grouping
        ? grouping.levels.labels.flatMap((level) => labels.map((label) => `${level}: ${label}`))
        : [...labels];
    },
  };
}
