/** Where a model runs. One that was given no backend leaves a GPU that fails, and carries on in float64. */
import { faultIn } from '../../../kernels/device.js';
import type { Device } from '../../../kernels/devices.js';
import { noteOf, type Note } from '../../support/notes/note.js';

export class Backend {
  /** Called when something has been compiled again, for the device that the model has moved to. */
  onMove?: () => void;

  /** `notes` say why it is this device. `reserve` is the one to move to, if there may be a move. */
  constructor(
    public device: Device,
    public notes: readonly Note[] = [],
    private readonly reserve?: Device,
  ) {}

  /** Whether work that failed on a device is worth doing again, because the model has now left that device. */
  recovers(used: Device, error: unknown): boolean {
    if (used !== this.device) return true;
    const fault = faultIn(error);
    if (!fault || !this.reserve || used === this.reserve) return false;
    const text =
      `The model has left the GPU (${used.description}), as ${fault}. ` +
      'What remained of the work is done on the processor, in double precision.';
    this.notes = [noteOf('gpu-failed', text)];
    this.device = this.reserve;
    return true;
  }
}

interface Compiled<T> {
  readonly device: Device;
  readonly value: T;
}

/** Something that is compiled for a backend's device, and compiled again if that changes. */
export class OnBackend<T extends { dispose(): void }> {
  private compiled: Compiled<T>;
  private isDisposed = false;

  constructor(
    private readonly backend: Backend,
    private readonly compileFor: (device: Device) => T,
  ) {
    this.compiled = this.compile();
  }

  get current(): T {
    if (this.compiled.device !== this.backend.device && !this.isDisposed) {
      this.compiled.value.dispose();
      this.compiled = this.recompile();
    }
    return this.compiled.value;
  }

  /** The work may be done twice. */
  async use<R>(work: (value: T) => Promise<R>): Promise<R> {
    const value = this.current;
    const { device } = this.compiled;
    try {
      return await work(value);
    } catch (error) {
      if (this.isDisposed || !this.backend.recovers(device, error)) throw error;
      return work(this.current);
    }
  }

  dispose(): void {
    this.isDisposed = true;
    this.compiled.value.dispose();
  }

  private compile(): Compiled<T> {
    const { device } = this.backend;
    try {
      return { device, value: this.compileFor(device) };
    } catch (error) {
      if (!this.backend.recovers(device, error)) throw error;
      return this.recompile();
    }
  }

  private recompile(): Compiled<T> {
    const compiled = this.compile();
    this.backend.onMove?.();
    return compiled;
  }
}
