/** A digest of a model's observations, so that scores of different outcomes are not compared. */
import type * as tf from '@tensorflow/tfjs';
import { valuesOf } from '../../graph/evaluate.js';
import { ancestry, type Node } from '../../graph/node.js';
import { digestOf, digestOfText } from '../../support/digest.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { sum } from '../../support/statistics.js';
import { nodeOf } from '../../trace/traced.js';
import type { Dataset } from './data.js';
import type { SpecDescription } from './description.js';

/** Of some values in order, and in any order. Empty if they are not known. */
export interface Digests {
  readonly ordered: string;
  readonly unordered: string;
}

/** What goes with an outcome, and the value that changes nothing, which an interval's upper end lacks. */
const COMPANIONS = { weights: 1, censored: 0, trials: 1, upper: NaN } as const;

export type Companion = keyof typeof COMPANIONS;

export interface Outcomes extends Digests {
  /** How many there are, or 0 if the likelihood does not show that. */
  readonly count: number;
  /** Whether the likelihood is known to be a density of just these values, with no change of variable, and no weight but those below. */
  readonly isCertain: boolean;
  /** Of each outcome paired with its companion. Of this and the rest, a likelihood that was written by hand shows only its censoring. */
  readonly companions?: Partial<Record<Companion, Digests>>;
  readonly totalWeight?: number;
  readonly isDiscrete?: boolean;
  /** Whether the zeros have probabilities, and the other outcomes densities. */
  readonly isMixed?: boolean;
  /** If rows were left out: digests of all the rows, and of which ones. */
  readonly selection?: { readonly from: string; readonly leftOut: string };
}

const observedBy = new WeakMap<Node, Node>();

/** Notes that `terms` is the log density of y. */
export function densityOf(y: tf.Tensor, terms: tf.Tensor): tf.Tensor {
  if (nodeOf(y).isConstant) observedBy.set(nodeOf(terms), nodeOf(y));
  return terms;
}

/** `upper` is y wherever there is no interval. */
type Censoring<T> = { readonly censored: T; readonly upper?: T };

const censoredBy = new WeakMap<Node, Censoring<Node>>();

/** The same for terms that are censored on these sides. All must have the shape of the terms. */
export function censoredDensityOf(
  y: tf.Tensor,
  sides: tf.Tensor,
  terms: tf.Tensor,
  upper?: tf.Tensor,
): tf.Tensor {
  if ([sides, upper].some((x) => x && !nodeOf(x).isConstant)) return terms;
  censoredBy.set(nodeOf(terms), { censored: nodeOf(sides), upper: upper && nodeOf(upper) });
  return densityOf(y, terms);
}

/** The side of an outcome that lies between two values. Those of one that lies above or below a value are 1 and −1. */
export const BETWEEN = 2;

/** Says which way the column was read, as other tools mark the events with 1 and not the censored rows. */
export function censoringOf(sides: Float64Array): string {
  const places = { 'above the value given': 1, 'below the value given': -1, 'between two values': BETWEEN };
  const clauses = Object.entries(places).flatMap(([words, side]) => {
    const count = sides.filter((each) => each === side).length;
    return count > 0 ? `${count} known only to lie ${words}` : [];
  });
  const last = clauses.pop() ?? 'none';
  return `Censored outcomes: ${clauses.length > 0 ? `${clauses.join(', ')}, and ` : ''}${last}.`;
}

const digestsOf = (values: Float32Array): Digests =>
  values.length > 0
    ? { ordered: digestOf(values), unordered: digestOf(values.toSorted()) }
    : { ordered: '', unordered: '' };

const onlyCollects = (node: Node): boolean =>
  node.kind === 'reshape' ||
  node.kind === 'scatter' ||
  ((node.kind === 'map' || node.kind === 'reduce') && node.op === 'add');

const isOther = (node: Node): boolean => !observedBy.has(node);

const densitiesIn = (terms: Node): Node[] =>
  ancestry([terms], (node) => isOther(node) && !node.isConstant).filter((node) => !isOther(node));

/** Each y that the library's likelihoods were given on the way to `terms`. */
export const observedIn = (terms: Node): Node[] =>
  densitiesIn(terms).map((node) => observedBy.get(node) as Node);

