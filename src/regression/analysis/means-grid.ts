/** From the options of `marginalMeans` to its grid, and what was chosen in that, in words. */
import type { Cell } from '../../formula/columns.js';
import { namesIn, show } from '../../formula/syntax.js';
import { MS_PER_DAY } from '../../formula/values.js';
import { withCommas } from '../../model/spec/limits.js';
import { describe } from '../../support/checks.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import type { FormulaModel } from '../formula-model.js';
import { namesRead } from '../rows.js';
import type { LatentTerm } from '../terms/term.js';
import { axesOfTerm, columnsOfTerm, type Grid } from './cells.js';
import { axisOf, sizeOfGrid, type Axis, type Level } from './grid.js';

export interface GridOptions {
  /** The factor to give a mean for each level of, or several. A covariate has a mean at each of its values in `at`. */
  readonly of: string | readonly string[];
  /** The means, and their contrasts, are given within each level of these. */
  readonly by?: string | readonly string[];
  /** Values for covariates, in place of their means, or some of a factor's levels. */
  readonly at?: Readonly<Record<string, Cell | ArrayLike<Cell>>>;
  /** A covariate whose slope takes the place of the mean. */
  readonly slope?: string;
}

const MOST_MEANS = 5000;

/** A row of the result has these already. */
const RESERVED = ['estimate', 'standardError', 'df', 'lower', 'upper', 'contrast', 'statistic', 'pValue'];

/** The column that a name stands for. It may be written as the formula has it, as in factor(day), or in another case. */
function columnNamed({ main, rows }: FormulaModel, columns: readonly string[], name: string): string {
  if (columns.includes(name)) return name;
  const variable = main.fixed.design.structure
    .flatMap(({ variables }) => variables)
    .find(({ expression }) => show(expression) === name);
  const alike = variable
    ? namesRead(rows.columns, [variable.expression])
    : columns.filter((column) => column.toLowerCase() === name.toLowerCase());
  if (alike.length === 1 && columns.includes(alike[0])) return alike[0];
  const known = columns.length > 0 ? `Those are ${listOf(columns, 12)}.` : 'There are none.';
  throw new TypeError(
    `${describe(name)} is not among the columns that the population's mean depends on. ${known}`,
  );
}

const namesInFixedPart = ({ main }: FormulaModel): string[] => [
  ...main.fixed.design.structure.flatMap(({ variables }) =>
    variables.flatMap(({ expression }) => namesIn(expression)),
  ),
  ...main.offsetInputs,
];

/** Those that the population's mean depends on. */
export function columnsOfMeans(formulas: FormulaModel): string[] {
  const names = [
    ...namesInFixedPart(formulas),
    ...formulas.main.terms.filter(axesOfTerm).flatMap(columnsOfTerm),
  ];
  return formulas.rows.frame.columns.names.filter((name) => names.includes(name));
}

