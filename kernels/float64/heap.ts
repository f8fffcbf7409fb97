/** The WebAssembly instance, and the doubles in its memory. */
import { FreeList } from '../free-list.js';
import { hostBuild } from './builds.js';

interface WasmExports extends WebAssembly.Exports {
  memory: WebAssembly.Memory;
  heapStart: () => number;
}

const PAGE_BYTES = 65536;
/** WebAssembly memory cannot shrink, so one that has grown past this many doubles is dropped once it is empty. */
const RETAINED_DOUBLES = 2 ** 23;

export class Heap {
  /** Replaced whenever the memory grows. */
  doubles!: Float64Array;
  wasm!: WasmExports;
  private ranges!: FreeList;
  private start!: number;

  constructor() {
    this.instantiate();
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
        throw new Error(
          `float64: out of memory for ${Math.ceil(size / 2 ** 17)} MB more. All float64 models share 4 GB: ` +
            'dispose of those that are no longer needed.',
          { cause },
        );
      }
      this.doubles = new Float64Array(this.wasm.memory.buffer);
    }
    return position;
  }

  release(position: number): void {
    this.ranges.release(position - this.start);
    if (this.ranges.isEmpty && this.doubles.length > RETAINED_DOUBLES) this.instantiate();
  }

  private instantiate(): void {
    this.wasm = new WebAssembly.Instance(hostBuild().module).exports as WasmExports;
    this.doubles = new Float64Array(this.wasm.memory.buffer);
    this.ranges = new FreeList();
    this.start = this.wasm.heapStart() / 8;
  }
}
