/** All that inference sees of a model: a batch of points in, and a value, gradient and status for each out. */

export interface Evaluation {
  /** The log density, which is NaN if `failure` is set. */
  readonly value: number;
  readonly gradient: Float64Array;
  readonly failure?: string;
}

export interface Point extends Evaluation {
  readonly position: Float64Array;
}

export interface Target {
  /** Changes in the value below this may be rounding. */
  readonly noise: (value: number) => number;
  evaluate(positions: readonly Float64Array[]): Promise<Evaluation[]>;
}

/** A computation that yields each position at which it needs the target. */
export type Search<Result> = Generator<Float64Array, Result, Point>;

export async function evaluateAt(target: Target, positions: readonly Float64Array[]): Promise<Point[]> {
  return (await target.evaluate(positions)).map((evaluation, i) => ({
    ...evaluation,
    position: positions[i],
  }));
}

/** Runs searches side by side, with whatever they are waiting for in one batch. */
export async function runTogether<Result>(
  target: Target,
  searches: readonly Search<Result>[],
  onRound?: (finished: number) => void,
): Promise<Result[]> {
  const states = searches.map((search) => search.next());
  for (;;) {
    const waiting = states.flatMap((state, i) => (state.done ? [] : [{ i, position: state.value }]));
    onRound?.(searches.length - waiting.length);
    if (waiting.length === 0) return states.map(({ value }) => value as Result);
    const points = await evaluateAt(
      target,
      waiting.map(({ position }) => position),
    );
    waiting.forEach(({ i }, j) => (states[i] = searches[i].next(points[j])));
  }
}
