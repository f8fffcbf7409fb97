/** The columns of R's `model.matrix`, with treatment contrasts. */
import { DataError } from '../support/lazy.js';
import { marksMissing } from '../support/missing.js';
import { listOf } from '../support/words.js';
import type { Frame } from './frame.js';
import { errorAt, show, type Expression } from './syntax.js';
import type { Terms } from './terms.js';
import { asFactor, codesAmong, isNumeral, type Factor } from './values.js';

export interface DesignTerm {
  readonly label: string;
  readonly variables: readonly { readonly expression: Expression; readonly isFactor: boolean }[];
  /** Its columns if no factor lost a level. */
  indicatorsAt(frame: Frame): Float64Array[];
}

export interface Design {
  readonly names: readonly string[];
  /** For each column, the label of the term that it belongs to. */
  readonly terms: readonly string[];
  /** All but the intercept. */
  readonly structure: readonly DesignTerm[];
  columnsAt(frame: Frame): Float64Array[];
}

export const INTERCEPT = '(Intercept)';

const MOST_COLUMNS = 1000;
const MOST_NUMBERS = 2 ** 26;

/** A variable's own columns. A factor has one for each level. */
interface Coding {
  readonly isFactor: boolean;
  readonly names: readonly string[];
  columnsAt(frame: Frame): (column: number) => Float64Array;
}

const quoted = (labels: readonly string[]): string =>
  listOf(
    labels.map((label) => JSON.stringify(label)),
    6,
  );

/** Whole numbers among no more levels than this may well be labels, as the grades K, 1, 2 and 3 are. */
const FEW_LEVELS = 12;

/** Text becomes a factor without being asked to, so text that seems to hold numbers must not pass in silence. */
function checkText(text: Factor, variable: Expression, frame: Frame): void {
  const { labels, codes } = text;
  const name = show(variable);
  const isNumeric = labels.map((label) => isNumeral(label.replace(',', '.')));
  const words = labels.filter((_, code) => !isNumeric[code]);
  const numerals = codes.reduce((count, code) => count + Number(isNumeric[code]), 0);
  const isMostlyNumbers = 2 * numerals > codes.length;
  const isMeasured =
    labels.length > FEW_LEVELS || labels.some((label, code) => isNumeric[code] && /[.,]/.test(label));
  if (isMostlyNumbers && isMeasured && words.length > 0)
    throw errorAt(
      variable,
      `${name} holds mostly numbers, but also ${quoted(words)}. Mend those cells, or write factor(${name}) if they are all labels.`,
    );
  if (isMostlyNumbers && labels.length > 2)
    frame.notes.add(
      'numbers-as-text',
      `${name} holds numbers as text, and was taken as a factor with ${labels.length} levels. Write factor(${name}) to ` +
        `confirm that, or ${words.length > 0 ? `mend ${quoted(words)}` : `as.numeric(${name})`} for a slope.`,
    );
  if (words.length === 0) frame.checkLabels(name, text);
  const marks = words.filter((word) => marksMissing(word, 'labels'));
  if (marks.length > 0)
    frame.notes.add(
      'missing-as-level',
      `${quoted(marks)} in ${name} was taken as a level. If it marks a missing value, put null in its place.`,
    );
}

function codingOf(variable: Expression, fitted: Frame): Coding {
  const name = show(variable);
  const value = fitted.variable(variable);
  if (value.kind === 'matrix')
    return {
      isFactor: false,
      names: value.columns.map((_, k, { length }) => (length > 1 ? `${name}${k + 1}` : name)),
      columnsAt(frame) {
        const { columns } = frame.variable(variable) as typeof value;
        return (k) => columns[k];
      },
    };
  if (value.kind === 'numbers' || value.kind === 'dates')
    return {
      isFactor: false,
      names: [name],
      columnsAt(frame) {
        const values = frame.numbers(variable);
        return () => values;
      },
    };
  if (value.kind === 'text') checkText(value, variable, fitted);
  const { keys, labels } = asFactor(value, variable);
  if (keys.length < 2)
    throw errorAt(variable, `${name} is ${quoted(labels)} in every row, and a factor needs two levels.`);
  return {
    isFactor: true,
    names: labels.map((label) => name + label),
    columnsAt(frame) {
      const given = frame.variable(variable);
      const isTruth =
        value.kind === 'logical' && given.kind === 'numbers' && given.values.every((x) => x === 0 || x === 1);
      const found = asFactor(isTruth ? { ...given, kind: 'logical' } : given, variable);
      const codes = codesAmong(keys, found);
      const unknown = codes.indexOf(-1);
      if (unknown >= 0)
        throw new DataError(
          `${frame.columns.where(unknown)}: ${name} is ${quoted([found.labels[found.codes[unknown]]])}, which the fit has no ` +
            `coefficient for. Its levels are ${quoted(labels)}.`,
        );
      return (level) => {
        const column = new Float64Array(codes.length);
        for (let row = 0; row < codes.length; row++) if (codes[row] === level) column[row] = 1;
        return column;
      };
    },
  };
}

