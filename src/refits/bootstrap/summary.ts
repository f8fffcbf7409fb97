/** From a bootstrap's refits to its errors, intervals and warnings. */
import { noteOf, withMessage, type Note } from '../../support/notes/note.js';
import { centralInterval, mean, quantile, variance } from '../../support/statistics.js';
import { listOf } from '../../support/words.js';

/** One refit. It has `values`, one for each name, or else the words of its `failure`. */
export interface Replicate {
  readonly values?: readonly number[];
  readonly failure?: string;
  readonly atBounds: readonly string[];
  readonly undetermined: readonly string[];
}

/** What is known before any refit. */
export interface Origin {
  readonly names: readonly string[];
  readonly estimates: readonly number[];
  readonly seed: number;
  readonly notes: readonly Note[];
}

export interface BootstrapSummary {
  /** Of the fit itself. */
  readonly estimate: number;
  /** The sd of the refits, and their percentile interval. */
  readonly standardError: number;
  readonly lower: number;
  readonly upper: number;
  /** The mean of the refits, less the estimate. */
  readonly bias: number;
  /** The Monte Carlo error of the interval's less certain end. */
  readonly mcse: number;
}

export interface Bootstrap {
  /** By the names in tables: a value from each refit that did not fail, in the order that the data sets were drawn. An estimate that runs off is ±Infinity. */
  readonly draws: Record<string, number[]>;
  readonly summary: Record<string, BootstrapSummary>;
  /** How many refits failed. */
  readonly failures: number;
  readonly level: number;
  readonly seed: number;
  readonly notes: Note[];
  readonly message?: string;
}

/** The share of the draws below a quantile is binomial, so this is half the span of the quantiles one sd of that away. */
function errorOfQuantile(sorted: Float64Array, p: number): number {
  const sd = Math.sqrt((p * (1 - p)) / sorted.length);
  return (quantile(sorted, Math.min(1, p + sd)) - quantile(sorted, Math.max(0, p - sd))) / 2;
}

function summaryOf(estimate: number, draws: readonly number[], level: number): BootstrapSummary {
  const sorted = Float64Array.from(draws).sort();
  const tail = (1 - level) / 2;
  return {
    estimate,
    standardError: Math.sqrt(variance(draws)),
    ...centralInterval(draws, level),
    bias: mean(draws) - estimate,
    mcse: draws.length > 1 ? Math.max(errorOfQuantile(sorted, tail), errorOfQuantile(sorted, 1 - tail)) : NaN,
  };
}

export function notesOnFailures(failures: readonly string[], total: number): Note[] {
  if (failures.length === 0) return [];
  const text =
    `${failures.length} of the ${total} refits failed, and are left out. They may be the most extreme ones. ` +
    `In the first: ${failures[0]}`;
  return [noteOf('refits-failed', text)];
}

const MOST_NAMED = 8;

/** Each name with the number of lists that have it, as in `sigma (12)`. */
function countsOf(lists: readonly (readonly string[])[]): string {
  const counts = new Map<string, number>();
  for (const name of lists.flatMap((list) => [...new Set(list)]))
    counts.set(name, (counts.get(name) ?? 0) + 1);
  return listOf(
    [...counts].map(([name, count]) => `${name} (${count})`),
    MOST_NAMED,
  );
}

/** Fewer draws than this beyond a limit do not place it. */
const FEWEST_IN_TAIL = 5;

function notesOnRefits(names: readonly string[], refits: readonly Replicate[], level: number): Note[] {
  const notes: Note[] = [];
  const total = refits.length;
  const inTail = (total * (1 - level)) / 2;
  const atBounds = countsOf(refits.map((refit) => refit.atBounds));
  const undetermined = countsOf(refits.map((refit) => refit.undetermined));
  const infinite = countsOf(
    refits.map(({ values = [] }) => names.filter((_, i) => Math.abs(values[i]) === Infinity)),
  );
  if (atBounds)
    notes.push(
      noteOf(
        'refits-at-bound',
        `Some of the ${total} refits ended at a bound, and are counted: ${atBounds}.`,
      ),
    );
  if (undetermined) {
    const areMany = refits.filter((refit) => refit.undetermined.length > 0).length >= inTail;
    const text =
      `Some of the ${total} refits do not determine ${undetermined}, and are counted where their searches stopped. ` +
      `They are ${areMany ? 'enough to decide' : 'too few to fill a tail of'} an interval.`;
    notes.push(noteOf(areMany ? 'many-refits-undetermined' : 'refits-undetermined', text));
  }
  if (infinite) {
    const text =
      `Some of the ${total} refits have no finite estimate of ${infinite}, which leaves no standard error. Whatever is ` +
      'derived from those is counted where the searches stopped.';
    notes.push(noteOf('refits-infinite', text));
  }
  if (inTail < FEWEST_IN_TAIL - 1e-9) {
    const enough = Math.round((2 * FEWEST_IN_TAIL) / (1 - level));
    notes.push(
      noteOf(
        'few-refits',
        `${total} refits are too few for an interval at this level, which takes ${enough} or more.`,
      ),
    );
  }
  return notes;
}

/** `replicates` are in the order of their numbers. */
export function summarise(
  { names, estimates, seed, notes }: Origin,
  replicates: readonly Replicate[],
  level: number,
): Bootstrap {
  const refits = replicates.filter(({ values }) => values);
  const columns = names.map((_, i) => refits.map(({ values }) => values?.[i] ?? NaN));
  const failures = replicates.flatMap(({ failure }) => failure ?? []);
  const undefinedIn = names.filter((_, i) => columns[i].some(Number.isNaN));
  const ofValues = `There is no error or interval for ${listOf(undefinedIn, MOST_NAMED)}, which some refits leave undefined.`;
  return {
    draws: Object.fromEntries(names.map((name, i) => [name, columns[i]])),
    summary: Object.fromEntries(names.map((name, i) => [name, summaryOf(estimates[i], columns[i], level)])),
    failures: failures.length,
    level,
    seed,
    ...withMessage([
      ...notes,
      ...notesOnFailures(failures, replicates.length),
      ...notesOnRefits(names, refits, level),
      ...(undefinedIn.length > 0 ? [noteOf('refits-undefined', ofValues)] : []),
    ]),
  };
}
