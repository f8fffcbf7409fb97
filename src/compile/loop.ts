/** Writes a fused group out as a loop nest. */
import type { Address } from '../../kernels/memory.js';
import type { Index, Instruction, Loop } from '../../kernels/program.js';
import { stridesOf, Table, uniformValue, withoutReshapes, type Node } from '../graph/node.js';
import type { Group } from './fuse.js';
import { axisIndex, combine, isWindow, locate, sourcesOf } from './indexing.js';
import { inlinedFormOf } from './inlining.js';

/**
 * The strides at which the flat range is cut into nested loops, largest first. Cutting where the views that are
 * read have their axes keeps division out of the indices.
 */
function cutsFor({ size, reduction }: Group, reads: readonly Node[], rowLength: number): number[] {
  const cuts = new Set([
    size,
    rowLength,
    1,
    ...(reduction ? [reduction.inner, reduction.inner * reduction.length] : []),
  ]);
  for (const read of reads.map(withoutReshapes)) {
    if (!isWindow(read) || uniformValue(read) !== undefined) continue;
    for (const stride of stridesOf(read.shape)) {
      if ([...cuts].every((cut) => cut % stride === 0 || stride % cut === 0)) cuts.add(stride);
    }
  }
  return [...cuts].sort((a, b) => b - a);
}

/** `rowLength` asks for a cut at that stride. */
export function loopOf(
  group: Group,
  addressOf: (node: Node) => Address,
  inlinesConstants: boolean,
  rowLength = 1,
): Loop {
  const reads = group.members.flatMap(({ args }) => args);
  const inlined = new Set(inlinesConstants ? reads.flatMap(sourcesOf).flatMap(inlinedFormOf) : []);
  const { length = 1, inner = 1 } = group.reduction ?? {};
  const cuts = cutsFor(group, [...reads, ...inlined], rowLength);
  const axes = cuts.slice(1).map((stride, i) => ({ stride, extent: cuts[i] / stride }));
  const reduced = axes.filter(({ stride }) => stride >= inner && stride < inner * length);
  const free = axes.filter((axis) => !reduced.includes(axis));
  const nest = [...free, ...reduced];
  const counters = nest.map(({ extent }, axis) => axisIndex(axis, extent));
  const position = combine(
    counters,
    nest.map(({ stride }) => stride),
  );
  const reducedPosition = combine(
    counters.slice(0, free.length),
    free.map(({ stride }) => (stride < inner ? stride : stride / length)),
  );

  const instructions: Instruction[] = [];
  const values = new Table<Node, number>();
  const computed = new Map<string, number>();
  const append = (instruction: Instruction): number => instructions.push(instruction) - 1;
  const fetch = (node: Node, at: Index): number => {
    const value = uniformValue(node);
    if (value !== undefined) return append({ kind: 'literal', value });
    const { source, index } = locate(node, at, addressOf);
    if (source.kind !== 'map' || !inlined.has(source))
      return append({ kind: 'load', element: { address: addressOf(source), index } });
    const key = JSON.stringify([source.id, index]);
    const result =
      computed.get(key) ??
      append({ kind: 'apply', op: source.op, args: source.args.map((arg) => fetch(arg, index)) });
    computed.set(key, result);
    return result;
  };
  const read = (arg: Node): number => {
    const node = withoutReshapes(arg);
    if (!values.has(node)) values.set(node, fetch(node, position));
    return values.at(node);
  };
  const stores: Loop['stores'][number][] = [];
  const reductions: Loop['reductions'][number][] = [];
  for (const node of group.members) {
    const args = node.args.map(read);
    if (node.kind === 'reduce') {
      reductions.push({
        op: node.op,
        value: args[0],
        element: { address: addressOf(node), index: reducedPosition },
      });
    } else if (node.kind === 'map') {
      const value = append({ kind: 'apply', op: node.op, args });
      values.set(node, value);
      if (group.stored.has(node))
        stores.push({ value, element: { address: addressOf(node), index: position } });
    }
  }
  const extents = (some: typeof axes): number[] => some.map(({ extent }) => extent);
  return {
    kind: 'loop',
    free: extents(free),
    reduced: extents(reduced),
    contiguousAxis: nest.findIndex(({ stride }) => stride === 1),
    instructions,
    stores,
    reductions,
  };
}
