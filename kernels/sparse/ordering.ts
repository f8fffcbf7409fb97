/** Chooses the order of elimination that leaves the least work. */
import { dissection } from './dissection.js';
import { subgraph, type Graph } from './graph.js';
import { joined, range } from './indices.js';
import { minimumDegree } from './minimum-degree.js';
import { eliminationOf, type Elimination } from './tree.js';

/** A node with more than this many times √n neighbours goes last, and the searches leave it out. */
const CROWDED = 10;

/** An order is good enough if its factor has at most this many times the matrix's entries, as a series' own has. */
const LITTLE_FILL = 1.05;

/** Minimum degree suits crossed factors and small maps, and dissection large grids. */
const METHODS: ((graph: Graph, mostWork: number) => Int32Array | undefined)[] = [
  (graph) => range(graph.size),
  minimumDegree,
  (graph) => dissection(graph),
];

/** The `last` nodes, which must be a clique, end the order as they are given. Undefined if it would take more than `mostWork`. */
export function bestElimination(
  graph: Graph,
  last: Int32Array = new Int32Array(0),
  mostWork = Infinity,
): Elimination | undefined {
  const { size, starts, neighbours } = graph;
  const isCrowded = (i: number): boolean => starts[i + 1] - starts[i] > CROWDED * Math.sqrt(size);
  const placed = new Set(last);
  const free = range(size).filter((i) => !placed.has(i));
  const [crowded, others] = [true, false].map((wanted) => free.filter((i) => isCrowded(i) === wanted));
  const rest = subgraph(graph, others);
  let best: Elimination | undefined;
  for (const method of METHODS) {
    const order = method(rest, mostWork);
    if (!order) break;
    const elimination = eliminationOf(graph, joined([order.map((i) => others[i]), crowded, last]));
    if (!best || elimination.work < best.work) best = elimination;
    if (others.length === 0 || best.entries <= LITTLE_FILL * (size + neighbours.length / 2)) break;
  }
  return best && best.work <= mostWork ? best : undefined;
}
