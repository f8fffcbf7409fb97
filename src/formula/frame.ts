/** Some rows of data, on which the parts of a formula are worked out. */
import { DataError } from '../support/lazy.js';
import { Notes } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import { cellsOf, valueOf, type Columns } from './columns.js';
import type { Context } from './context.js';
import { applyFunction } from './functions.js';
import { doubtAboutLabels, isNumeral, spellingAmong } from './labels.js';
import { applyOperator } from './operators.js';
import { errorAt, show, showName, type Expression } from './syntax.js';
import { asFactor, isFactor, numbersOf, textOf, type Factor, type Value } from './values.js';

const CONSTANTS = new Map<string, Value>([
  ['pi', { kind: 'numbers', values: Float64Array.of(Math.PI) }],
  ['Inf', { kind: 'numbers', values: Float64Array.of(Infinity) }],
  ...['TRUE', 'T', 'FALSE', 'F'].map((name): [string, Value] => [
    name,
    { kind: 'logical', values: Float64Array.of(Number(name.startsWith('T'))) },
  ]),
]);

export const isConstant = (name: string): boolean => CONSTANTS.has(name);

const isNumeric = ({ kind }: Value): boolean => kind === 'numbers' || kind === 'logical';

/** From 16 digits a number cannot hold an id, and from 12 a spreadsheet writes one as 1.23457E+11. */
function cutShort(value: Value): string | number | undefined {
  if (isFactor(value)) return value.labels.find((label) => /^\d\.\d{1,5}E\+(1[1-9]|2\d)$/.test(label));
  return value.kind === 'numbers' ? value.values.find((x) => x > Number.MAX_SAFE_INTEGER) : undefined;
}

export class Frame implements Context {
  /** What a user should know about how the data were read. */
  readonly notes = new Notes();
  /** Whether a value in one row depends on the others, as under scale(). */
  hasSummaries = false;
  private readonly read = new Map<string, Value>();
  private readonly constants = new Map<string, unknown>();

  /** New rows are given the frame that was `fitted`, whose centres, scales and polynomials they keep. */
  constructor(
    readonly columns: Columns,
    readonly rows: number,
    readonly fitted?: Frame,
  ) {}

  /** A value for each row, all of them finite. */
  variable(expression: Expression, asLabels = false): Value {
    const value = this.evaluate(expression, asLabels);
    if (isFactor(value))
      return value.codes.length === this.rows
        ? value
        : { ...value, codes: new Int32Array(this.rows).fill(value.codes[0]) };
    const columns = (value.kind === 'matrix' ? value.columns : [value.values]).map((column) => {
      const bad = column.findIndex((x) => !Number.isFinite(x));
      if (bad >= 0)
        throw new DataError(
          `${this.columns.where(bad)}: ${show(expression)} is ${column[bad]}, but must be finite.`,
        );
      return column.length === this.rows ? column : new Float64Array(this.rows).fill(column[0]);
    });
    return value.kind === 'matrix' ? { ...value, columns } : { ...value, values: columns[0] };
  }

  numbers(expression: Expression): Float64Array {
    return numbersOf(this.variable(expression), expression);
  }

  /** Whatever the column holds, as group labels. */
  factor(expression: Expression): Factor {
    return asFactor(this.variable(expression, true), expression);
  }

  evaluate(expression: Expression, asLabels = false): Value {
    if (expression.kind === 'number') return { kind: 'numbers', values: Float64Array.of(expression.value) };
    if (expression.kind === 'text')
      return { kind: 'text', keys: [expression.value], labels: [expression.value], codes: Int32Array.of(0) };
    if (expression.kind === 'call') return applyFunction(expression, this);
    if (expression.kind === 'operation') return applyOperator(expression, this);
    const key = JSON.stringify([expression.name, asLabels]);
    if (!this.read.has(key)) this.read.set(key, this.column(expression, asLabels));
    return this.read.get(key) as Value;
  }

