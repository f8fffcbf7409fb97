/** `cut(x, breaks)`: a factor of intervals, with R's breaks and labels. */
import { DataError } from '../support/lazy.js';
import { largest, smallest } from '../support/statistics.js';
import { evenlySpaced, withDigits } from './arithmetic.js';
import { itemsOf, numbersAt, type Context } from './context.js';
import { flagOf, listAt, settingOf } from './lists.js';
import { argumentsOf, errorAt, isCallTo, show, showNumber, type Call, type Expression } from './syntax.js';
import { asFactor, type Value } from './values.js';

const PARAMETERS = ['x', 'breaks', 'labels', 'include.lowest', 'right', 'dig.lab'] as const;

type Arguments = Partial<Record<(typeof PARAMETERS)[number], Expression>> &
  Record<'x' | 'breaks', Expression>;

const MOST_INTERVALS = 1000;

/** Labels gain digits, up to this many, until the breaks look different. */
const MOST_DIGITS = 12;

interface Intervals {
  readonly breaks: readonly number[];
  /** Whether each holds its right end and not its left; and whether the outermost break belongs to one all the same. */
  readonly right: boolean;
  readonly includesLowest: boolean;
}

/** Of equal lengths, but for the ends, which are moved out by a thousandth of the range. */
function breaksOver(x: Float64Array, count: number, args: Arguments): number[] {
  const low = smallest(x);
  const high = largest(x);
  if (!Number.isFinite(high - low)) throw errorAt(args.x, `${show(args.x)} must be finite in every row.`);
  if (low === high) throw errorAt(args.x, `${show(args.x)} does not vary.`);
  const margin = (high - low) / 1000;
  return [low - margin, ...evenlySpaced(low, high, count + 1).slice(1, -1), high + margin];
}

function breaksOf(call: Call, args: Arguments, context: Context): number[] {
  const given = listAt(args.breaks, context).toSorted((a, b) => a - b);
  const count = given.length === 1 ? given[0] : given.length - 1;
  if (!Number.isInteger(count) || count < (given.length === 1 ? 2 : 1) || count > MOST_INTERVALS)
    throw errorAt(
      args.breaks,
      `breaks must be a number of intervals, from 2 to ${MOST_INTERVALS}, or a list of their ends, such as c(-Inf, 40, Inf).`,
    );
  if (given.length === 1)
    return context.summarised(call, (fitted) => breaksOver(numbersAt(args.x, fitted), count, args));
  const repeated = given.find((value, i) => value === given[i - 1]);
  if (repeated === undefined) return given;
  throw errorAt(args.breaks, `the breaks must all differ, but ${showNumber(repeated)} is there twice.`);
}

/** Such as `(10,20]`. */
function labelsOf({ breaks, right, includesLowest }: Intervals, fewestDigits: number): string[] {
  const last = breaks.length - 2;
  // R pads Inf to the width of -Inf.
  const infinity = breaks[0] === -Infinity ? ' Inf' : 'Inf';
  for (let digits = fewestDigits; digits <= Math.max(MOST_DIGITS, fewestDigits); digits++) {
    const ends = breaks.map((end) => (end === Infinity ? infinity : withDigits(end, digits)));
    if (new Set(ends).size < ends.length) continue;
    return ends.slice(1).map((end, i) => {
      const opening = !right || (includesLowest && i === 0) ? '[' : '(';
      const closing = right || (includesLowest && i === last) ? ']' : ')';
      return `${opening}${ends[i]},${end}${closing}`;
    });
  }
  return breaks.slice(1).map((_, i) => `Range_${i + 1}`);
}

function digitsOf(setting: Expression | undefined, context: Context): number {
  if (!setting) return 3;
  const digits = settingOf(setting, context);
  if (Number.isInteger(digits) && digits >= 1 && digits <= 15) return digits;
  throw errorAt(setting, 'dig.lab must be a whole number from 1 to 15.');
}

function labelsGiven(list: Expression, count: number, context: Context): string[] {
  const labels = itemsOf(list).flatMap((item) => {
    const isNumbers = item.kind === 'operation' || isCallTo(item, 'seq');
    if (isNumbers) return listAt(item, context).map(showNumber);
    const { labels: own, codes } = asFactor(context.evaluate(item), item);
    if (codes.length !== 1) throw errorAt(item, 'this must be one value, such as "low" or 2.');
    return own[codes[0]];
  });
  if (labels.length === count) return labels;
  throw errorAt(
    list,
    `the breaks make ${count} intervals, so there must be as many labels, and not ${labels.length}.`,
  );
}

/** −1 if there is none. */
function intervalOf(x: number, { breaks, right, includesLowest }: Intervals): number {
  const last = breaks.length - 1;
  if (includesLowest && x === breaks[right ? 0 : last]) return right ? 0 : last - 1;
  const below = breaks.findLastIndex((end) => (right ? end < x : end <= x));
  return below < last ? below : -1;
}

/** R makes such a value missing, and then drops its row in silence. */
function outside(x: number, where: string, call: Call, { breaks }: Intervals): DataError {
  const low = showNumber(breaks[0]);
  const high = showNumber(breaks[breaks.length - 1]);
  const advice = breaks.includes(x)
    ? 'Write include.lowest = TRUE for that end to count.'
    : `The breaks run from ${low} to ${high}. Give ones that hold every value, as -Inf and Inf do, or leave out the row.`;
  const input = show((argumentsOf(call, PARAMETERS) as Arguments).x);
  return new DataError(
    `${where}: ${input} is ${showNumber(x)}, which is in no interval of ${show(call)}. ${advice}`,
  );
}

export function cut(call: Call, context: Context): Value {
  const args = argumentsOf(call, PARAMETERS, 2) as Arguments;
  if (context.evaluate(args.x).kind === 'dates')
    throw errorAt(args.x, `cut() takes numbers. For days since 1970, write as.numeric(${show(args.x)}).`);
  const x = numbersAt(args.x, context);
  const intervals = {
    breaks: breaksOf(call, args, context),
    right: args.right ? flagOf(args.right, context) : true,
    includesLowest: args['include.lowest'] ? flagOf(args['include.lowest'], context) : false,
  };
  const places = Int32Array.from(x, (value) => intervalOf(value, intervals));
  const stray = places.indexOf(-1);
  if (stray >= 0) throw outside(x[stray], context.columns.where(stray), call, intervals);

  const flag = args.labels?.kind === 'name' ? context.evaluate(args.labels) : undefined;
  if (args.labels && flag?.kind === 'logical' && !flagOf(args.labels, context))
    return { kind: 'numbers', values: Float64Array.from(places, (place) => place + 1) };
  const labels = args.labels
    ? labelsGiven(args.labels, intervals.breaks.length - 1, context)
    : labelsOf(intervals, digitsOf(args['dig.lab'], context));
  // Intervals with one label are one level, and those with no rows are none.
  const found = new Set(Array.from(new Set(places), (place) => labels[place]));
  const keys = [...new Set(labels)].filter((label) => found.has(label));
  const codes = labels.map((label) => keys.indexOf(label));
  return { kind: 'factor', keys, labels: keys, codes: places.map((place) => codes[place]) };
}
