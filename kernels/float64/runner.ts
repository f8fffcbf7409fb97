/** Takes one proposal at a time through a machine's programs. The calling thread and the workers each have one. */
import type { Attached, Transfer } from '../device.js';
import type { Address } from '../memory.js';
import { SCALAR_OPS } from '../scalar/ops.js';
import type { Blas } from './blas/library.js';
import type { Heap } from './heap.js';

export const MOST_ARENAS = 13;

export interface Layout {
  /** The elements in each arena. */
  readonly sizes: readonly number[];
  /** The register that says which program runs next. It is negative at the end. */
  readonly phase: Address;
}

export const widthOf = ({ sizes }: Layout, arenas: readonly number[]): number =>
  arenas.reduce((width, arena) => width + sizes[arena], 0);

/** A program's module as a function of nothing, for arenas at these positions in the heap. */
export function link(
  module: WebAssembly.Module,
  heap: Heap,
  positions: readonly number[],
  blas?: Blas,
): () => void {
  const imports = { routines: heap.wasm, scalar: SCALAR_OPS, blas: blas?.importsFor(heap) ?? {} };
  const run = new WebAssembly.Instance(module, imports).exports.run as (...addresses: number[]) => void;
  return run.bind(undefined, ...Array.from({ length: MOST_ARENAS }, (_, i) => 8 * (positions[i] ?? 0)));
}

/** Most rows are shorter than this, and a loop then costs less than a view. */
const LONG_ROW = 128;

function copyRange(from: Float64Array, first: number, to: Float64Array, at: number, size: number): void {
  if (size >= LONG_ROW) to.set(from.subarray(first, first + size), at);
  else for (let i = 0; i < size; i++) to[at + i] = from[first + i];
}

export class Runner {
  /** By phase, those that have been added. */
  readonly programs: ((() => void) | undefined)[] = [];

  constructor(
    private readonly heap: Heap,
    readonly layout: Layout,
    readonly positions: readonly number[],
    private readonly blas?: Blas,
  ) {}

  get phase(): number {
    const { arena, offset } = this.layout.phase;
    return this.heap.doubles[this.positions[arena] + offset];
  }

  add(phase: number, module: WebAssembly.Module): void {
    this.programs[phase] = link(module, this.heap, this.positions, this.blas);
  }

  /** From an input that begins at `at`. */
  write({ given }: Transfer, input: Float64Array, at = 0): void {
    const { doubles } = this.heap;
    for (const arena of given) {
      const size = this.layout.sizes[arena];
      copyRange(input, at, doubles, this.positions[arena], size);
      at += size;
    }
  }

  attach({ arena, rows }: Attached, row: number): void {
    this.heap.doubles.set(rows[row], this.positions[arena]);
  }

  read({ wanted }: Transfer, output: Float64Array, at = 0): void {
    const { doubles } = this.heap;
    for (const arena of wanted) {
      const size = this.layout.sizes[arena];
      copyRange(doubles, this.positions[arena], output, at, size);
      at += size;
    }
  }
}
