/** `ns(x, df)`: a natural cubic spline, in the same basis as R's, so that its coefficients are R's too. */
import { dot } from '../algorithms/vectors.js';
import { largest, smallest } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { evenlySpaced, sampleQuantile } from './arithmetic.js';
import { numbersAt, type Context } from './context.js';
import { flagOf, listAt, settingOf } from './lists.js';
import { argumentsOf, errorAt, show, showNumber, type Call, type Expression } from './syntax.js';
import { showDate, type Value } from './values.js';

const ORDER = 4;
const MOST_KNOTS = 200;

/** The cubic B-splines on the knots t, or a derivative of them, at an x between the ends. By de Boor's recurrence. */
function bSplines(t: readonly number[], x: number, derivative: number): Float64Array {
  const count = t.length - ORDER;
  const interval = Math.min(
    t.findLastIndex((knot) => knot <= x),
    count - 1,
  );
  const B = new Float64Array(count + 1);
  B[interval] = 1;
  for (let degree = 1; degree < ORDER; degree++) {
    const isDifferenced = degree >= ORDER - derivative;
    for (let i = interval - degree; i <= interval; i++) {
      const rising = B[i] && B[i] / (t[i + degree] - t[i]);
      const falling = B[i + 1] && B[i + 1] / (t[i + degree + 1] - t[i + 1]);
      B[i] = isDifferenced
        ? degree * (rising - falling)
        : (x - t[i]) * rising + (t[i + degree + 1] - x) * falling;
    }
  }
  return B.subarray(0, count);
}

/** The Householder reflection that clears a column below its first element. It drops that element, and has LINPACK's sign. */
function reflectionOf(column: Float64Array): (y: Float64Array) => Float64Array {
  const norm = Math.hypot(...column) * (column[0] < 0 ? -1 : 1);
  const v = column.map((x, i) => x / norm + Number(i === 0));
  return (y) => {
    const share = dot(v, y) / v[0];
    return y.map((x, i) => x - share * v[i]).subarray(1);
  };
}

interface Spline {
  readonly knots: readonly number[];
  readonly low: number;
  readonly high: number;
  readonly hasIntercept: boolean;
}

/** The combinations of B-splines that have no curvature at either boundary, and go on from there as lines. */
function basisOf({ knots, low, high, hasIntercept }: Spline): (x: number) => Float64Array {
  const t = [...Array<number>(ORDER).fill(low), ...knots, ...Array<number>(ORDER).fill(high)];
  const at = (x: number, derivative: number): Float64Array =>
    bSplines(t, x, derivative).subarray(hasIntercept ? 0 : 1);
  const first = reflectionOf(at(low, 2));
  const second = reflectionOf(first(at(high, 2)));
  return (x) => {
    const within = Math.min(Math.max(x, low), high);
    const values = at(within, 0);
    if (x !== within) at(within, 1).forEach((slope, i) => (values[i] += slope * (x - within)));
    return second(first(values));
  };
}

type Arguments = Partial<Record<'df' | 'knots' | 'intercept' | 'Boundary.knots', Expression>> & {
  readonly x: Expression;
};

function boundaryOf(args: Arguments, x: Float64Array, fitted: Context): number[] {
  const given = args['Boundary.knots'];
  const ends = given ? listAt(given, fitted).toSorted((a, b) => a - b) : [smallest(x), largest(x)];
  if (ends.length === 2 && ends.every(Number.isFinite) && ends[0] < ends[1]) return ends;
  throw given
    ? errorAt(given, 'Boundary.knots must be two different numbers, such as c(0, 100).')
    : errorAt(args.x, `${show(args.x)} does not vary.`);
}

/** The number of inner knots that `df` asks for. */
function countOf(df: Expression, hasIntercept: boolean, fitted: Context): number {
  const fewest = 1 + Number(hasIntercept);
  const count = settingOf(df, fitted) - fewest;
  if (Number.isInteger(count) && count >= 0 && count <= MOST_KNOTS) return count;
  throw errorAt(df, `df must be a whole number from ${fewest} to ${MOST_KNOTS + fewest}.`);
}

function splineOf(call: Call, args: Arguments, fitted: Context): Spline {
  const x = numbersAt(args.x, fitted);
  const bad = x.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0)
    throw errorAt(
      args.x,
      `${show(args.x)} must be finite, but is ${x[bad]} in ${fitted.columns.where(bad)}.`,
    );
  const isDate = fitted.evaluate(args.x).kind === 'dates';
  const shown = (value: number): string =>
    isDate ? showDate(value) : showNumber(Number(value.toPrecision(6)));
  const hasIntercept = args.intercept ? flagOf(args.intercept, fitted) : false;
  const [low, high] = boundaryOf(args, x, fitted);
  const count = args.df ? countOf(args.df, hasIntercept, fitted) : 0;
  const inside = x.filter((value) => value >= low && value <= high).sort();
  if (!args.knots && inside.length === 0)
    throw errorAt(call, `no value of ${show(args.x)} lies between the boundary knots.`);
  const knots = args.knots
    ? listAt(args.knots, fitted).toSorted((a, b) => a - b)
    : evenlySpaced(0, 1, count + 2)
        .slice(1, -1)
        .map((p) => sampleQuantile(inside, p));
  if (knots.length > MOST_KNOTS) throw errorAt(call, `ns() takes up to ${MOST_KNOTS} knots.`);
  if (args.df && knots.length !== count)
    throw errorAt(
      args.df,
      `these knots give a df of ${knots.length + 1 + Number(hasIntercept)}. Leave df out.`,
    );
  const ends = `${shown(low)} and ${shown(high)}`;
  const outer = knots.find((knot) => !(knot > low && knot < high));
  if (outer !== undefined)
    throw args.knots
      ? errorAt(args.knots, `the knots must lie strictly between ${ends}, and ${shown(outer)} does not.`)
      : errorAt(
          call,
          `so many values of ${show(args.x)} are ${shown(outer)} that a knot falls on that boundary. Lower df, or give the knots.`,
        );
  if (knots.length > 0 && !(args.knots && args['Boundary.knots']))
    fitted.notes.add(
      'knots-placed',
      `${show(call)} has ${knots.length > 1 ? 'knots' : 'a knot'} at ${listOf(knots.map(shown), 10)}, and is a line beyond ${ends}.`,
    );
  return { knots, low, high, hasIntercept };
}

export function ns(call: Call, context: Context): Value {
  const args = argumentsOf(call, ['x', 'df', 'knots', 'intercept', 'Boundary.knots']) as Arguments;
  const learn = (fitted: Context) => basisOf(splineOf(call, args, fitted));
  const isGiven = args.knots && args['Boundary.knots'];
  const basis = isGiven ? context.learned(call, learn) : context.summarised(call, learn);
  const x = numbersAt(args.x, context);
  const columns = Array.from(basis(0), () => new Float64Array(x.length).fill(NaN));
  x.forEach((value, row) => {
    if (Number.isFinite(value)) basis(value).forEach((each, j) => (columns[j][row] = each));
  });
  return { kind: 'matrix', columns };
}