export function gridOf(
  formulas: FormulaModel,
  options: GridOptions,
): Grid & { readonly of: readonly Axis[] } {
  const always = namesInFixedPart(formulas);
  const curves = formulas.main.terms.filter(axesOfTerm);
  const columns = columnsOfMeans(formulas);
  const resolved = (names: string | readonly string[] = []): string[] =>
    [names].flat().map((name) => columnNamed(formulas, columns, name));
  const of = resolved(options.of);
  const kept = [...of, ...resolved(options.by)];
  const at = new Map(Object.entries(options.at ?? {}).map(([name, cells]) => [resolved(name)[0], cells]));
  const [along] = resolved(options.slope);
  const twice = kept.find((name, i) => kept.indexOf(name) < i);
  if (twice) throw new TypeError(`${twice} is named twice among those that the means are of and by.`);
  const clash = kept.find((name) => RESERVED.includes(name));
  if (clash)
    throw new TypeError(
      `The rows of the result have a ${clash} of their own. Give that column another name.`,
    );

  const isAsked = (name: string): boolean => kept.includes(name) || at.has(name) || name === along;
  function counts(term: LatentTerm): boolean {
    const { smooth, process } = term.description;
    // As in emmeans, a smooth is a covariate's effect like any other.
    if (smooth) return true;
    // A process is not centred, so it holds part of the differences between its groups.
    return Boolean((process ? columnsOfTerm(term) : axesOfTerm(term))?.some(isAsked));
  }
  const terms = curves.filter(counts);
  const used = columns.filter((name) => [...kept, ...always, ...terms.flatMap(columnsOfTerm)].includes(name));
  const axes = new Map(used.map((name) => [name, axisOf(formulas, name, at.get(name))]));
  const axesNamed = (names: readonly string[]): Axis[] => names.map((name) => axes.get(name) as Axis);
  if (along !== undefined && !axes.get(along)?.range)
    throw new TypeError(`${along} is a factor, so it has no slope.`);
  const count = sizeOfGrid(axesNamed(kept));
  if (count > MOST_MEANS)
    throw new RangeError(
      `That would be ${withCommas(count)} means, and the limit is ${withCommas(MOST_MEANS)}.`,
    );
  return {
    formulas,
    of: axesNamed(of),
    kept: axesNamed(kept),
    averaged: axesNamed(used.filter((name) => !kept.includes(name))),
    terms,
    along: axes.get(along),
  };
}

export const shownLevel = (label: Level['label']): string =>
  typeof label === 'number' ? String(Number(label.toPrecision(6))) : label;

const labelsOf = ({ levels }: Axis): string[] => levels.map(({ label }) => shownLevel(label));

function isBeyondData({ range, levels }: Axis): boolean {
  const values = levels.map(({ cell }) =>
    cell instanceof Date ? cell.getTime() / MS_PER_DAY : Number(cell),
  );
  return range !== undefined && values.some((x) => x < range[0] || x > range[1]);
}

function notesOnAxes({ kept, averaged }: Grid): Note[] {
  const sentences: string[] = [];
  const over = averaged
    .filter(({ levels }) => levels.length > 1)
    .map((axis) => `${axis.name} (${listOf(labelsOf(axis), 6)})`);
  if (over.length > 0)
    sentences.push(`The results are averaged with equal weights over ${listOf(over, Infinity)}.`);
  for (const axis of [...kept, ...averaged]) {
    const isHeld = axis.isAtMean || (averaged.includes(axis) && axis.levels.length === 1);
    if (isHeld)
      sentences.push(`${axis.name} is held at ${axis.isAtMean ? 'its mean, ' : ''}${labelsOf(axis)[0]}.`);
    if (isBeyondData(axis)) sentences.push(`A value of ${axis.name} lies beyond those that were fitted.`);
  }
  return sentences.length > 0 ? [noteOf('reference-grid', sentences.join(' '))] : [];
}

function notesOnInteractions({ formulas, kept, averaged, along }: Grid): Note[] {
  const isShown = (name: string): boolean => kept.some((axis) => axis.name === name) || name === along?.name;
  const isHidden = (name: string): boolean =>
    averaged.some((axis) => axis.name === name && axis !== along && axis.levels.length > 1);
  const hidden = new Set(
    formulas.main.interactions
      .filter((names) => names.some(isShown))
      .flatMap((names) => names.filter(isHidden)),
  );
  if (hidden.size === 0) return [];
  return [
    noteOf(
      'averaged-interaction',
      `The model lets these effects differ with ${listOf([...hidden])}, which the averages hide.`,
    ),
  ];
}

function notesOnTerms({ formulas, terms }: Grid): Note[] {
  const leftOut = formulas.main.terms.filter((term) => !terms.includes(term)).map(({ text }) => text);
  if (leftOut.length === 0) return [];
  return [
    noteOf('terms-left-out', `The results are for the population, with ${listOf(leftOut, Infinity)} at 0.`),
  ];
}

export const notesOnGrid = (grid: Grid): Note[] => [
  ...notesOnAxes(grid),
  ...notesOnInteractions(grid),
  ...notesOnTerms(grid),
];
