/** Nested dissection by level sets (George and Liu 1978): a separator goes last, after the parts that it leaves. */
import type { Graph } from './graph.js';
import { range } from './indices.js';

/** Parts this small keep the order that they have. */
const LEAF = 8;
/** Searches for a node at one end of a part. */
const SWEEPS = 3;

/** Halving passes over the nodes about log₂ n times. A graph that takes so many times more has no good separators. */
const PATIENCE = 3;

export function dissection({ size, starts, neighbours }: Graph): Int32Array {
  const order = range(size);
  // A part is a stretch of the order, and is known by where that starts. A separator's nodes are in no part.
  const parts = new Int32Array(size);
  const levels = new Int32Array(size);
  const queue = new Int32Array(size);

  /** Breadth first, into `queue` from `first` on. Returns where that ends. */
  function search(root: number, part: number, first: number): number {
    let tail = first;
    levels[(queue[tail++] = root)] = 0;
    for (let head = first; head < tail; head++) {
      const i = queue[head];
      for (let e = starts[i]; e < starts[i + 1]; e++) {
        const j = neighbours[e];
        if (parts[j] === part && levels[j] < 0) levels[(queue[tail++] = j)] = levels[i] + 1;
      }
    }
    return tail;
  }

  /** Of the levels in `queue`, the one that is smallest for the balance that it gives. */
  function bestLevel(first: number, end: number): { from: number; to: number; cost: number } {
    let best = { from: 0, to: 0, cost: Infinity };
    for (let from = first, to = first; from < end; from = to) {
      while (to < end && levels[queue[to]] === levels[queue[from]]) to++;
      const cost = (to - from) / ((from - first) * (end - to));
      if (cost < best.cost) best = { from, to, cost };
    }
    return best;
  }

  /** The stretches into which one part falls. */
  function split(first: number, end: number): number[] {
    const nodes = order.subarray(first, end);
    let best = { from: 0, to: 0, cost: Infinity };
    for (let sweep = 0, root = nodes[0]; sweep < SWEEPS; sweep++, root = queue[end - 1]) {
      for (const i of nodes) levels[i] = -1;
      const edges = [first, search(root, first, first)];
      for (const i of nodes) if (levels[i] < 0) edges.push(search(i, first, edges[edges.length - 1]));
      const level = bestLevel(first, end);
      if (edges.length > 2 || level.cost < best.cost) nodes.set(queue.subarray(first, end));
      if (edges.length > 2) return edges;
      if (level.cost < best.cost) best = level;
    }
    if (best.cost === Infinity) return [];
    const separator = order.slice(best.from, best.to);
    order.copyWithin(best.from, best.to, end).set(separator, end - separator.length);
    for (const i of separator) parts[i] = -1;
    return [first, best.from, end - separator.length];
  }

  let budget = PATIENCE * size * Math.log2(size);
  for (const pending = [[0, size]]; pending.length > 0 && budget > 0;) {
    const [first, end] = pending.pop() as number[];
    budget -= end - first;
    const edges = split(first, end);
    for (let k = 1; k < edges.length; k++) {
      for (let at = edges[k - 1]; at < edges[k]; at++) parts[order[at]] = edges[k - 1];
      if (edges[k] - edges[k - 1] > LEAF) pending.push([edges[k - 1], edges[k]]);
    }
  }
  return order;
}