  /** The columns that formulas have read so far. One that served both as labels and as numbers is there twice. */
  columnsRead(): { name: string; asLabels: boolean; value: Value }[] {
    return [...this.read].flatMap(([key, value]) => {
      const [name, asLabels] = JSON.parse(key) as [string, boolean];
      return this.columns.names.includes(name) ? { name, asLabels, value } : [];
    });
  }

  learned<T>(expression: Expression, learn: (frame: Context) => T): T {
    if (this.fitted) return this.fitted.learned(expression, learn);
    const key = show(expression);
    if (!this.constants.has(key)) this.constants.set(key, learn(this));
    return this.constants.get(key) as T;
  }

  summarised<T>(expression: Expression, learn: (frame: Context) => T): T {
    this.hasSummaries = true;
    if ([...this.notes].some(({ code }) => code === 'rows-dropped' || code === 'rows-weightless'))
      this.notes.add(
        'summary-of-kept-rows',
        `${show(expression)} was worked out on the rows that were kept. R would count the dropped ones too.`,
      );
    return this.learned(expression, learn);
  }

  private column(expression: Expression & { kind: 'name' }, asLabels: boolean): Value {
    const { name } = expression;
    const { columns, fitted } = this;
    const constant = (fitted ?? this).columns.names.includes(name) ? undefined : CONSTANTS.get(name);
    if (constant) return constant;
    if (!columns.names.includes(name)) {
      const alike = columns.names.find((other) => other.toLowerCase() === name.toLowerCase());
      throw errorAt(
        expression,
        `the ${fitted ? 'new rows' : 'data'} have no column ${showName(name)}. ` +
          (alike
            ? `Is it ${showName(alike)}?`
            : `They have ${listOf(columns.names.map(showName), 20) || 'none'}.`),
      );
    }
    // Among a few new rows, labels can look like numbers.
    const before = fitted?.evaluate(expression, asLabels);
    const isText = asLabels || before?.kind === 'text';
    const read = (): Value => valueOf(cellsOf(columns, name, isText), name, (row) => columns.where(row));
    const value = columns.remembered?.(name, `value ${isText}`, read) ?? read();
    if (!before) {
      // Text that spells numbers may yet be made numbers.
      if (asLabels || (isFactor(value) && !value.keys.every(isNumeral))) this.checkLabels(name, value);
      return value;
    }
    if (isFactor(before) || (asLabels && isFactor(value)))
      return this.speltAsFitted(name, asFactor(value, expression), asFactor(before, expression));
    if (asLabels || before.kind === value.kind || (isNumeric(before) && isNumeric(value))) return value;
    throw errorAt(
      expression,
      `${showName(name)} held ${before.kind} in the fit, but holds ${value.kind} in the new rows.`,
    );
  }

  /** Warns of labels that may be one and count as two, or the other way round. */
  checkLabels(name: string, value: Value): void {
    const doubt = isFactor(value) ? doubtAboutLabels(name, value.labels) : undefined;
    if (doubt) this.notes.add('labels-alike', doubt);
    const id = cutShort(value);
    if (id !== undefined)
      this.notes.add(
        'ids-cut-short',
        `${name} has the label ${id}, which may have lost its last digits, so different ids may count as one. Keep long ids as text.`,
      );
  }

  /** A dose of 5 in new rows is the 5.0 of the fit, unless those rows have both. */
  private speltAsFitted(name: string, found: Factor, fitted: Factor): Factor {
    const own = new Set(found.keys);
    const keys = found.keys
      .map(spellingAmong(fitted.keys))
      .map((key, i) => (own.has(key) ? found.keys[i] : key));
    const changed = keys.findIndex((key, i) => key !== found.keys[i]);
    if (changed < 0) return found;
    this.notes.add(
      'label-respelt',
      `In the new rows, ${JSON.stringify(found.keys[changed])} in ${name} was taken as the fit's ${JSON.stringify(keys[changed])}.`,
    );
    return textOf(Array.from(found.codes, (code) => keys[code]));
  }
}
