/** The functions that a formula may use, with R's meanings. */
import { largest, smallest } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { exactMean, logarithm, median, power, rounded, spreadAbout } from './arithmetic.js';
import { combine, factorAt, keysListedIn, numbersAt, type Context } from './context.js';
import { cut } from './cut.js';
import { checkNotCovariance, unknownFunction } from './hints.js';
import { settingOf } from './lists.js';
import { ns } from './natural-splines.js';
import { areOrthogonal, orthogonalPolynomials } from './polynomials.js';
import { argumentsOf, errorAt, show, type Call, type Expression } from './syntax.js';
import { codesAmong, isFactor, isNumeral, numbersOf, textOf, type Factor, type Value } from './values.js';

type Definition = (call: Call, context: Context) => Value;

const numbers = (values: Float64Array): Value => ({ kind: 'numbers', values });

/** `defaults` are those of the last parameters. */
const elementwise =
  (parameters: string[], f: Parameters<typeof combine>[1], defaults: number[] = []): Definition =>
  (call, context) => {
    const required = parameters.length - defaults.length;
    const args = argumentsOf(call, parameters, required);
    const columns = parameters.map((name, i) =>
      args[name] ? numbersAt(args[name], context) : Float64Array.of(defaults[i - required]),
    );
    return numbers(combine(columns, f));
  };

const statistic =
  (f: (values: Float64Array) => number): Definition =>
  (call, context) =>
    numbers(
      Float64Array.of(context.summarised(call, (fitted) => f(numbersAt(argumentsOf(call, ['x']).x, fitted)))),
    );

/** With its levels in this order. Those that do not occur are left out. */
function reordered(factor: Factor, order: readonly string[], place: Expression): Factor {
  const labels = new Map(factor.keys.map((key, i) => [key, factor.labels[i]]));
  const keys = [...new Set(order)].filter((key) => labels.has(key));
  const unlisted = factor.keys.filter((key) => !keys.includes(key)).map((key) => JSON.stringify(key));
  if (unlisted.length > 0) throw errorAt(place, `the levels leave out ${listOf(unlisted)}.`);
  return {
    kind: 'factor',
    keys,
    labels: keys.map((key) => labels.get(key) as string),
    codes: codesAmong(keys, factor),
  };
}

const factor: Definition = (call, context) => {
  const { x, levels } = argumentsOf(call, ['x', 'levels']) as { x: Expression; levels?: Expression };
  const found = factorAt(x, context);
  return levels ? reordered(found, keysListedIn(levels, x, context), levels) : { ...found, kind: 'factor' };
};

const relevel: Definition = (call, context) => {
  const { x, ref } = argumentsOf(call, ['x', 'ref'], 2) as Record<string, Expression>;
  const first = context.learned(call, (fitted) => {
    const { keys } = factorAt(x, fitted);
    const [key] = keysListedIn(ref, x, fitted);
    if (ref.kind === 'text' && keys.includes(key)) return key;
    const levels = keys.map((each) => JSON.stringify(each));
    throw errorAt(ref, `ref must be one of the levels, in quotes: ${listOf(levels, 8)}.`);
  });
  const found = factorAt(x, context);
  return reordered(found, [first, ...found.keys], ref);
};

const scale: Definition = (call, context) => {
  const args = argumentsOf(call, ['x', 'center', 'scale']);
  const { centre, spread } = context.summarised(call, (fitted) => {
    const x = numbersAt(args.x, fitted);
    const chosen = (setting: Expression | undefined, own: number, none: number): number => {
      if (setting && fitted.evaluate(setting).kind !== 'logical') return settingOf(setting, fitted);
      return !setting || settingOf(setting, fitted) ? own : none;
    };
    const middle = chosen(args.center, exactMean(x), 0);
    const own = x.length > 1 ? spreadAbout(middle, x) : Math.abs(x[0] - middle);
    return { centre: middle, spread: chosen(args.scale, own, 1) };
  });
  if (spread === 0)
    throw errorAt(call, `${show(args.x as Expression)} does not vary, so it cannot be scaled.`);
  return numbers(numbersAt(args.x, context).map((value) => (value - centre) / spread));
};

const HIGHEST_DEGREE = 30;

