/** The reference grid of marginal means: the values at which each column is held, or over which it is averaged. */
import type { Cell } from '../../formula/columns.js';
import { namesIn, show, type Expression } from '../../formula/syntax.js';
import {
  asFactor,
  dateOf,
  isFactor,
  isNumeral,
  MS_PER_DAY,
  showDate,
  type Factor,
  type Vector,
} from '../../formula/values.js';
import { weightedMean } from '../../library/extents.js';
import { describe, isList, misuse } from '../../support/checks.js';
import { largest, smallest } from '../../support/statistics.js';
import { listOf } from '../../support/words.js';
import type { FormulaModel } from '../formula-model.js';
import { namesRead } from '../rows.js';

export interface Level {
  readonly cell: Cell;
  /** As it stands in a result. */
  readonly label: string | number;
}

export interface Axis {
  readonly name: string;
  readonly levels: readonly Level[];
  /** Whether it is a quantity that is held at its mean, as it was given no values. */
  readonly isAtMean: boolean;
  /** For a quantity: the least and the greatest that were fitted. Dates are days. */
  readonly range?: readonly [number, number];
}

const levelAt = (x: number, { kind }: Pick<Vector, 'kind'>): Level => {
  if (kind === 'logical') return { cell: x !== 0, label: x !== 0 ? 'TRUE' : 'FALSE' };
  return kind === 'dates' ? { cell: dateOf(x), label: showDate(x) } : { cell: x, label: x };
};

function levelIn(value: Vector | Factor, row: number): Level {
  if ('values' in value) return levelAt(value.values[row % value.values.length], value);
  const code = value.codes[row % value.codes.length];
  return { cell: value.keys[code], label: value.labels[code] };
}

/** A column's distinct values, in the order of the factor that the formula makes of it. */
function levelsOf(value: Vector | Factor, own: Factor, made: Factor): Level[] {
  const firstRows = new Map<number, number>();
  own.codes.forEach((code, row) => firstRows.has(code) || firstRows.set(code, row));
  return [...firstRows.values()]
    .sort((a, b) => made.codes[a] - made.codes[b] || own.codes[a] - own.codes[b])
    .map((row) => levelIn(value, row));
}

function chosenLevel(name: string, wanted: Cell, levels: readonly Level[]): Level {
  const text = wanted instanceof Date ? showDate(wanted.getTime() / MS_PER_DAY) : String(wanted);
  const isSameNumber = ({ label }: Level): boolean => isNumeral(text) && Number(label) === Number(text);
  const found =
    levels.find(({ label, cell }) => [String(label), String(cell)].includes(text)) ??
    levels.find(isSameNumber);
  if (found) return found;
  const known = levels.map(({ label }) => JSON.stringify(label));
  throw new RangeError(`${name} has no level ${describe(text)}. Its levels are ${listOf(known, 12)}.`);
}

function chosenValue(name: string, wanted: Cell, value: Vector): Level {
  const isDate = value.kind === 'dates';
  const date = typeof wanted === 'string' && /^\d{4}-\d\d-\d\d/.test(wanted) ? new Date(wanted) : wanted;
  const number = typeof wanted === 'string' && isNumeral(wanted) ? Number(wanted) : wanted;
  const x = isDate ? (date instanceof Date ? date.getTime() / MS_PER_DAY : NaN) : number;
  if (typeof x === 'number' && Number.isFinite(x)) return levelAt(x, value);
  throw misuse(`A value of ${name}`, isDate ? 'a date, such as 2021-05-31' : 'a number', wanted);
}

const hasCut = (expression: Expression): boolean =>
  expression.kind === 'call' &&
  (expression.name === 'cut' || expression.args.some(({ value }) => hasCut(value)));

/** If the model reads a column only through one factor of intervals: a level for each, at one of its rows. */
function intervalsOf(
  { main, rows: { frame } }: FormulaModel,
  name: string,
  value: Vector,
): Level[] | undefined {
  const readers = main.fixed.design.structure
    .flatMap(({ variables }) => variables)
    .filter(({ expression }) => namesIn(expression).includes(name));
  const elsewhere = [
    ...main.offsetInputs,
    ...main.terms.flatMap((term) => term.inputs ?? term.time?.columns ?? []),
  ];
  if (new Set(readers.map(({ expression }) => show(expression))).size !== 1 || elsewhere.includes(name))
    return undefined;
  const [{ expression, isFactor: isLevels }] = readers;
  if (!isLevels || !hasCut(expression) || namesRead(frame.columns, [expression]).length > 1) return undefined;
  const { labels, codes } = asFactor(frame.variable(expression), expression);
  return labels.map((label, code) => ({ label, cell: levelIn(value, codes.indexOf(code)).cell }));
}

/** As in emmeans, a column of numbers that has just two values is averaged over as a factor is. */
export function axisOf(formulas: FormulaModel, name: string, given?: Cell | ArrayLike<Cell>): Axis {
  const { main, response } = formulas;
  const { frame } = formulas.rows;
  const readings = frame.columnsRead().filter((column) => column.name === name);
  const value = (readings.find(({ asLabels }) => !asLabels) ?? readings[0]).value as Vector | Factor;
  const expression = { kind: 'name', name, source: name, start: 0, end: name.length } as const;
  const own = asFactor(value, expression);
  // factor(x) keeps every value apart, and I(x > 2) does not.
  const factor = main.fixed.design.structure
    .flatMap(({ variables }) => variables)
    .filter((variable) => variable.isFactor && namesIn(variable.expression).join() === name)
    .map((variable) => asFactor(frame.variable(variable.expression), variable.expression))
    .find(({ keys }) => keys.length === own.keys.length);
  const wanted =
    given === undefined ? undefined : isList(given) ? Array.from(given as ArrayLike<Cell>) : [given as Cell];
  if (wanted?.length === 0) throw new RangeError(`${name} is given no values.`);
  const levels = (): Level[] => levelsOf(value, own, factor ?? own);
  if (factor || isFactor(value) || value.kind === 'logical') {
    const all = levels();
    return { name, levels: wanted?.map((each) => chosenLevel(name, each, all)) ?? all, isAtMean: false };
  }
  const intervals = intervalsOf(formulas, name, value);
  // Numbers that are given are values of the column, and other cells name its intervals.
  if (intervals && !wanted?.every((each) => isNumeral(String(each))))
    return {
      name,
      levels: wanted?.map((each) => chosenLevel(name, each, intervals)) ?? intervals,
      isAtMean: false,
    };
  const { values } = value;
  const range = [smallest(values), largest(values)] as const;
  if (wanted)
    return { name, range, levels: wanted.map((each) => chosenValue(name, each, value)), isAtMean: false };
  // The trend that such a walk adds is known only at its steps.
  const isWalked = main.terms.some(({ time }) => time?.order === 2 && time.columns.includes(name));
  if (own.keys.length === 2 || isWalked) return { name, range, levels: levels(), isAtMean: false };
  const mean = weightedMean(values, response.data.weights ?? values.map(() => 1));
  return { name, range, levels: [levelAt(mean, value)], isAtMean: true };
}

export const sizeOfGrid = (axes: readonly Axis[]): number =>
  axes.reduce((size, { levels }) => size * levels.length, 1);

/** The level of each axis at a place in their grid. The first axis changes fastest. */
export function levelsAt(axes: readonly Axis[], place: number): Level[] {
  return axes.map(
    ({ levels }, a) => levels[Math.floor(place / sizeOfGrid(axes.slice(0, a))) % levels.length],
  );
}