/**
 * For each variable of each term, whether a factor's first level is left out. It is where the term without that variable
 * is empty, or lies within an earlier term. With no intercept, the first factor keeps all its levels.
 */
function contrastsIn({ terms, hasIntercept }: Terms, codings: ReadonlyMap<number, Coding>): boolean[][] {
  let needsLevel = !hasIntercept;
  return terms.map((term, t) =>
    term.map((variable) => {
      if (!codings.get(variable)?.isFactor) return false;
      if (needsLevel) return (needsLevel = false);
      const rest = term.filter((other) => other !== variable);
      return (
        rest.length === 0 ||
        terms.slice(0, t).some((earlier) => rest.every((other) => earlier.includes(other)))
      );
    }),
  );
}

/** One column of one variable. */
interface Choice {
  readonly variable: number;
  readonly column: number;
}

/** A term's columns are products of one choice for each variable, and the first variable's changes fastest. */
const productsOf = (choices: readonly Choice[][]): Choice[][] =>
  choices.reduce(
    (found: Choice[][], next) => next.flatMap((choice) => found.map((parts) => [...parts, choice])),
    [[]],
  );

function columnsOf(
  products: readonly Choice[][],
  codings: ReadonlyMap<number, Coding>,
  frame: Frame,
): Float64Array[] {
  const readers = new Map([...codings].map(([i, coding]) => [i, coding.columnsAt(frame)]));
  return products.map((parts) => {
    const product = new Float64Array(frame.rows).fill(1);
    for (const { variable, column } of parts) {
      const values = readers.get(variable)?.(column) ?? [];
      for (let row = 0; row < values.length; row++) product[row] *= values[row];
    }
    return product;
  });
}

export function designOf(expanded: Terms, fitted: Frame): Design {
  const { terms, variables, hasIntercept } = expanded;
  const codings = new Map([...new Set(terms.flat())].map((i) => [i, codingOf(variables[i], fitted)]));
  const namesOf = (variable: number): readonly string[] => (codings.get(variable) as Coding).names;
  const choicesOf = (variable: number): Choice[] =>
    namesOf(variable).map((_, column) => ({ variable, column }));
  const most = Math.min(MOST_COLUMNS, Math.floor(MOST_NUMBERS / fitted.rows));
  let count = Number(hasIntercept);
  const products = contrastsIn(expanded, codings).flatMap((contrasts, t) => {
    const choices = terms[t].map((variable, k) => choicesOf(variable).slice(Number(contrasts[k])));
    count += choices.reduce((product, { length }) => product * length, 1);
    if (count > most)
      throw errorAt(
        variables[terms[t].reduce((a, b) => (namesOf(b).length > namesOf(a).length ? b : a))],
        `this brings the coefficients to ${count}, and with these rows the limit is ${most}. A factor with many levels ` +
          'is better as a group term, (1 | g).',
      );
    return productsOf(choices);
  });
  const all = hasIntercept ? [[], ...products] : products;
  const labelled = (label: (part: Choice) => string): string[] =>
    all.map((parts) => parts.map(label).join(':') || INTERCEPT);
  return {
    names: labelled(({ variable, column }) => namesOf(variable)[column]),
    terms: labelled(({ variable }) => show(variables[variable])),
    structure: terms.map((term) => ({
      label: term.map((i) => show(variables[i])).join(':'),
      variables: term.map((i) => ({
        expression: variables[i],
        isFactor: (codings.get(i) as Coding).isFactor,
      })),
      indicatorsAt: (frame) => columnsOf(productsOf(term.map(choicesOf)), codings, frame),
    })),
    columnsAt: (frame) => columnsOf(all, codings, frame),
  };
}
