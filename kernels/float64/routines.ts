/** Binds each routine to its WebAssembly function. */
import { COPY_MODES, type Routine } from '../matrix/routines.js';
import { transposed, type Stack } from '../matrix/stack.js';
import type { WasmRoutines } from './heap.js';

export type RoutineFunction = (wasm: WasmRoutines, bases: Int32Array) => void;

/** A stack stands for a pointer to its first element, which is known only when the routine runs. */
type Argument = number | Stack;

const strided = (a: Stack): Argument[] => [a, a.step * 8, a.rowStride * 8, a.columnStride * 8];

function argumentsOf(routine: Routine): Argument[] {
  switch (routine.kind) {
    case 'product': {
      const { sign, accumulate, triangle } = routine;
      // The SIMD tile writes along rows, so a column-major result is computed as its transpose.
      const flip = routine.c.columnStride !== 1 && routine.c.rowStride === 1;
      const [a, b, c] = flip
        ? [routine.b, routine.a, routine.c].map(transposed)
        : [routine.a, routine.b, routine.c];
      const structure = flip ? [-triangle, c.columns] : [triangle, routine.band];
      return [
        ...[c.count, c.parts, c.rows, c.columns, a.columns, sign, Number(accumulate), ...structure],
        ...[a, b, c].map(({ partStep }) => partStep * 8),
        ...[a, b, c].flatMap(strided),
      ];
    }
    case 'copy': {
      const { from, to, mode, shift } = routine;
      return [
        to.count,
        to.rows,
        to.columns,
        COPY_MODES.indexOf(mode),
        shift,
        ...strided(from),
        ...strided(to),
      ];
    }
    case 'choleskyTile': {
      const { a } = routine;
      return [a.count, a.rows, a, a.step * 8, a.rowStride * 8];
    }
    case 'substitution': {
      const { l, x, unitDiagonal } = routine;
      return [x.count, x.rows, x.columns, Number(unitDiagonal), ...strided(l), ...strided(x)];
    }
    case 'luPanel': {
      const { a, order, first, width } = routine;
      return [a.count, a.rows, first, width, a, order];
    }
    case 'pivotedPanel': {
      const { residual, root, diagonals, first, width } = routine;
      return [root.count, root.rows, first, width, residual, root, diagonals];
    }
    case 'positiveRoot':
      return [routine.a.count, routine.a.rows, routine.sweeps, routine.a];
    case 'segmentSum': {
      const { from, to, starts, members } = routine;
      return [to.count, to.rows, to.columns, starts, members, to, ...strided(from)];
    }
  }
}

export function compileRoutine(routine: Routine): RoutineFunction {
  const template = argumentsOf(routine);
  const args = template.map((arg) => (typeof arg === 'number' ? arg : 0));
  const pointers = template.flatMap((arg, position) =>
    typeof arg === 'number' ? [] : [{ position, bank: arg.bank, offset: arg.offset }],
  );
  const { kind } = routine;
  return (wasm, bases) => {
    for (const { position, bank, offset } of pointers) args[position] = ((bases[bank] + offset) * 8) | 0;
    wasm[kind](...args);
  };
}
