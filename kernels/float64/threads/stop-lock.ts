/**
 * koffi aborts the whole process if its thread is stopped while it loads a library, though not during a call. So a
 * worker holds this lock while it loads, and whoever stops the worker first takes the lock for good.
 */
export type StopLock = Int32Array;

const FREE = 0;
const HELD = 1;
const CLOSED = 2;

/** Loading takes some ms. A worker that has held the lock for this long is dead or stuck. */
const LONGEST_HOLD_MS = 10_000;

export const createStopLock = (): StopLock => new Int32Array(new SharedArrayBuffer(4));

/** Throws, without doing the work, if the worker is about to be stopped. */
export function holding<T>(lock: StopLock, work: () => T): T {
  if (Atomics.compareExchange(lock, 0, FREE, HELD) !== FREE) throw new Error('The worker is being stopped.');
  try {
    return work();
  } finally {
    Atomics.store(lock, 0, FREE);
    Atomics.notify(lock, 0);
  }
}

/** Blocks until the worker may be stopped. */
export function close(lock: StopLock): void {
  while (Atomics.compareExchange(lock, 0, FREE, CLOSED) === HELD)
    if (Atomics.wait(lock, 0, HELD, LONGEST_HOLD_MS) === 'timed-out') return;
}
