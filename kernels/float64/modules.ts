/** Programs as compiled WebAssembly. An engine reuses the optimised code of a live module with the same bytes. */
import type { Program } from '../program.js';
import { SCALAR_OPS } from '../scalar/ops.js';
import { encodeProgram } from './codegen/program.js';

type Runner = (...addresses: number[]) => void;

const modules = new WeakMap<Program, WebAssembly.Module>();
const runners = new WeakMap<WebAssembly.Exports, WeakMap<Program, Runner>>();

export async function compileAhead(program: Program): Promise<void> {
  if (!modules.has(program)) modules.set(program, await WebAssembly.compile(encodeProgram(program)));
}

/** `routines` holds the memory, and is replaced when the heap starts afresh. */
export function runnerOf(program: Program, routines: WebAssembly.Exports): Runner {
  let known = runners.get(routines);
  if (!known) runners.set(routines, (known = new WeakMap()));
  let runner = known.get(program);
  if (!runner) {
    const module = modules.get(program) ?? new WebAssembly.Module(encodeProgram(program));
    runner = new WebAssembly.Instance(module, { routines, scalar: SCALAR_OPS }).exports.run as Runner;
    known.set(program, runner);
  }
  return runner;
}
