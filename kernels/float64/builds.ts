/** The routines are built twice. One build fuses multiplications with additions, and needs relaxed SIMD. */
import { Heap } from './heap.js';
import { FUSED_BASE64, PLAIN_BASE64 } from './wasm.generated.js';

interface Build {
  /** The calling thread's. It is the only instance made there, as each reserves much of the address space. */
  readonly heap: Heap;
  readonly isFused: boolean;
}

const bytesOf = (base64: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

function fusedBuild(): Build | undefined {
  const bytes = bytesOf(FUSED_BASE64);
  if (typeof WebAssembly !== 'object' || !WebAssembly.validate(bytes)) return undefined;
  const heap = new Heap(new WebAssembly.Module(bytes));
  // Drafts of relaxed SIMD, which older engines have behind a flag, took the operands in another order.
  const probe = heap.wasm.probeMultiplyAdd as (...abc: number[]) => number;
  return probe(2, 3, 5) === 11 ? { heap, isFused: true } : undefined;
}

function plainModule(): WebAssembly.Module {
  try {
    return new WebAssembly.Module(bytesOf(PLAIN_BASE64));
  } catch (cause) {
    throw new Error("The 'float64' backend needs WebAssembly with SIMD, which this host does not allow.", {
      cause,
    });
  }
}

let chosen: Build | undefined;

/** The fastest that this engine runs. */
export const hostBuild = (): Build =>
  (chosen ??= fusedBuild() ?? { heap: new Heap(plainModule()), isFused: false });
