/** All that an algorithm sees of a model: a batch of points in, and a value, gradient and status for each out. */
import type { Note } from '../support/notes/note.js';
import { pause } from '../support/progress.js';

export interface Evaluation {
  /** The log density, which is NaN if `failure` is set. */
  readonly value: number;
  readonly gradient: Float64Array;
  readonly failure?: Note;
  /** The latent values that go with the point, which make a nearby one cheaper. */
  readonly latent?: Float64Array;
}

export interface Point extends Evaluation {
  readonly position: Float64Array;
}

export interface Query {
  readonly position: Float64Array;
  /** A guess at `latent`. */
  readonly guess?: Float64Array;
  /** Which search asked, for a target that differs from one to the next. */
  readonly search?: number;
  /** The gradient may then be left as NaN. */
  readonly isValueEnough?: boolean;
  /** If a whole batch has this, the values are the log prior's alone, which take no solve. */
  readonly isPriorEnough?: boolean;
}

export interface Target {
  /** Changes in the value below this may be rounding. */
  readonly noise: (value: number) => number;
  evaluate(queries: readonly Query[]): Promise<Point[]>;
}

/** A computation that yields each batch of positions at which it needs the target. */
export type Search<Result> = Generator<readonly Query[], Result, Point[]>;

export const evaluateAt = (target: Target, positions: readonly Float64Array[]): Promise<Point[]> =>
  target.evaluate(positions.map((position) => ({ position })));

export function* pointAt(position: Float64Array, guess?: Float64Array): Search<Point> {
  return (yield [{ position, guess }])[0];
}

export function* answersTo(queries: readonly Query[]): Search<Point[]> {
  return queries.length === 0 ? [] : yield queries;
}

export const valuesAt = (positions: readonly Float64Array[], guess?: Float64Array): Search<Point[]> =>
  answersTo(positions.map((position) => ({ position, guess, isValueEnough: true })));

/** The first of those with the highest value. A failed one only if all have failed. */
export const highest = (points: readonly Point[]): Point =>
  points.reduce((best, next) => (next.value > best.value || (best.failure && !next.failure) ? next : best));

/** The same search, with its queries rewritten on the way out and the answers on the way back. */
export function* relayed<Result>(
  search: Search<Result>,
  ask: (query: Query) => Query,
  answer: (point: Point, query: Query) => Point,
): Search<Result> {
  for (let state = search.next(); ;) {
    if (state.done) return state.value;
    const queries = state.value;
    state = search.next((yield queries.map(ask)).map((point, i) => answer(point, queries[i])));
  }
}

/** Searches side by side, with whatever they are waiting for in one batch. None waits for another's trajectory. */
export function* together<Result>(searches: readonly Search<Result>[]): Search<Result[]> {
  const states = searches.map((search) => search.next());
  while (states.some(({ done }) => !done)) {
    const points = yield states.flatMap((state) => (state.done ? [] : state.value));
    let end = 0;
    states.forEach((state, i) => {
      if (!state.done) states[i] = searches[i].next(points.slice(end, (end += state.value.length)));
    });
  }
  return states.map(({ value }) => value as Result);
}

export async function run<Result>(target: Target, search: Search<Result>): Promise<Result> {
  for (let state = search.next(); ; state = search.next(await target.evaluate(state.value))) {
    if (state.done) return state.value;
    await pause();
  }
}

/** After this many batches of some set, the sets are formed again, as searches end and costs become known. */
const BATCHES_TO_REGROUP = 200;

/**
 * As `together`, with each query marked with the number of its search. The searches are split into `overlap()` sets
 * that do not wait for each other, so that other threads can evaluate one set while this one advances another.
 */
export async function runTogether<Result>(
  target: Target,
  searches: readonly Search<Result>[],
  overlap = (): number => 1,
): Promise<Result[]> {
  const states = searches.map((search) => search.next());
  const queriesOf = (search: number): Query[] =>
    (states[search].value as Query[]).map(({ position, guess, isValueEnough }) => ({
      position,
      guess,
      isValueEnough,
      search,
    }));
  const unfinished = (some: readonly number[]): number[] => some.filter((search) => !states[search].done);
  for (let active = unfinished([...searches.keys()]); active.length > 0; active = unfinished(active)) {
    let isRegrouping = false;
    async function runSet(set: number[]): Promise<void> {
      for (let batch = 0; batch < BATCHES_TO_REGROUP && set.length > 0 && !isRegrouping; batch++) {
        const queries = set.map(queriesOf);
        const points = await target.evaluate(queries.length === 1 ? queries[0] : queries.flat());
        let end = 0;
        set.forEach(
          (search, i) =>
            (states[search] = searches[search].next(points.slice(end, (end += queries[i].length)))),
        );
        set = unfinished(set);
        await pause();
      }
    }
    const count = Math.min(overlap(), active.length);
    const sets = Array.from({ length: count }, (_, set) => active.filter((_, i) => i % count === set));
    // No set may still be running when a failure is passed on.
    const ends = await Promise.allSettled(
      sets.map((set) => runSet(set).finally(() => (isRegrouping = true))),
    );
    for (const end of ends) if (end.status === 'rejected') throw end.reason;
  }
  return states.map(({ value }) => value as Result);
}

const MOST_ATTEMPTS = 100;

/** The first of some random starts at which the target can be evaluated, or the last failure. */
export function* validStart(draw: () => Float64Array): Search<{ point: Point; failures: number }> {
  for (let failures = 0; ;) {
    const point = yield* pointAt(draw());
    if (!point.failure || ++failures === MOST_ATTEMPTS) return { point, failures };
  }
}
