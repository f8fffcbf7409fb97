/** The pattern of a symmetric matrix, as a graph. */
import { groupedBy, joined, ownersIn, range, type Runs } from './indices.js';
import type { Pattern } from './matrix.js';

/** Node i's neighbours are `neighbours[starts[i]]` up to `neighbours[starts[i + 1]]`, each once and never i itself. */
export interface Graph {
  readonly size: number;
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
}

/** Each two members of a clique are neighbours. */
export function graphOf(size: number, { rows, columns }: Pattern, cliques: readonly Runs[] = []): Graph {
  const ends = new Int32Array(2 * rows.length).map((_, e) => (e % 2 ? columns : rows)[e >> 1]);
  const all = [{ starts: range(rows.length + 1).map((e) => 2 * e), members: ends }, ...cliques];
  const sources = all.map((runs) => ({ ...runs, owners: ownersIn(runs), of: groupedBy(runs.members, size) }));
  const starts = new Int32Array(size + 1);
  const lastSeenFrom = new Int32Array(size).fill(-1);
  let neighbours: Int32Array = new Int32Array(0);
  let count: number = 0;
  for (let i = 0; i < size; starts[++i] = count) {
    if (count + size > neighbours.length) neighbours = joined([neighbours, new Int32Array(count + size)]);
    lastSeenFrom[i] = i;
    for (const { starts: runs, members, owners, of } of sources)
      for (let k = of.starts[i]; k < of.starts[i + 1]; k++)
        for (let clique = owners[of.members[k]], e = runs[clique]; e < runs[clique + 1]; e++) {
          if (lastSeenFrom[members[e]] !== i) neighbours[count++] = members[e];
          lastSeenFrom[members[e]] = i;
        }
  }
  return { size, starts, neighbours: neighbours.slice(0, count) };
}

/** The graph among these nodes, which are numbered by their places in the list. */
export function subgraph({ size, starts, neighbours }: Graph, nodes: Int32Array): Graph {
  const places = new Int32Array(size).fill(-1);
  nodes.forEach((node, place) => (places[node] = place));
  const newStarts = new Int32Array(nodes.length + 1);
  const kept = new Int32Array(neighbours.length);
  let count = 0;
  for (let i = 0; i < nodes.length; newStarts[++i] = count)
    for (let e = starts[nodes[i]]; e < starts[nodes[i] + 1]; e++)
      if (places[neighbours[e]] >= 0) kept[count++] = places[neighbours[e]];
  return { size: nodes.length, starts: newStarts, neighbours: kept.subarray(0, count) };
}
