/** The routines are built twice. One build fuses multiplications with additions, and needs relaxed SIMD. */
import { FUSED_BASE64, PLAIN_BASE64 } from './wasm.generated.js';

export interface Build {
  readonly module: WebAssembly.Module;
  readonly isFused: boolean;
}

const bytesOf = (base64: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

function fusedBuild(): Build | undefined {
  const bytes = bytesOf(FUSED_BASE64);
  if (!WebAssembly.validate(bytes)) return undefined;
  const module = new WebAssembly.Module(bytes);
  // Drafts of relaxed SIMD, which older engines have behind a flag, took the operands in another order.
  const probe = new WebAssembly.Instance(module).exports.probeMultiplyAdd as (...abc: number[]) => number;
  return probe(2, 3, 5) === 11 ? { module, isFused: true } : undefined;
}

let chosen: Build | undefined;

/** The fastest that this engine runs. */
export const hostBuild = (): Build =>
  (chosen ??= fusedBuild() ?? { module: new WebAssembly.Module(bytesOf(PLAIN_BASE64)), isFused: false });
