/** The elimination tree of a Cholesky factor, and the size of each column, found without forming its pattern. */
import { subgraph, type Graph } from './graph.js';
import { inverseOf, range } from './indices.js';

export interface Elimination {
  /** The node that each column stands for. Every subtree's columns are consecutive, and end with its root. */
  readonly order: Int32Array;
  /** The graph, numbered by columns. */
  readonly graph: Graph;
  /** The row of each column's first entry below the diagonal, or −1. */
  readonly parents: Int32Array;
  /** Each column's entries, with the diagonal. */
  readonly counts: Int32Array;
  /** Their sum; and the sum of their squares, which is about the operations that a factorisation takes. */
  readonly entries: number;
  readonly work: number;
}

/** Liu (1986): each earlier neighbour's tree so far is hung below the column. */
function parentsIn({ size, starts, neighbours }: Graph): Int32Array {
  const parents = new Int32Array(size).fill(-1);
  const shortcuts = new Int32Array(size).fill(-1);
  for (let j = 0; j < size; j++)
    for (let e = starts[j]; e < starts[j + 1]; e++)
      for (let i = neighbours[e]; i >= 0 && i < j;) {
        const next = shortcuts[i];
        shortcuts[i] = j;
        if (next < 0) parents[i] = j;
        i = next;
      }
  return parents;
}

/** Each node's place in a postorder that keeps siblings in their order. */
function postorderOf(parents: Int32Array): Int32Array {
  const sizes = parents.map(() => 1);
  parents.forEach((parent, j) => parent >= 0 && (sizes[parent] += sizes[j]));
  const places = new Int32Array(parents.length);
  const free = new Int32Array(parents.length);
  for (let j = parents.length - 1, top = j; j >= 0; j--) {
    places[j] = parents[j] < 0 ? top : free[parents[j]];
    if (parents[j] < 0) top -= sizes[j];
    else free[parents[j]] -= sizes[j];
    free[j] = places[j] - 1;
  }
  return places;
}

/**
 * Gilbert, Ng and Peyton (1994). Row i of the factor is the union of the tree's paths from i's earlier neighbours up to i.
 * A mark of 1 at each of those, and of −1 where consecutive ones' paths meet, sums over a subtree to 1 just on that union.
 */
function countsIn({ size, starts, neighbours }: Graph, parents: Int32Array): Int32Array {
  const counts = new Int32Array(size);
  const lastInRow = new Int32Array(size).fill(-1);
  const above = range(size);
  const mark = (row: number, j: number): void => {
    let meeting = lastInRow[row];
    lastInRow[row] = j;
    counts[j]++;
    if (meeting < 0) return;
    while (above[meeting] !== meeting) meeting = above[meeting] = above[above[meeting]];
    counts[meeting]--;
  };
  for (let j = 0; j < size; j++) {
    mark(j, j);
    for (let e = starts[j]; e < starts[j + 1]; e++) if (neighbours[e] > j) mark(neighbours[e], j);
    if (parents[j] >= 0) counts[(above[j] = parents[j])] += counts[j] - 1;
  }
  return counts;
}

/** What comes of eliminating the nodes in this order, or in an equivalent one. */
export function eliminationOf(original: Graph, given: Int32Array): Elimination {
  const order = inverseOf(postorderOf(parentsIn(subgraph(original, given)))).map((j) => given[j]);
  const graph = subgraph(original, order);
  const parents = parentsIn(graph);
  const counts = countsIn(graph, parents);
  let entries = 0;
  let work = 0;
  for (const count of counts) {
    entries = entries + count;
    work = work + count * count;
  }
  return { order, graph, parents, counts, entries, work };
}