const poly: Definition = (call, context) => {
  const args = argumentsOf(call, ['x', 'degree', 'raw']);
  const degree = args.degree ? settingOf(args.degree, context) : 1;
  if (!Number.isInteger(degree) || degree < 1 || degree > HIGHEST_DEGREE)
    throw errorAt(args.degree ?? call, `the degree must be a whole number from 1 to ${HIGHEST_DEGREE}.`);
  const x = numbersAt(args.x, context);
  if (args.raw && settingOf(args.raw, context))
    return {
      kind: 'matrix',
      columns: Array.from({ length: degree }, (_, k) => x.map((value) => power(value, k + 1))),
    };
  const basis = context.summarised(call, (fitted) => {
    const own = numbersAt(args.x, fitted);
    const { size } = new Set(own);
    if (size <= degree)
      throw errorAt(call, `the degree must be less than the number of distinct values, which is ${size}.`);
    const polynomials = orthogonalPolynomials(own, degree);
    if (own.every(Number.isFinite) && !areOrthogonal(polynomials(own)))
      throw errorAt(call, 'the values are spread too unevenly for this degree. Lower it, or transform them.');
    return polynomials;
  });
  return { kind: 'matrix', columns: basis(x) };
};

/** Text is read as the numbers that it spells. R would give a factor's codes, which is seldom what is meant. */
const asNumeric: Definition = (call, context) => {
  const x = argumentsOf(call, ['x']).x as Expression;
  const value = context.evaluate(x);
  if (value.kind !== 'text' || !value.keys.every(isNumeral)) {
    if (value.kind === 'factor')
      throw errorAt(x, 'as.numeric() takes numbers, dates, truth values or text that spells numbers.');
    return numbers(numbersOf(value, x));
  }
  return numbers(Float64Array.from(value.codes, (code) => Number(value.keys[code])));
};

const ifelse: Definition = (call, context) => {
  const args = argumentsOf(call, ['test', 'yes', 'no'], 3) as Record<string, Expression>;
  const test = numbersAt(args.test, context);
  const sides = [args.no, args.yes].map((side) => context.evaluate(side));
  if (!sides.every(isFactor)) {
    const columns = [test, numbersOf(sides[1], args.yes), numbersOf(sides[0], args.no)];
    return {
      kind: sides.every(({ kind }) => kind === 'logical') ? 'logical' : 'numbers',
      values: combine(columns, (t, yes, no) => (Number.isNaN(t) ? t : t ? yes : no)),
    };
  }
  if (test.some(Number.isNaN)) throw errorAt(args.test, 'this is not a number in some rows.');
  const rows = Math.max(test.length, ...sides.map(({ codes }) => codes.length));
  const keyAt = ({ keys, codes }: Factor, row: number): string => keys[codes[row % codes.length]];
  return textOf(
    Array.from({ length: rows }, (_, row) => keyAt(sides[Number(test[row % test.length] !== 0)], row)),
  );
};

const OF_ONE_NUMBER = [
  'exp',
  'expm1',
  'log2',
  'log10',
  'log1p',
  'sqrt',
  'abs',
  'sign',
  'floor',
  'sin',
  'cos',
  'tan',
  'asin',
  'acos',
  'atan',
  'tanh',
  'asinh',
] as const;

const FUNCTIONS = new Map<string, Definition>([
  ...Object.entries({
    I: (call: Call, context: Context) => context.evaluate(argumentsOf(call, ['x']).x as Expression),
    factor,
    'as.factor': factor,
    relevel,
    cut,
    poly,
    ns,
    scale,
    'as.numeric': asNumeric,
    ifelse,
    log: elementwise(['x', 'base'], logarithm, [Math.E]),
    ceiling: elementwise(['x'], Math.ceil),
    round: elementwise(['x', 'digits'], rounded, [0]),
    pmin: elementwise(['x', 'y'], (x, y) => Math.min(x, y)),
    pmax: elementwise(['x', 'y'], (x, y) => Math.max(x, y)),
    mean: statistic(exactMean),
    median: statistic(median),
    sd: statistic((x) => spreadAbout(exactMean(x), x)),
    min: statistic(smallest),
    max: statistic(largest),
  }),
  ...OF_ONE_NUMBER.map((name) => [name, elementwise(['x'], (x) => Math[name](x))] as const),
]);

export function applyFunction(call: Call, context: Context): Value {
  const definition = FUNCTIONS.get(call.name);
  if (!definition) throw unknownFunction(call, [...FUNCTIONS.keys()], context.columns.names);
  checkNotCovariance(call);
  return definition(call, context);
}
