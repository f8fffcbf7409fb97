/** Copies and sums of rows: a task per element of the result. */
import { COPY_MODES, type Copy, type SegmentSum } from '../../matrix/routines.js';
import type { Kernel, KernelBuilder } from './kernel.js';
import { combineLanes, sumOf, teamFor } from './team.js';

const POSITION = 'let i = piece / p.columns; let j = piece % p.columns;';

export function copyKernel(routine: Copy, kernel: KernelBuilder): Kernel {
  const { count, rows, columns } = routine.to;
  const from = kernel.matrix('source', routine.from, 'read');
  const to = kernel.matrix('result', routine.to, 'write');
  const shiftBits = new Int32Array(Float32Array.of(routine.shift).buffer)[0];
  kernel.declare({
    columns,
    tasksPerMatrix: rows * columns,
    mode: COPY_MODES.indexOf(routine.mode),
    shiftBits,
  });
  const modeIs = (mode: Copy['mode']): string => `p.mode == ${COPY_MODES.indexOf(mode)}`;
  const body = `${POSITION}
    if (${modeIs('mirror')}) {
      if (j > i) { ${to('i', 'j')} = ${from('j', 'i')}; }
    } else {
      let kept = ${modeIs('all')} || (${modeIs('lower')} && j <= i);
      ${to('i', 'j')} = select(0.0, ${from('i', 'j')}, kept) + select(0.0, bitcast<f32>(p.shiftBits), i == j);
    }`;
  return kernel.build({ tasks: count * rows * columns, outer: count, by: 'thread', reads: 1, body });
}

export function segmentSumKernel(routine: SegmentSum, kernel: KernelBuilder): Kernel {
  const { count, rows, columns, rowStride } = routine.to;
  const inOrder = count > 1 ? routine.to : { ...routine.to, count: rows, rows: 1, step: rowStride };
  const from = kernel.matrix('source', routine.from, 'read');
  const to = kernel.matrix('result', routine.to, 'write', inOrder);
  const starts = kernel.matrix('starts', { ...routine.starts, step: 0 }, 'read');
  const members = kernel.matrix('members', { ...routine.members, step: 0 }, 'read');
  kernel.declare({ columns, tasksPerMatrix: rows * columns });
  const weights = routine.weights && kernel.matrix('weights', { ...routine.weights, step: 0 }, 'read');
  const { longest, terms = routine.members.columns } = routine;
  const tasks = count * rows * columns;
  // One long segment among short ones should not give each of them a large team.
  const team = teamFor(kernel, tasks, Math.max(terms / rows, longest / 8), columns === 1);
  const body = `${POSITION}
    var sum = 0.0;
    let stop = i32(${starts('0', 'i + 1')});
    for (var position = i32(${starts('0', 'i')}) + lane; position < stop; position += LANES) {
      sum += ${weights ? `${weights('0', 'position')} * ` : ''}${from(`i32(${members('0', 'position')})`, 'j')};
    }
    ${team.lanes > 1 ? `${combineLanes(kernel, [sumOf('sum')])} if (lane == 0 && isLive)` : ''} { ${to('i', 'j')} ${weights ? '-=' : '='} sum; }`;
  const reads = 2 + (weights ? 3 : 2) * Math.ceil(longest / team.lanes);
  return kernel.build({ tasks, outer: inOrder.count, by: team.lanes > 1 ? team : 'thread', reads, body });
}
