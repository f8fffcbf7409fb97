/** The median time of a call, in ms, after one untimed call and over at least `budget` ms. */
export async function medianTime(call: () => Promise<unknown>, budget = 600): Promise<number> {
  await call();
  const times: number[] = [];
  for (const end = performance.now() + budget; times.length < 3 || performance.now() < end;) {
    const start = performance.now();
    await call();
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b)[times.length >> 1];
}

export async function timed<T>(call: () => Promise<T>): Promise<[result: T, ms: number]> {
  const start = performance.now();
  return [await call(), performance.now() - start];
}
