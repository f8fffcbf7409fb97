/** The operators that a formula may use inside a function, with R's meanings. */
import { power, quotient, remainder } from './arithmetic.js';
import { combine, factorAt, itemsOf, keysListedIn, type Context } from './context.js';
import { errorAt, isOperation, namesIn, type Expression, type Operation } from './syntax.js';
import { codesAmong, isFactor, numbersOf, type Value } from './values.js';

type Rule = (a: number, b: number) => number;

const ARITHMETIC: Record<string, Rule | undefined> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '^': power,
  '%%': remainder,
  '%/%': quotient,
};

/** It is unknown if either side is. */
const truth =
  (holds: (a: number, b: number) => boolean): Rule =>
  (a, b) =>
    Number.isNaN(a) || Number.isNaN(b) ? NaN : Number(holds(a, b));

const COMPARISONS: Record<string, Rule | undefined> = {
  '<': truth((a, b) => a < b),
  '>': truth((a, b) => a > b),
  '<=': truth((a, b) => a <= b),
  '>=': truth((a, b) => a >= b),
  '==': truth((a, b) => a === b),
  '!=': truth((a, b) => a !== b),
};

const LOGIC: Record<string, Rule | undefined> = {
  ...COMPARISONS,
  // One side may settle these although the other is unknown.
  '&': (a, b) => (a === 0 || b === 0 ? 0 : a && b ? 1 : NaN),
  '|': (a, b) => (a || b ? 1 : a === 0 && b === 0 ? 0 : NaN),
};

const logical = (values: Float64Array): Value => ({ kind: 'logical', values });

function unary(operator: string, values: Float64Array): Value {
  if (operator === '!') return logical(values.map((x) => (Number.isNaN(x) ? x : Number(x === 0))));
  return { kind: 'numbers', values: operator === '-' ? values.map((x) => -x) : values };
}

/** `%in%`: by value among numbers, and by label if either side has text. */
function isAmong(left: Expression, list: Expression, context: Context): Float64Array {
  const items = itemsOf(list);
  const values = items.map((item) => context.evaluate(item));
  if (values.some(isFactor) || isFactor(context.evaluate(left))) {
    const codes = codesAmong(keysListedIn(list, left, context), factorAt(left, context));
    return Float64Array.from(codes, (code) => Number(code >= 0));
  }
  const listed = values.map((value, i) => {
    const numbers = numbersOf(value, items[i]);
    if (numbers.length !== 1) throw errorAt(items[i], 'this must be one value, such as "low" or 2.');
    return numbers[0];
  });
  return numbersOf(context.evaluate(left), left).map((x) => Number(listed.includes(x)));
}

/** `==` where a side has text. */
function haveSameLabel([left, right]: readonly Expression[], context: Context): Float64Array {
  if (namesIn(right).length === 0) return isAmong(left, right, context);
  if (namesIn(left).length === 0) return isAmong(right, left, context);
  const first = factorAt(left, context);
  const sides = [first.codes, codesAmong(first.keys, factorAt(right, context))];
  return combine(
    sides.map((codes) => Float64Array.from(codes)),
    (i, j) => Number(i === j),
  );
}

export function applyOperator(operation: Operation, context: Context): Value {
  const { operator, operands } = operation;
  const [left, right] = operands;
  if (operator === '(') return context.evaluate(left);
  if (operands.length === 1) return unary(operator, numbersOf(context.evaluate(left), left));
  if (operator === '%in%') return logical(isAmong(left, right, context));
  const rule = ARITHMETIC[operator] ?? LOGIC[operator];
  if (!rule) throw errorAt(operation, `${operator} has no meaning inside a function.`);
  if (operator in COMPARISONS && isOperation(left, ...Object.keys(COMPARISONS)))
    throw errorAt(operation, 'comparisons cannot be chained. Join them with &, as in 1 < x & x < 3.');
  const isEquality = operator === '==' || operator === '!=';
  const asLabels = isEquality && operands.some((side) => side.kind === 'text');
  const values = operands.map((side) => context.evaluate(side, asLabels));
  if (isEquality && values.some(isFactor)) {
    const same = haveSameLabel(operands, context);
    return operator === '==' ? logical(same) : unary('!', same);
  }
  const sides = values.map((value, i) => numbersOf(value, operands[i]));
  return { kind: operator in LOGIC ? 'logical' : 'numbers', values: combine(sides, rule) };
}
