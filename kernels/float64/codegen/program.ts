/** A program as a WebAssembly module. Its `run` takes the address of one proposal's row in each arena. */
import type { Program } from '../../program.js';
import { lowered } from '../blas/lower.js';
import { MOST_ARENAS } from '../runner.js';
import { call, FunctionBuilder, get, ModuleBuilder, type Code } from './binary.js';
import { loopCode } from './loop.js';
import { blasCode, routineCode } from './routine.js';

export function encodeProgram({ steps }: Program, withBlas: boolean): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  const main = new FunctionBuilder(MOST_ARENAS);
  const bases = Array.from({ length: MOST_ARENAS }, (_, arena) => get(arena));
  // A function to each loop, as the engine optimises function by function, and only those that are hot.
  const calls = steps.map((step): (() => Code) => {
    if (step.kind !== 'loop') {
      const code = [...(withBlas ? lowered(step) : [step])].map((part) =>
        part.kind === 'blas' ? blasCode(part, main, module) : routineCode(part, module),
      );
      return () => code;
    }
    const builder = new FunctionBuilder(MOST_ARENAS);
    const index = module.define(builder, loopCode(step, builder, module));
    return () => [bases, call(index())];
  });
  module.define(
    main,
    calls.map((code) => code()),
  );
  return module.encode();
}
