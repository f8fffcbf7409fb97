/** What is said of a smooth: what was chosen for it, and where that may not be what was meant. */
import type { Frame } from '../../formula/frame.js';
import { show, type Expression } from '../../formula/syntax.js';
import { showDate } from '../../formula/values.js';
import { withCommas } from '../../model/spec/limits.js';
import type { TermDescription } from '../../model/spec/term-description.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { largest, smallest, variance } from '../../support/statistics.js';
import { listOf } from '../../support/words.js';
import { categoryCodesIn } from '../category-codes.js';
import type { FittedBasis } from './fitted-basis.js';
import { isCentred, type Multiplier } from './multipliers.js';
import type { SmoothSettings } from './settings.js';

interface Parts {
  readonly text: string;
  readonly settings: SmoothSettings;
  readonly basis: FittedBasis;
  readonly multiplier: Multiplier;
}

const BASES = { tp: 'thin plate', cr: 'cubic', cc: 'cyclic cubic' };

/** Inputs whose sds differ by more than this are hardly in the same units. */
const UNLIKE_SCALES = 10;

/** Without the level of its `by`. */
const nameOf = ({ text, multiplier }: Parts): string =>
  isCentred(multiplier) ? text.slice(0, text.length - multiplier.suffix.length) : text;

const cycleOf = ({ basis: { knots } }: Parts): [number, number] => [
  knots.values[0],
  knots.values[knots.count - 1],
];

const shown = (x: number, isDate: boolean): string =>
  isDate ? showDate(x) : String(Number(x.toPrecision(7)));

function wordsOnCycle(smooth: Parts, fitted: Frame): string {
  const { inputs, knots } = smooth.settings;
  const isDate = fitted.variable(inputs[0]).kind === 'dates';
  const [first, last] = cycleOf(smooth);
  const same = `It takes ${show(inputs[0])} = ${shown(first, isDate)} and ${shown(last, isDate)} to be the same point`;
  if (knots) return `${same}.`;
  const isWhole = !isDate && fitted.numbers(inputs[0]).every(Number.isInteger);
  const example = isWhole ? `, as in knots = c(${first - 0.5}, ${last + 0.5})` : ' as knots';
  return `${same}, as they are the ends of the data. If they are not, give the ends of the cycle${example}.`;
}

function summaryOf(smooth: Parts, fitted: Frame): string {
  const { settings, basis, multiplier } = smooth;
  const by = multiplier.description;
  const kind = `${BASES[settings.basis]} spline with k = ${settings.k}${settings.isKGiven ? '' : ' (the default)'}`;
  const role = !by
    ? ''
    : isCentred(multiplier)
      ? ` for each level of ${by.name}`
      : `, and multiplies ${by.name}`;
  const isThinned = settings.basis === 'tp' && basis.knots.count < basis.distinct;
  const sentences = [
    `${nameOf(smooth)} is a ${isCentred(multiplier) ? 'centred ' : ''}${kind}${role}.`,
    settings.inputs.length > 1 && 'Its inputs share one scale.',
    isThinned &&
      `Its basis is from ${withCommas(basis.knots.count)} points that are spread evenly among the data.`,
    settings.basis === 'cc' && wordsOnCycle(smooth, fitted),
  ];
  return sentences.filter(Boolean).join(' ');
}

export function describeSmooth(smooth: Parts, field: string, fitted: Frame): TermDescription {
  const { text, settings, basis, multiplier } = smooth;
  return {
    text,
    field,
    kind: 'smooth',
    smooth: {
      inputs: settings.inputs.map(show),
      basis: settings.basis,
      k: settings.k,
      knots: basis.knots.count,
      ...(settings.basis === 'cc' && { cycle: cycleOf(smooth) }),
      ...(multiplier.description && { by: multiplier.description }),
    },
    ...(isCentred(multiplier) && { constraints: ['sums to zero'] }),
    ...(multiplier.isFirst && { summary: summaryOf(smooth, fitted) }),
  };
}

export function noteDoubts(smooth: Parts, fitted: Frame): void {
  const { inputs, by } = smooth.settings;
  const codes = by && !isCentred(smooth.multiplier) && categoryCodesIn(fitted.numbers(by));
  if (codes)
    fitted.notes.add(
      'by-as-number',
      `${show(by)} has only the values ${listOf(codes.map(String), 6)}, and ${smooth.text} is one curve that is multiplied by ` +
        `them. For a curve for each, write by = factor(${show(by)}).`,
    );
  const sds = inputs.map((input) => Math.sqrt(variance(fitted.numbers(input))));
  const ratio = largest(sds) / smallest(sds);
  if (ratio > UNLIKE_SCALES)
    fitted.notes.add(
      'inputs-on-one-scale',
      `The sds of ${listOf(inputs.map(show))} differ ${withCommas(Math.round(ratio))}-fold, and ${nameOf(smooth)} is as smooth per unit ` +
        'of one as of the other. If their units differ, put each in scale().',
    );
}

/** For new rows that lie outside those of its own level. */
export function notesOnExtrapolation(smooth: Parts, frame: Frame, fitted: Frame): Note[] {
  const { text, settings, multiplier } = smooth;
  if (frame === fitted || settings.basis === 'cc') return [];
  function ownValuesOf(input: Expression, rows: Frame): Float64Array {
    const multiples = multiplier.at(rows);
    return rows.numbers(input).filter((_, row) => multiples[row] !== 0);
  }
  const outside = settings.inputs.filter((input) => {
    const known = ownValuesOf(input, fitted);
    const asked = ownValuesOf(input, frame);
    return smallest(asked) < smallest(known) || largest(asked) > largest(known);
  });
  if (outside.length === 0) return [];
  const words = `Some rows have values of ${listOf(outside.map(show))} beyond those that ${text} was fitted to. It is extrapolated there, and its interval takes for granted that it bends no further.`;
  return [noteOf('smooth-extrapolated', words)];
}
