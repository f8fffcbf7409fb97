/** All that inference sees of a model: a batch of points in, and a value, gradient and status for each out. */
import { pause } from '../support/progress.js';

export interface Evaluation {
  /** The log density, which is NaN if `failure` is set. */
  readonly value: number;
  readonly gradient: Float64Array;
  readonly failure?: string;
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
}

export interface Target {
  /** Changes in the value below this may be rounding. */
  readonly noise: (value: number) => number;
  evaluate(queries: readonly Query[]): Promise<Point[]>;
}

/** A computation that yields each position at which it needs the target. */
export type Search<Result> = Generator<Query, Result, Point>;

export const evaluateAt = (target: Target, positions: readonly Float64Array[]): Promise<Point[]> =>
  target.evaluate(positions.map((position) => ({ position })));

/** Runs searches side by side, with whatever they are waiting for in one batch. None waits for another's trajectory. */
export async function runTogether<Result>(
  target: Target,
  searches: readonly Search<Result>[],
  onRound?: (finished: number) => void,
): Promise<Result[]> {
  const states = searches.map((search) => search.next());
  for (;;) {
    const waiting: number[] = [];
    states.forEach(({ done }, i) => done || waiting.push(i));
    onRound?.(searches.length - waiting.length);
    if (waiting.length === 0) return states.map(({ value }) => value as Result);
    await pause();
    const points = await target.evaluate(
      waiting.map((search) => ({ ...(states[search].value as Query), search })),
    );
    waiting.forEach((i, j) => (states[i] = searches[i].next(points[j])));
  }
}

const MOST_ATTEMPTS = 100;

/** The first of some random starts at which the target can be evaluated, or the last failure. */
export function* validStart(draw: () => Float64Array): Search<{ point: Point; failures: number }> {
  for (let failures = 0; ;) {
    const point = yield { position: draw() };
    if (!point.failure || ++failures === MOST_ATTEMPTS) return { point, failures };
  }
}
