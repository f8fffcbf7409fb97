/** WebGPU reports failure late or never, and a failed dispatch leaves stale data. This turns both into errors. */
import { deviceError } from '../device.js';

export const rejection = (said: string): Error =>
  deviceError(
    new Error(`WebGPU rejected the work, so there is no result. Try the float64 backend. It said: ${said}`),
    `it rejected the work (${said.split('\n')[0].trim()})`,
  );

const FILTERS: readonly GPUErrorFilter[] = ['validation', 'out-of-memory', 'internal'];

export class ErrorWatch {
  /** Why the device was lost, once it has been. */
  lost: string | undefined;
  private readonly outcomes = new WeakMap<GPUBuffer, Promise<string | undefined>>();

  constructor(private readonly device: GPUDevice) {
    void device.lost.then(({ message }) => (this.lost = message || 'no reason was given'));
  }

  /** Does work that returns the buffers it touched. A failure in it, or in their past, taints them all. */
  watch(work: () => readonly GPUBuffer[]): void {
    for (const filter of FILTERS) this.device.pushErrorScope(filter);
    let buffers: readonly GPUBuffer[] = [];
    try {
      buffers = work();
    } catch (error) {
      throw rejection(String(error));
    } finally {
      const past = new Set(buffers.flatMap((buffer) => this.outcomes.get(buffer) ?? []));
      const present = FILTERS.map(() => this.device.popErrorScope().then((error) => error?.message, String));
      const outcome = Promise.all([...past, ...present]).then((all) =>
        all.find((found) => found !== undefined),
      );
      for (const buffer of buffers) this.outcomes.set(buffer, outcome);
    }
  }

  /** Waits for `pending`, and throws unless all went well, with it and with the work watched on `buffer`. */
  async settle(pending: Promise<unknown>, buffer?: GPUBuffer): Promise<void> {
    const [tainted, rejected] = await Promise.all([
      buffer && this.outcomes.get(buffer),
      pending.then(() => undefined, String),
    ]);
    const failure = tainted ?? rejected;
    // A request can fail just before the loss that caused it is announced.
    if (failure !== undefined) await this.device.queue.onSubmittedWorkDone().catch(() => undefined);
    this.assertAlive();
    if (failure !== undefined) throw rejection(failure);
  }

  assertAlive(): void {
    if (this.lost === undefined) return;
    const advice = 'Call createModel again for a new one, or use the float64 backend.';
    throw deviceError(
      new Error(`The WebGPU device was lost (${this.lost}). ${advice}`),
      `its device was lost (${this.lost})`,
    );
  }
}
