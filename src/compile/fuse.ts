/**
 * Groups nodes into loops. Each node is computed once, as late as it can be: in its first reader's loop if that
 * reads it element for element, and otherwise in a loop one level earlier, shared with whatever else fits.
 */
import { around, variableAncestry, withoutReshapes, type Node } from '../graph/node.js';
import { isWindow, sourcesOf } from './indexing.js';
import { roleOf } from './roles.js';

export interface Group {
  /** Groups run in order of falling depth, and those of one depth are independent. */
  readonly depth: number;
  /** The number of iterations. A matrix op has none, and a group to itself. */
  readonly size: number;
  /** The reduced axis: its length, and the size of the axes after it. */
  reduction?: { readonly length: number; readonly inner: number };
  /** Arguments first. */
  readonly members: Node[];
  /** The members that are read from outside. */
  readonly stored: Set<Node>;
  reductions: number;
}

/** Larger loops are slow to compile, and spill their registers. */
const MOST_MEMBERS = 384;
/** Each reduction takes workgroup memory. */
const MOST_REDUCTIONS = 32;

interface Use {
  /** Absent for an output, which is read after every group. */
  readonly group?: Group;
  readonly aligned: boolean;
}

export function fuse(outputs: readonly Node[]): Group[] {
  const uses = new Map<Node, Use[]>();
  const record = (read: Node, group?: Group): void => {
    const aligned = group !== undefined && group.size > 0 && !isWindow(withoutReshapes(read));
    for (const source of sourcesOf(read))
      uses
        .set(source, uses.get(source) ?? [])
        .get(source)
        ?.push({ group, aligned });
  };
  for (const output of outputs) record(output);

  const levels: Group[][] = [];
  const groupAt = (depth: number, size: number, reduction?: Group['reduction']): Group => {
    const fits = (group: Group): boolean =>
      group.size === size &&
      group.members.length < MOST_MEMBERS &&
      (!reduction ||
        !group.reduction ||
        (group.reductions < MOST_REDUCTIONS &&
          group.reduction.length === reduction.length &&
          group.reduction.inner === reduction.inner));
    const level = (levels[depth] ??= []);
    const group = (size > 0 && level.find(fits)) || {
      depth,
      size,
      members: [],
      stored: new Set(),
      reductions: 0,
    };
    if (group.members.length === 0) level.push(group);
    group.reduction ??= reduction;
    if (reduction) group.reductions++;
    return group;
  };

  /** None for a node that is not computed. */
  function groupOf(node: Node, readers: readonly Use[]): Group | undefined {
    const depth = readers.reduce((deepest, { group }) => Math.max(deepest, group?.depth ?? -1), -1);
    switch (roleOf(node)) {
      case 'stored':
      case 'window':
        return undefined;
      case 'elementwise': {
        const first = readers.filter(({ group }) => group?.depth === depth);
        const host = first[0]?.group;
        const hasRoom = host && host.members.length < MOST_MEMBERS;
        return hasRoom && first.every((use) => use.aligned && use.group === host)
          ? host
          : groupAt(depth + 1, node.size);
      }
      case 'reduction': {
        const [, length, inner] = around(node.args[0].shape, (node as Node & { kind: 'reduce' }).axis);
        return groupAt(depth + 1, node.args[0].size, { length, inner });
      }
      case 'routine':
        return groupAt(depth + 1, 0);
      case 'rewritten':
        throw new Error(`tfjs-laplace: a ${node.kind} was not rewritten. Please report this.`);
    }
  }

  for (const node of variableAncestry(outputs).reverse()) {
    const readers = uses.get(node) ?? [];
    const group = groupOf(node, readers);
    if (!group) continue;
    group.members.push(node);
    if (readers.some((use) => use.group !== group)) group.stored.add(node);
    for (const arg of node.args) record(arg, group);
  }

  const groups = levels.reverse().flat();
  for (const { members } of groups) members.reverse();
  return groups;
}
