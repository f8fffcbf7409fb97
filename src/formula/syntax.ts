/** The tree of a formula, errors that point into its text, and the text that R would print for a part of it. */

export interface Place {
  readonly source: string;
  readonly start: number;
  readonly end: number;
}

export interface Argument {
  readonly name?: string;
  readonly value: Expression;
}

export type Call = Place & {
  readonly kind: 'call';
  readonly name: string;
  readonly args: readonly Argument[];
};

/** With one operand or two. Brackets are the operator `(`. */
export type Operation = Place & {
  readonly kind: 'operation';
  readonly operator: string;
  readonly operands: readonly Expression[];
};

export type Expression =
  | (Place & { readonly kind: 'number'; readonly value: number })
  | (Place & { readonly kind: 'text'; readonly value: string })
  | (Place & { readonly kind: 'name'; readonly name: string })
  | Call
  | Operation;

/** A fault in a formula, or in what it asks of the data. */
export class FormulaError extends Error {}

/** Characters that are shown on each side of the start of a fault. */
const CONTEXT = 50;

export function errorAt({ source, start, end }: Place, problem: string): FormulaError {
  const first = Math.max(0, start - CONTEXT);
  const last = start + CONTEXT;
  const before = first > 0 ? '…' : '';
  const after = last < source.length ? '…' : '';
  const line = before + source.slice(first, last).replace(/[\p{Cc}\s]/gu, ' ') + after;
  const carets =
    ' '.repeat(before.length + start - first) + '^'.repeat(Math.max(1, Math.min(end, last) - start));
  return new FormulaError(`In the formula, at character ${start + 1}: ${problem}\n  ${line}\n  ${carets}`);
}

export const COMPARISONS = ['<', '>', '<=', '>=', '==', '!='];

export const isCallTo = (expression: Expression, ...names: string[]): expression is Call =>
  expression.kind === 'call' && names.includes(expression.name);

export const isOperation = (expression: Expression, ...operators: string[]): expression is Operation =>
  expression.kind === 'operation' && operators.includes(expression.operator);

export const withoutBrackets = (expression: Expression): Expression =>
  isOperation(expression, '(') ? withoutBrackets(expression.operands[0]) : expression;

/** As R does: to 15 digits, and with an exponent if that is shorter. */
export function showNumber(x: number): string {
  if (!Number.isFinite(x)) return String(x).replace('Infinity', 'Inf');
  const rounded = Number(x.toPrecision(15));
  const [mantissa, exponent] = rounded.toExponential().split('e');
  const scientific = `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`;
  const decimals = mantissa.replace(/\D/g, '').length - 1 - Number(exponent);
  const fixed = decimals > 20 ? scientific : rounded.toFixed(Math.max(decimals, 0));
  return fixed.length <= scientific.length && !fixed.includes('e') ? fixed : scientific;
}

export const showName = (name: string): string =>
  /^(\p{L}|\.(?!\d))[\p{L}\p{M}\p{N}._]*$/u.test(name) ? name : `\`${name.replace(/[`\\]/g, '\\$&')}\``;

const UNSPACED = ['/', '^', ':', '%%', '%/%'];

export function show(expression: Expression): string {
  if (expression.kind === 'number') return showNumber(expression.value);
  if (expression.kind === 'text') return `"${expression.value.replace(/["\\]/g, '\\$&')}"`;
  if (expression.kind === 'name') return showName(expression.name);
  if (expression.kind === 'call') {
    const args = expression.args.map(({ name, value }) => (name ? `${showName(name)} = ` : '') + show(value));
    return `${showName(expression.name)}(${args.join(', ')})`;
  }
  const { operator } = expression;
  const parts = expression.operands.map(show);
  if (operator === '(') return `(${parts[0]})`;
  if (parts.length === 1) return operator + parts[0];
  return parts.join(UNSPACED.includes(operator) ? operator : ` ${operator} `);
}

/** Each name that is not a function's or an argument's. */
export function namesIn(expression: Expression): string[] {
  if (expression.kind === 'name') return [expression.name];
  if (expression.kind === 'call') return expression.args.flatMap(({ value }) => namesIn(value));
  return expression.kind === 'operation' ? expression.operands.flatMap(namesIn) : [];
}

/** Matches a call's arguments to parameters: by name, and the rest in order. The first `required` must be there. */
export function argumentsOf<Name extends string>(
  call: Call,
  parameters: readonly Name[],
  required = 1,
): Partial<Record<Name, Expression>> {
  const matched = new Map<string, Expression>();
  const takes = `${call.name}() takes ${parameters.join(', ')}`;
  for (const { name, value } of call.args) {
    if (name === undefined) continue;
    if (!parameters.includes(name as Name)) throw errorAt(value, `${takes}, and has no argument ${name}.`);
    if (matched.has(name)) throw errorAt(value, `${name} is given twice.`);
    matched.set(name, value);
  }
  for (const { value } of call.args.filter(({ name }) => name === undefined)) {
    const next = parameters.find((name) => !matched.has(name));
    if (next === undefined) throw errorAt(value, `${takes}, and nothing more.`);
    matched.set(next, value);
  }
  const missing = parameters.slice(0, required).find((name) => !matched.has(name));
  if (missing) throw errorAt(call, `${call.name}() needs its argument ${missing}.`);
  return Object.fromEntries(matched) as Partial<Record<Name, Expression>>;
}
