/** Fused loops as WGSL: a thread per free index, or a team where the reduction is long. */
import { sizeOf, type Shape } from '../../memory.js';
import type { Atom, Element, Index, Loop } from '../../program.js';
import { spanOfIndex } from '../footprint.js';
import { applyInWgsl, literalInWgsl } from './functions.js';
import type { Kernel, KernelBuilder } from './kernel.js';
import { combineLanes, teamFor } from './team.js';

const LOWEST_FLOAT = '-3.4028234e38f';

/** Declares the counter of each of `axes`, the first of which changes slowest. */
function unravel(position: string, axes: readonly number[], extents: Shape): string {
  const strideOf = (i: number): number => sizeOf(axes.slice(i + 1).map((axis) => extents[axis]));
  return axes.map((axis, i) => `let i${axis} = ${position} / ${strideOf(i)} % ${extents[axis]};`).join(' ');
}

export function loopKernel(loop: Loop, kernel: KernelBuilder): Kernel {
  const { free, reduced, reductions, pieces = 1 } = loop;
  const extents = [...free, ...reduced];
  // An axis that runs over the groups goes outermost, so that each group's tasks are together.
  const isOverGroups = (axis: number): number => Number(free[axis] % kernel.groups === 0);
  const freeAxes = [...free.keys()].sort((a, b) => isOverGroups(b) - isOverGroups(a));
  const [outer = -1] = freeAxes;
  let loads = 0;
  function printAtom(atom: Atom): string {
    if (atom.kind === 'axis') return `i${atom.axis}`;
    if (atom.kind === 'lookup') return `i32(${at(atom.element)})`;
    return `((${printIndex(atom.of)}) ${atom.kind === 'quotient' ? '/' : '%'} ${atom.by})`;
  }
  function printIndex({ constant, terms }: Index): string {
    return [constant, ...terms.map(({ coefficient, atom }) => `${coefficient} * ${printAtom(atom)}`)].join(
      ' + ',
    );
  }
  function at({ address, index }: Element, writes = false): string {
    const inRow = { ...index, constant: index.constant + address.offset };
    if (!writes) loads++;
    return kernel.element(address.arena, printIndex(inRow), writes, (items) =>
      spanOfIndex(inRow, outer, items),
    );
  }

  const values = loop.instructions.map((instruction, i) => {
    if (instruction.kind === 'literal') return `let v${i} = ${literalInWgsl(instruction.value)};`;
    if (instruction.kind === 'load') return `let v${i} = ${at(instruction.element)};`;
    const args = instruction.args.map((arg) => `v${arg}`);
    return `let v${i} = ${applyInWgsl(instruction.op, args)};`;
  });
  const stores = loop.stores.map(({ value, element }) => `${at(element, true)} = v${value};`);
  const iteration = [...values, ...stores].join('\n');

  const tasks = sizeOf(free) * pieces;
  const length = sizeOf(reduced);
  const run = Math.ceil(length / pieces);
  const team = teamFor(kernel, tasks, run, loop.contiguousAxis >= free.length);
  const isShared = team.lanes > 1;
  const totals = reductions.map(({ op }, i) => ({
    name: `r${i}`,
    combine: (a: string, b: string) => applyInWgsl(op, [a, b]),
  }));
  const piece = `i${free.length + reduced.length}`;
  const reduction = (): string => `
    let ${piece} = task % ${pieces};
    ${reductions.map(({ op }, i) => `var r${i} = ${op === 'add' ? '0f' : LOWEST_FLOAT};`).join(' ')}
    let stop = ${isShared ? 'i32(isLive) * ' : ''}min(${length}, (${piece} + 1) * ${run});
    for (var position = ${piece} * ${run} + lane; position < stop; position += LANES) {
      ${unravel('position', [...extents.keys()].slice(free.length), extents)}
      ${iteration}
      ${totals.map(({ name, combine }, i) => `${name} = ${combine(name, `v${reductions[i].value}`)};`).join(' ')}
    }
    ${isShared ? combineLanes(kernel, totals) : ''}
    if (lane == 0${isShared ? ' && isLive' : ''}) {
      ${reductions.map(({ element }, i) => `${at(element, true)} = r${i};`).join(' ')}
    }`;

  const body = `${unravel(`task / ${pieces}`, freeAxes, extents)}\n${reductions.length > 0 ? reduction() : iteration}`;
  const turns = Math.ceil(run / team.lanes);
  const cost = { reads: turns * loads, operations: turns * values.length };
  return kernel.build({ tasks, outer: free[outer] ?? 1, by: isShared ? team : 'thread', body, ...cost });
}
