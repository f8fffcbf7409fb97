/** Some rows of data, on which the parts of a formula are worked out. */
import { DataError } from '../support/lazy.js';
import { listOf } from '../support/words.js';
import { cellsOf, valueOf, type Columns } from './columns.js';
import { applyFunction, applyOperator, type Context } from './functions.js';
import { errorAt, show, showName, type Expression } from './syntax.js';
import { asFactor, isFactor, numbersOf, type Factor, type Value } from './values.js';

const CONSTANTS = new Map<string, Value>([
  ['pi', { kind: 'numbers', values: Float64Array.of(Math.PI) }],
  ...['TRUE', 'T', 'FALSE', 'F'].map((name): [string, Value] => [
    name,
    { kind: 'logical', values: Float64Array.of(Number(name.startsWith('T'))) },
  ]),
]);

export const isConstant = (name: string): boolean => CONSTANTS.has(name);

const isNumeric = ({ kind }: Value): boolean => kind === 'numbers' || kind === 'logical';

export class Frame implements Context {
  /** What a user should know about how the data were read. */
  readonly notes = new Set<string>();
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

  learned<T>(expression: Expression, learn: (frame: Context) => T): T {
    if (this.fitted) return this.fitted.learned(expression, learn);
    const key = show(expression);
    if (!this.constants.has(key)) this.constants.set(key, learn(this));
    return this.constants.get(key) as T;
  }

  private column(expression: Expression & { kind: 'name' }, asLabels: boolean): Value {
    const [{ name }, { columns, fitted }] = [expression, this];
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
    const cells = cellsOf(columns, name, asLabels || before?.kind === 'text');
    const value = valueOf(cells, name, (row) => columns.where(row));
    if (!fitted && isFactor(value)) this.noteLookalikes(name, value);
    if (!before || asLabels || before.kind === value.kind || (isNumeric(before) && isNumeric(value)))
      return value;
    if (before.kind === 'text') return asFactor(value, expression);
    throw errorAt(
      expression,
      `${showName(name)} held ${before.kind} in the fit, but holds ${value.kind} in the new rows.`,
    );
  }

  private noteLookalikes(name: string, { labels }: Factor): void {
    const seen = new Map<string, string>();
    for (const label of labels) {
      const plain = label
        .normalize('NFKC')
        .toLowerCase()
        .replace(/\s+|[.,;]$/g, '');
      const other = seen.get(plain);
      if (other !== undefined)
        return void this.notes.add(
          `${name} has the labels ${JSON.stringify(other)} and ${JSON.stringify(label)}, which look alike but count as two.`,
        );
      seen.set(plain, label);
    }
  }
}
