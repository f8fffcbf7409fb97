/** Calls to the routines in ../assembly, and to a BLAS. */
import { COPY_MODES, type Routine } from '../../matrix/routines.js';
import { transposed, type Stack } from '../../matrix/stack.js';
import { PANEL_TASKS } from '../../sparse/routines.js';
import type { Argument, BlasCall } from '../blas/lower.js';
import {
  call,
  f64,
  get,
  i32,
  repeat,
  set,
  TYPE,
  type Code,
  type FunctionBuilder,
  type ModuleBuilder,
} from './binary.js';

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
        c.count,
        c.parts,
        c.rows,
        c.columns,
        a.columns,
        { real: sign },
        Number(accumulate),
        ...structure,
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
        { real: shift },
        ...strided(from),
        ...strided(to),
      ];
    }
    case 'choleskyTile': {
      const { a } = routine;
      return [a.count, a.rows, a, a.step * 8, a.rowStride * 8];
    }
    case 'substitution': {
      const { l, x, unitDiagonal, band } = routine;
      return [x.count, x.rows, x.columns, Number(unitDiagonal), band, ...strided(l), ...strided(x)];
    }
    case 'luPanel': {
      const { a, order, first, width } = routine;
      return [a.count, a.rows, first, width, a, order];
    }
    case 'pivotedPanel': {
      const { residual, root, pivots, diagonals, first, width } = routine;
      return [
        root.count,
        root.rows,
        first,
        width,
        { real: routine.epsilon },
        residual,
        root,
        pivots,
        diagonals,
      ];
    }
    case 'positiveRoot':
      return [routine.a.count, routine.a.rows, routine.sweeps, routine.a];
    case 'segmentSum': {
      const { from, to, starts, members, weights } = routine;
      if (weights) return [to.rows, to.columns, starts, members, ...strided(weights), to, ...strided(from)];
      return [to.count, to.rows, to.columns, starts, members, to, ...strided(from)];
    }
    case 'lastGivenOthers': {
      const { below, variances, values, result, work } = routine;
      const operands = [below, variances, values].flatMap((a) => [a, a.rowStride * 8, a.columnStride * 8]);
      return [variances.columns, variances.rows, ...operands, result, work];
    }
    case 'panels': {
      const { task, first, end, table, factor, target, work } = routine;
      return [
        PANEL_TASKS.indexOf(task),
        first,
        end,
        table,
        factor,
        target,
        target.rows,
        target.columns,
        work,
      ];
    }
    case 'addAt': {
      const { values, positions, to } = routine;
      return [values.columns, values, values.columnStride * 8, positions, to];
    }
    case 'addGram':
    case 'rowProducts': {
      const { blocks, starts, positions, values, matrix, other } = routine;
      return [blocks, values.columns, starts, positions, values, matrix, other];
    }
    case 'conditionals':
    case 'pullConditionals': {
      const { count, starts, positions, covariances, variances, rows, slopes, work } = routine;
      const slopesIfAny = routine.kind === 'pullConditionals' ? [slopes] : [];
      return [count, starts, positions, covariances, variances, rows, work, ...slopesIfAny];
    }
  }
}

/** `matrix` is the code for the position, in each stack, of the matrix that is pointed to. */
function callCode(
  from: string,
  name: string,
  args: readonly Argument[],
  module: ModuleBuilder,
  matrix?: Code,
): Code {
  const types = args.map((arg) => (typeof arg !== 'number' && 'real' in arg ? TYPE.f64 : TYPE.i32));
  const values = args.map((arg) => {
    if (typeof arg === 'number') return i32.constant(arg);
    if ('real' in arg) return f64.constant(arg.real);
    const onwards = matrix ? [matrix, i32.constant(8 * arg.step), i32.mul, i32.add] : [];
    return [get(arg.arena), i32.constant(8 * arg.offset), i32.add, onwards];
  });
  return [values, call(module.imported(from, name, types, []))];
}

const nameOf = (routine: Routine): string =>
  routine.kind === 'segmentSum' && routine.weights ? 'lessWeightedRows' : routine.kind;

export const routineCode = (routine: Routine, module: ModuleBuilder): Code =>
  callCode('routines', nameOf(routine), argumentsOf(routine), module);

export function blasCode(blas: BlasCall, builder: FunctionBuilder, module: ModuleBuilder): Code {
  const { name, count } = blas;
  const args = [Number(blas.isLarge), ...blas.args];
  if (count === 1) return callCode('blas', name, args, module);
  const matrix = builder.local(TYPE.i32);
  const next = [get(matrix), i32.constant(1), i32.add, set(matrix)];
  return repeat(
    [callCode('blas', name, args, module, get(matrix)), next],
    [get(matrix), i32.constant(count), i32.less],
  );
}
