/** The WebAssembly instance, and the doubles in its memory. */
import { FreeList } from '../free-list.js';
import { addressSpace } from '../host.js';

interface WasmExports extends WebAssembly.Exports {
  memory: WebAssembly.Memory;
  heapStart: () => number;
}

const PAGE_BYTES = 65536;
/** WebAssembly memory cannot shrink, so one that has grown past this many doubles is dropped once it is empty. */
const RETAINED_DOUBLES = 2 ** 23;

/** What all models share, on all threads: nearly the 4 GB that one WebAssembly memory can address. */
export const MOST_DOUBLES = 15 * 2 ** 25;

/** The address space, in bytes, that V8 reserves around each WebAssembly memory however little of it is used. */
export const RESERVATION = 10 * 2 ** 30;

/** The pages that the routines' own tables and buffers need, and the most that a memory can have. */
const PAGES = { initial: 16, maximum: 2 ** 16 };

/** The address space, in bytes, that must be left for JavaScript, whose engine aborts without it. */
const SPARE = 2 ** 29;

/** Without guard regions, V8 reserves a memory's maximum, or else nearly all that there is. */
function newMemory(): WebAssembly.Memory {
  const { limit, left } = addressSpace();
  const maximum = limit < Infinity ? Math.min(PAGES.maximum, Math.floor(left / 2 / PAGE_BYTES)) : undefined;
  let cause: unknown;
  try {
    const memory = new WebAssembly.Memory({ initial: PAGES.initial, maximum });
    if (addressSpace().left >= SPARE) return memory;
  } catch (error) {
    cause = error;
  }
  const remedy =
    limit === Infinity
      ? 'Close other pages or programs.'
      : `The address space is limited to ${(limit / 2 ** 30).toFixed(1)} GB (ulimit -v), and WebAssembly reserves ` +
        `${RESERVATION / 2 ** 30} GB of it, though it uses far less. Raise the limit, or set ` +
        'NODE_OPTIONS=--disable-wasm-trap-handler, with which it reserves only what it can use.';
  throw new Error(`float64: there is no room for WebAssembly's memory. ${remedy}`, { cause });
}

export class Heap {
  /** Replaced whenever the memory grows. */
  doubles!: Float64Array;
  wasm!: WasmExports;
  private ranges!: FreeList;
  private start!: number;

  constructor(readonly routines: WebAssembly.Module) {
    this.startAfresh();
  }

  get inUse(): number {
    return this.ranges.inUse;
  }

  /** The position in `doubles` of a new, uninitialised range. */
  allocate(size: number): number {
    const position = this.start + this.ranges.allocate(size);
    const missing = position + size - this.doubles.length;
    if (missing > 0) {
      try {
        this.wasm.memory.grow(Math.ceil((missing * 8) / PAGE_BYTES));
      } catch (cause) {
        this.release(position);
        const { limit } = addressSpace();
        throw new Error(
          `float64: out of memory for ${Math.ceil(size / 2 ** 17)} MB more. All float64 models share 4 GB` +
            `${limit < RESERVATION ? ', or what ulimit -v leaves of it' : ''}: dispose of those that are no longer needed.`,
          { cause },
        );
      }
      this.doubles = new Float64Array(this.wasm.memory.buffer);
    }
    return position;
  }

  release(position: number): void {
    this.ranges.release(position - this.start);
    if (this.inUse > 0 || this.doubles.length <= RETAINED_DOUBLES) return;
    try {
      this.startAfresh();
    } catch {
      // With no room for a second memory, the first serves on.
    }
  }

  private startAfresh(): void {
    const memory = newMemory();
    this.wasm = {
      ...new WebAssembly.Instance(this.routines, { env: { memory } }).exports,
      memory,
    } as WasmExports;
    this.doubles = new Float64Array(this.wasm.memory.buffer);
    this.ranges = new FreeList();
    this.start = this.wasm.heapStart() / 8;
  }
}
