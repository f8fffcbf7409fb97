/** Arguments that are the same for all rows: one number, such as a degree, or a list of them, such as breaks. */
import { largest, smallest } from '../support/statistics.js';
import { evenlySpaced, sampleQuantile } from './arithmetic.js';
import { numbersAt, type Context } from './context.js';
import { applyOperator } from './operators.js';
import { argumentsOf, errorAt, isOperation, show, type Call, type Expression } from './syntax.js';
import { numbersOf } from './values.js';

const LONGEST = 10_000;

export function settingOf(expression: Expression, context: Context): number {
  const values = numbersAt(expression, context);
  if (values.length === 1 && Number.isFinite(values[0])) return values[0];
  throw errorAt(expression, `${show(expression)} must be one number.`);
}

export function flagOf(expression: Expression, context: Context): boolean {
  const values = numbersAt(expression, context);
  if (values.length === 1 && (values[0] === 0 || values[0] === 1)) return values[0] === 1;
  throw errorAt(expression, `${show(expression)} must be TRUE or FALSE.`);
}

function checkedLength(length: number, place: Expression): number {
  if (length >= 1 && length <= LONGEST) return length;
  throw errorAt(place, `${show(place)} must give from 1 to ${LONGEST} numbers.`);
}

/** R's allowance for rounding, by which seq(0, 0.3, 0.1) reaches its end. */
const FUZZ = 1e-10;

function stepped(from: number, to: number, by: number, place: Expression): number[] {
  const length = checkedLength(Math.floor((to - from) / by + FUZZ) + 1, place);
  const withinEnd = by > 0 ? Math.min : Math.max;
  return Array.from({ length }, (_, i) => withinEnd(from + i * by, to));
}

function seq(call: Call, context: Context): number[] {
  const args = argumentsOf(call, ['from', 'to', 'by', 'length.out'], 2);
  const from = settingOf(args.from as Expression, context);
  const to = settingOf(args.to as Expression, context);
  const count = args['length.out'];
  if (args.by && count) throw errorAt(call, 'seq() takes by or length.out, and not both.');
  if (count) return evenlySpaced(from, to, checkedLength(Math.ceil(settingOf(count, context)), call));
  return stepped(from, to, args.by ? settingOf(args.by, context) : to < from ? -1 : 1, call);
}

function quantile(call: Call, context: Context): number[] {
  const { x, probs } = argumentsOf(call, ['x', 'probs']);
  const shares = probs ? listAt(probs, context) : evenlySpaced(0, 1, 5);
  if (!shares.every((p) => p >= 0 && p <= 1)) throw errorAt(probs ?? call, 'probs must be from 0 to 1.');
  return context.summarised(call, (fitted) => {
    const sorted = numbersAt(x, fitted).toSorted();
    return shares.map((p) => sampleQuantile(sorted, p));
  });
}

const range = (call: Call, context: Context): number[] =>
  context.summarised(call, (fitted) => {
    const x = numbersAt(argumentsOf(call, ['x']).x, fitted);
    return [smallest(x), largest(x)];
  });

const LISTS = new Map<string, (call: Call, context: Context) => number[]>([
  ['c', (call, context) => call.args.flatMap(({ value }) => listAt(value, context))],
  ['seq', seq],
  ['quantile', quantile],
  ['range', range],
]);

/** The same rows, for arithmetic whose operands are lists. */
const overLists = (context: Context): Context => ({
  columns: context.columns,
  notes: context.notes,
  evaluate: (operand) => ({ kind: 'numbers', values: Float64Array.from(listAt(operand, context)) }),
  learned: context.learned.bind(context),
  summarised: context.summarised.bind(context),
});

/** From `c`, `seq`, `quantile`, `range`, `a:b` or one number, with any arithmetic on those. */
export function listAt(expression: Expression, context: Context): number[] {
  const list = expression.kind === 'call' ? LISTS.get(expression.name)?.(expression, context) : undefined;
  if (list) return list;
  if (isOperation(expression, ':')) {
    const [from, to] = expression.operands.map((end) => settingOf(end, context));
    return stepped(from, to, to < from ? -1 : 1, expression);
  }
  const isArithmetic = isOperation(expression, '(', '+', '-', '*', '/', '^');
  const values = isArithmetic
    ? numbersOf(applyOperator(expression, overLists(context)), expression)
    : numbersAt(expression, context);
  if (values.some(Number.isNaN)) throw errorAt(expression, `${show(expression)} is not a number.`);
  if (isArithmetic || values.length === 1) return [...values];
  throw errorAt(expression, `${show(expression)} has a value for each row. Give a list, such as c(10, 20).`);
}
