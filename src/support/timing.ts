/** Three significant digits, with no exponent. */
export const brief = (value: number): string => (value >= 100 ? value.toFixed(0) : value.toPrecision(3));

export async function timed<T>(call: () => Promise<T>): Promise<[result: T, ms: number]> {
  const start = performance.now();
  return [await call(), performance.now() - start];
}

/** A browser's clock ticks in tenths of a millisecond. */
const SHORTEST_SAMPLE_MS = 4;

/**
 * The median time of each call in ms, after one untimed turn and over at least `budget` ms. The calls take turns,
 * so that a busy machine slows them alike.
 */
export async function interleavedTimes(
  calls: readonly (() => Promise<unknown>)[],
  budget: number,
): Promise<number[]> {
  for (const call of calls) await call();
  const times = calls.map((): number[] => []);
  for (const end = performance.now() + budget; times[0].length < 3 || performance.now() < end;) {
    for (const [i, call] of calls.entries()) {
      const start = performance.now();
      let count = 0;
      for (; count === 0 || performance.now() - start < SHORTEST_SAMPLE_MS; count++) await call();
      times[i].push((performance.now() - start) / count);
    }
  }
  return times.map((each) => each.sort((a, b) => a - b)[each.length >> 1]);
}

export const medianTime = async (call: () => Promise<unknown>, budget = 600): Promise<number> =>
  (await interleavedTimes([call], budget))[0];