/** The side on which each of their values is censored, or 0. Undefined if none of the likelihoods was given sides. */
function sidesIn(terms: Node): Float64Array | undefined {
  const densities = densitiesIn(terms);
  if (!densities.some((node) => censoredBy.has(node))) return undefined;
  const sides = densities.flatMap((node) => {
    const given = censoredBy.get(node)?.censored;
    return given ? Array.from(valuesOf(given)) : Array<number>((observedBy.get(node) as Node).size).fill(0);
  });
  return Float64Array.from(sides);
}

/** The upper end of each interval, and y elsewhere. */
const endsIn = (terms: Node): Float64Array =>
  Float64Array.from(
    densitiesIn(terms).flatMap((node) =>
      Array.from(valuesOf(censoredBy.get(node)?.upper ?? (observedBy.get(node) as Node))),
    ),
  );

/** For a likelihood that was written by hand. A spec that the library made says this in its description. */
export function notesOnCensoring(terms: Node): Note[] {
  const sides = sidesIn(terms);
  return sides ? [noteOf('censoring', censoringOf(sides))] : [];
}

function digestsOfPairs(y: Float32Array, companion: Float64Array): Digests {
  const pairs = Array.from(y, (value, row) => `${value} ${Math.fround(companion[row % companion.length])}`);
  return { ordered: digestOfText(pairs.join()), unordered: digestOfText(pairs.sort().join()) };
}

/** `terms` is the result of `logLikelihood`. If it uses none of the library's likelihoods, `fallback` is the best guess. */
export function outcomesOf(terms: Node, fallback?: tf.Tensor): Outcomes {
  const found = observedIn(terms);
  const sources = found.length > 0 || !fallback ? found : [nodeOf(fallback)];
  const values = Float32Array.from(sources.flatMap((node) => Array.from(valuesOf(node), (x) => x + 0)));
  const collects = (node: Node): boolean => isOther(node) && !node.isConstant && onlyCollects(node);
  const parts = ancestry([terms], collects).filter(collects);
  const addends = [
    terms,
    ...parts.flatMap((node) => (node.kind === 'scatter' ? node.args.slice(0, 1) : node.args)),
  ];
  const isCertain = addends.every((node) => collects(node) || !isOther(node));
  const sides = isCertain ? sidesIn(terms) : undefined;
  return {
    count: terms.shape.length > 0 ? terms.size : values.length,
    ...digestsOf(values),
    isCertain,
    ...(sides?.some((side) => side !== 0) && {
      companions: {
        censored: digestsOfPairs(values, sides),
        ...(sides.includes(BETWEEN) && { upper: digestsOfPairs(values, endsIn(terms)) }),
      },
    }),
  };
}

/** The same for just some rows of the `columns` that were observed. */
export function withoutRows(
  { isCertain }: Outcomes,
  columns: readonly Float64Array[],
  kept: readonly number[],
): Outcomes {
  const values = Float32Array.from(columns.flatMap((column) => kept.map((row) => column[row] + 0)));
  return { count: kept.length, ...digestsOf(values), isCertain };
}

/** Of a model that the library made, whose data are its outcome `y` and that outcome's companions. */
export function describedOutcomes({ likelihood, rows }: SpecDescription, data: Dataset): Outcomes {
  const y = new Float32Array(data.get('y')?.values ?? []).map((x) => x + 0);
  const companions = Object.entries(COMPANIONS).flatMap(([name, neutral]) => {
    const values = data.get(name)?.values;
    if (!values || values.every((value) => value === neutral)) return [];
    return [[name, digestsOfPairs(y, values)] as const];
  });
  const weights = data.get('weights')?.values;
  const leftOut = [...(rows?.incomplete ?? []), ...(rows?.weightless ?? [])].sort((a, b) => a - b);
  return {
    count: y.length,
    ...digestsOf(y),
    // One's own likelihood may take its censoring or its trials from a column.
    isCertain: likelihood?.reads === undefined,
    companions: Object.fromEntries(companions),
    ...(weights && { totalWeight: sum(weights) * (y.length / weights.length) }),
    ...(likelihood?.isDiscrete !== undefined && { isDiscrete: likelihood.isDiscrete }),
    ...(likelihood?.name === 'tweedie' && y.includes(0) && { isMixed: true }),
    ...(rows?.digest && { selection: { from: rows.digest, leftOut: digestOfText(leftOut.join()) } }),
  };
}
