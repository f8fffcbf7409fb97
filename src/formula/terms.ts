/** Expands the right side of a formula into terms, in the order that R's `terms` gives them. */
import { hintForInteraction } from './hints.js';
import {
  COMPARISONS,
  errorAt,
  isCallTo,
  isOperation,
  show,
  withoutBrackets,
  type Expression,
  type Place,
} from './syntax.js';

/** A product of variables, as their numbers in increasing order. */
type Term = readonly number[];

export interface Terms {
  readonly hasIntercept: boolean;
  readonly variables: readonly Expression[];
  /** Main effects first, then pairs, and so on. */
  readonly terms: readonly Term[];
  /** Those that give no column: `offset(…)`, `(x | g)` and the latent terms. */
  readonly specials: readonly Expression[];
}

export interface Expansion {
  readonly isSpecial?: (expression: Expression) => boolean;
  /** The names that a dot stands for. */
  readonly dot?: readonly string[];
}

const MOST_TERMS = 1000;

const distinct = (terms: readonly Term[]): Term[] => [
  ...new Map(terms.map((term) => [term.join(), term])).values(),
];

const union = (...terms: Term[]): Term => [...new Set(terms.flat())].sort((a, b) => a - b);

function checkCount(count: number, place: Place): void {
  if (count > MOST_TERMS)
    throw errorAt(place, `this gives more than ${MOST_TERMS} terms, which is the limit.`);
}

function crossed(left: readonly Term[], right: readonly Term[], place: Place): Term[] {
  let found: Term[] = [];
  for (const a of left) {
    found = distinct([...found, ...right.map((b) => union(a, b))]);
    checkCount(found.length, place);
  }
  return found;
}

function power(base: readonly Term[], exponent: Expression): Term[] {
  const order = withoutBrackets(exponent);
  if (order.kind !== 'number' || !Number.isInteger(order.value) || order.value < 1)
    throw errorAt(exponent, 'the order of interactions must be a whole number. For a power, write I(x^p).');
  let terms = [...base];
  for (let i = 1; i < Math.min(order.value, base.length + 1); i++) terms = crossed(base, terms, exponent);
  return terms;
}

const COMBINATIONS: Record<string, (left: Term[], right: Term[], place: Place) => Term[]> = {
  '+': (left, right) => [...left, ...right],
  '-': (left, right) => left.filter((term) => !right.some((other) => other.join() === term.join())),
  ':': crossed,
  '*': (left, right, place) => [...left, ...right, ...crossed(left, right, place)],
  '/': (left, right) => [...left, ...right.map((term) => union(term, ...left))],
  '%in%': (left, right) => left.map((term) => union(term, ...right)),
};

/** R refuses `0 < x < 5`, which would compare a truth value with 5. */
function checkComparisons(expression: Expression): void {
  if (isOperation(expression, ...COMPARISONS) && isOperation(expression.operands[0], ...COMPARISONS))
    throw errorAt(expression, 'comparisons cannot be chained. Join them with &, as in 0 < x & x < 5.');
  if (expression.kind === 'call') for (const { value } of expression.args) checkComparisons(value);
  if (expression.kind === 'operation') expression.operands.forEach(checkComparisons);
}

export function expandTerms(right: Expression, { isSpecial, dot }: Expansion = {}): Terms {
  checkComparisons(right);
  const variables: Expression[] = [];
  const numbers = new Map<string, number>();
  let hasIntercept = true;
  function termOf(variable: Expression): Term {
    const key = show(variable);
    if (!numbers.has(key)) numbers.set(key, variables.push(variable) - 1);
    return [numbers.get(key) as number];
  }

  function leaf(expression: Expression, isRemoved: boolean): Term[] {
    if (expression.kind === 'text')
      throw errorAt(expression, "a column's name goes in back-quotes, not in these quotes.");
    if (expression.kind === 'number') {
      if (expression.value !== 0 && expression.value !== 1)
        throw errorAt(expression, 'the only numbers that are terms are 0 and 1. Put arithmetic inside I().');
      hasIntercept = (expression.value === 1) !== isRemoved;
      return [];
    }
    if (isRemoved && isCallTo(expression, 'offset'))
      throw errorAt(expression, 'an offset can only be added. To subtract x, write + offset(-x).');
    if (expression.kind !== 'name' || expression.name !== '.') return [termOf(expression)];
    if (!dot) throw errorAt(expression, 'a dot stands for all the other columns, and cannot be used here.');
    checkCount(dot.length, expression);
    return dot.map((name) => termOf({ ...expression, name }));
  }

  function expand(expression: Expression, isRemoved: boolean): Term[] {
    if (expression.kind !== 'operation' || isSpecial?.(expression)) return leaf(expression, isRemoved);
    const { operator } = expression;
    const [first, second] = expression.operands;
    if (operator === '^') return power(expand(first, isRemoved), second);
    if (!(operator in COMBINATIONS) && operator !== '(')
      throw errorAt(
        expression,
        isOperation(expression, '|', '||')
          ? 'a group term needs brackets of its own, as in y ~ x + (1 | g).'
          : `${operator} does not join terms. Put it inside I().`,
      );
    if (!second) {
      const inner = expand(first, isRemoved !== (operator === '-'));
      return operator === '-' ? [] : inner;
    }
    const sides = [expand(first, isRemoved), expand(second, isRemoved !== (operator === '-'))];
    if (!'+-'.includes(operator) && sides.some(({ length }) => length === 0))
      throw errorAt(expression, `${operator} needs a variable on each side.`);
    const terms = distinct(COMBINATIONS[operator](sides[0], sides[1], expression));
    checkCount(terms.length, expression);
    return terms;
  }

  const all = expand(right, false).sort((a, b) => a.length - b.length);
  const specialIn = (term: Term): Expression | undefined =>
    term.map((i) => variables[i]).find((each) => isSpecial?.(each));
  const mixed = all.find((term) => term.length > 1 && specialIn(term));
  const special = mixed && specialIn(mixed);
  if (special) {
    const hint = special.kind === 'call' ? hintForInteraction(special) : '';
    throw errorAt(special, `this term can only be added to the others, with +.${hint}`);
  }
  return {
    hasIntercept,
    variables,
    terms: all.filter((term) => !specialIn(term)),
    specials: all.flatMap((term) => specialIn(term) ?? []),
  };
}
