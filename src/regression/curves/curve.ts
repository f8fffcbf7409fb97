/** The curves and surfaces of a predictor. Each is one latent term, in one group, with the fixed effects that belong to it. */
import type { DesignTerm } from '../../formula/design.js';
import type { Frame } from '../../formula/frame.js';
import { show } from '../../formula/syntax.js';
import { largest } from '../../support/statistics.js';
import type { Predictor } from '../predictor.js';
import { namesRead } from '../rows.js';
import { isCentred } from '../smooths/multipliers.js';
import { isSmooth } from '../smooths/smooth.js';
import { isRandomByGroup, type LatentTerm } from '../terms/term.js';

/** A predictor with the rows that it was fitted to, and their weights. */
export interface FittedPredictor {
  readonly predictor: Predictor;
  readonly frame: Frame;
  readonly weights?: Float64Array;
}

export interface Curve {
  readonly source: FittedPredictor;
  readonly term: LatentTerm;
  /** The term as one would write it, which all its levels share. */
  readonly text: string;
  /** The columns along which it runs. */
  readonly axes: readonly string[];
  /** The labels of the formula's own fixed terms that count in it. */
  readonly fixed: readonly string[];
  /** The other columns that those read, which are held at their typical values. */
  readonly held: readonly string[];
  /** If it is for one level, or multiplies a number: the columns that say which, and a fitted row that has it. */
  readonly by?: { readonly columns: readonly string[]; readonly row: number; readonly label?: string };
  /** For a curve that multiplies a number, and so is not centred: that number. */
  readonly multiplier?: (frame: Frame) => Float64Array;
  /** The fitted rows over which it is centred, if not all. */
  readonly isOwnRow?: (row: number) => boolean;
}

/** A series in each random group is no curve of this kind. */
function axesOf(term: LatentTerm, frame: Frame): string[] {
  const names = term.inputs ?? (isRandomByGroup(term) ? [] : (term.time?.columns ?? []));
  return [...new Set(names)].filter((name) => frame.columns.names.includes(name));
}

const byColumnsOf = ({ by, grouping }: LatentTerm, frame: Frame): string[] =>
  namesRead(frame.columns, by ? [by] : (grouping?.parts ?? []));

const columnsReadBy = ({ variables }: DesignTerm, frame: Frame): string[] =>
  namesRead(
    frame.columns,
    variables.map(({ expression }) => expression),
  );

const multipliesNumber = (term: LatentTerm): boolean => isSmooth(term) && !isCentred(term.smooth.multiplier);

function textOf(term: LatentTerm): string {
  if (!isSmooth(term) || !term.by) return term.text;
  return `s(${term.smooth.settings.inputs.map(show).join(',')}, by = ${show(term.by)})`;
}

/**
 * Whether a fixed term counts in a curve. A slope in x goes to one of the curves along x: to one that reads all its
 * columns, if any does; then to a walk or a smooth, which lacks a slope of its own; and then to the simplest.
 */
function belongsTo(term: LatentTerm, fixed: DesignTerm, { predictor, frame }: FittedPredictor): boolean {
  const read = columnsReadBy(fixed, frame);
  const columnsOf = (each: LatentTerm): string[] => [...axesOf(each, frame), ...byColumnsOf(each, frame)];
  const covers = (each: LatentTerm): boolean => read.every((name) => columnsOf(each).includes(name));
  const takes = (each: LatentTerm): boolean =>
    multipliesNumber(each)
      ? covers(each) &&
        fixed.variables.some(({ expression }) => each.by && show(expression) === show(each.by))
      : !isRandomByGroup(each) && axesOf(each, frame).some((name) => read.includes(name));
  if (!takes(term)) return false;
  const lacksSlope = (each: LatentTerm): boolean => isSmooth(each) || each.time?.order === 2;
  const [first] = predictor.terms
    .filter(
      (other) => takes(other) && axesOf(other, frame).some((name) => axesOf(term, frame).includes(name)),
    )
    .sort(
      (a, b) =>
        Number(covers(b)) - Number(covers(a)) ||
        Number(lacksSlope(b)) - Number(lacksSlope(a)) ||
        columnsOf(a).length - columnsOf(b).length,
    );
  return textOf(first) === textOf(term);
}

function curvesOfTerm(term: LatentTerm, source: FittedPredictor): Curve[] {
  const { predictor, frame } = source;
  const axes = axesOf(term, frame);
  if (axes.length === 0) return [];
  const fixed = predictor.fixed.parametricTerms.filter((each) => belongsTo(term, each, source));
  const columns = byColumnsOf(term, frame);
  const read = new Set(fixed.flatMap((each) => columnsReadBy(each, frame)));
  const held = [...read].filter((name) => !axes.includes(name) && !columns.includes(name));
  const curve = { source, term, text: textOf(term), axes, fixed: fixed.map(({ label }) => label), held };
  if (isSmooth(term) && term.by) {
    const { multiplier } = term.smooth;
    const sizes = multiplier.at(frame).map(Math.abs);
    const { name, level } = multiplier.description ?? {};
    const by = { columns, row: sizes.indexOf(largest(sizes)) };
    return multipliesNumber(term)
      ? [{ ...curve, by, multiplier: (rows) => multiplier.at(rows) }]
      : [{ ...curve, by: { ...by, label: `${name} ${level}` } }];
  }
  if (!term.grouping) return [curve];
  const { name, levels } = term.grouping;
  const firstRows = new Int32Array(levels.keys.length).fill(-1);
  levels.codes.forEach((code, row) => firstRows[code] < 0 && (firstRows[code] = row));
  return levels.labels.map((label, code) => ({
    ...curve,
    by: { columns, row: firstRows[code], label: `${name} ${label}` },
    isOwnRow: (row) => levels.codes[row] === code,
  }));
}

export const curvesOf = (source: FittedPredictor): Curve[] =>
  source.predictor.terms.flatMap((term) => curvesOfTerm(term, source));
