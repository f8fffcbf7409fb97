/** What every long call shares: progress, cancellation, and letting the event loop run. */

export interface Progress {
  readonly completed: number;
  readonly total: number;
}

export interface Watching {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

const LONGEST_STRETCH_MS = 40;

let lastPause = 0;

/** Awaiting a promise does not let timers or input run. This does, once enough time has passed. */
export function pause(): Promise<void> | undefined {
  if (Date.now() - lastPause < LONGEST_STRETCH_MS) return undefined;
  return new Promise((resolve) => {
    // Timers are slowed to one a second in a background tab, and messages are not.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      lastPause = Date.now();
      resolve();
    };
    port2.postMessage(undefined);
  });
}

/** The work's result, or undefined if the signal stopped it. */
export async function unlessAborted<T>(
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (signal?.aborted && error === signal.reason) return undefined;
    throw error;
  }
}
