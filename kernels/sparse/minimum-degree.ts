/**
 * Approximate minimum degree, after Amestoy, Davis and Duff (1996). Eliminating a node joins its neighbours in a clique,
 * which is kept as their list under the node's number. Nodes with the same neighbours are merged, and go together.
 */
import type { Graph } from './graph.js';
import { MOST_ENTRIES } from './matrix.js';

/** Nodes by degree, in doubly linked lists. */
class Buckets {
  private readonly heads: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private lowest = 0;

  constructor(readonly degrees: Int32Array) {
    this.heads = new Int32Array(degrees.length).fill(-1);
    this.next = new Int32Array(degrees.length).fill(-1);
    this.previous = new Int32Array(degrees.length).fill(-1);
    for (let i = degrees.length - 1; i >= 0; i--) this.add(i, degrees[i]);
  }

  add(i: number, degree: number): void {
    const head = this.heads[degree];
    if (head >= 0) this.previous[head] = i;
    this.next[i] = head;
    this.previous[i] = -1;
    this.heads[degree] = i;
    this.degrees[i] = degree;
    this.lowest = Math.min(this.lowest, degree);
  }

  remove(i: number): void {
    const next = this.next[i];
    const previous = this.previous[i];
    if (next >= 0) this.previous[next] = previous;
    if (previous >= 0) this.next[previous] = next;
    else this.heads[this.degrees[i]] = next;
  }

  takeLowest(): number {
    while (this.heads[this.lowest] < 0) this.lowest++;
    const i = this.heads[this.lowest];
    this.remove(i);
    return i;
  }
}

const NONE: number[] = [];

class QuotientGraph {
  readonly order: number[] = [];
  /** For a node, the neighbours that no clique accounts for. For a clique, its members. */
  private readonly lists: number[][];
  private readonly cliques: number[][];
  /** How many nodes each stands for, which is 0 once it is merged or eliminated; and the chain of those. */
  private readonly weights: Int32Array;
  private readonly nextMerged: Int32Array;
  private readonly lastMerged: Int32Array;
  /** A clique's weight, which is 0 once a later one covers it; and the part of it outside the newest clique. */
  private readonly sizes: Int32Array;
  private readonly outside: Int32Array;
  /** Equal to `stamp` for what the present pass has seen. */
  private readonly marks: Int32Array;
  private stamp = 0;
  private readonly buckets: Buckets;

  constructor({ size, starts, neighbours }: Graph) {
    this.lists = Array.from({ length: size }, (_, i) =>
      Array.from(neighbours.subarray(starts[i], starts[i + 1])),
    );
    this.cliques = this.lists.map(() => []);
    this.weights = new Int32Array(size).fill(1);
    this.nextMerged = new Int32Array(size).fill(-1);
    this.sizes = new Int32Array(size);
    this.outside = new Int32Array(size);
    this.marks = new Int32Array(size);
    this.lastMerged = Int32Array.from(this.lists.keys());
    this.buckets = new Buckets(Int32Array.from(this.lists, ({ length }) => length));
  }

  /** Returns the size of the clique that this leaves. */
  eliminateNext(): number {
    const { weights, buckets } = this;
    const pivot = buckets.takeLowest();
    this.output(pivot);
    const members = this.cliqueAround(pivot);
    this.measureOverlaps(members);
    const degrees = members.map((i) => this.pruned(i, pivot));
    // One with no neighbour outside the clique can follow at once.
    members.forEach((i, k) => degrees[k] === 0 && this.output(i));
    this.mergeTwins(members);
    const size = members.reduce((total, i) => total + weights[i], 0);
    const left = weights.length - this.order.length;
    members.forEach((i, k) => {
      if (weights[i] > 0)
        buckets.add(i, Math.min(left, size + Math.min(degrees[k], buckets.degrees[i])) - weights[i]);
    });
    this.lists[pivot] = members;
    this.cliques[pivot] = NONE;
    this.sizes[pivot] = size;
    return size;
  }

  eliminateRest(): void {
    this.weights.forEach((weight, i) => weight > 0 && this.output(i));
  }

  private output(node: number): void {
    for (let i = node; i >= 0; i = this.nextMerged[i]) this.order.push(i);
    this.weights[node] = 0;
  }

  /** Marks its members, and absorbs the pivot's cliques. */
  private cliqueAround(pivot: number): number[] {
    const { lists, weights, marks, sizes } = this;
    const stamp = ++this.stamp;
    const members: number[] = [];
    for (const source of [pivot, ...this.cliques[pivot]]) {
      for (const i of lists[source]) {
        if (weights[i] === 0 || marks[i] === stamp) continue;
        marks[i] = stamp;
        members.push(i);
        this.buckets.remove(i);
      }
      lists[source] = NONE;
      sizes[source] = 0;
    }
    return members;
  }

  private measureOverlaps(members: readonly number[]): void {
    const { marks, outside, sizes, stamp } = this;
    for (const i of members)
      for (const clique of this.cliques[i]) {
        if (sizes[clique] === 0) continue;
        outside[clique] = (marks[clique] === stamp ? outside[clique] : sizes[clique]) - this.weights[i];
        marks[clique] = stamp;
      }
  }

  /** Drops what the new clique covers, and returns a bound on the node's neighbours outside it. */
  private pruned(i: number, pivot: number): number {
    const { marks, outside, sizes, weights, stamp } = this;
    const cliques = this.cliques[i];
    const list = this.lists[i];
    let degree = 0;
    let kept = 0;
    for (const clique of cliques) {
      if (outside[clique] === 0) sizes[clique] = 0;
      if (sizes[clique] > 0) degree += outside[(cliques[kept++] = clique)];
    }
    cliques[kept] = pivot;
    cliques.length = kept + 1;
    kept = 0;
    for (const j of list) if (weights[j] > 0 && marks[j] !== stamp) degree += weights[(list[kept++] = j)];
    list.length = kept;
    return degree;
  }

  private mergeTwins(members: readonly number[]): void {
    const { lists, cliques, weights, marks } = this;
    const bySum = new Map<number, number>();
    for (const i of members) {
      if (weights[i] === 0) continue;
      let sum = 0;
      for (const j of lists[i]) sum += j;
      for (const clique of cliques[i]) sum += clique;
      const twin = bySum.get(sum);
      bySum.set(sum, i);
      if (
        twin === undefined ||
        lists[twin].length !== lists[i].length ||
        cliques[twin].length !== cliques[i].length
      )
        continue;
      const stamp = ++this.stamp;
      for (const j of lists[twin].concat(cliques[twin])) marks[j] = stamp;
      if (lists[i].concat(cliques[i]).some((j) => marks[j] !== stamp)) continue;
      weights[i] += weights[twin];
      weights[twin] = 0;
      this.nextMerged[this.lastMerged[i]] = twin;
      this.lastMerged[i] = this.lastMerged[twin];
    }
  }
}

/** Undefined as soon as one clique alone would take more than `mostWork` to factorise. */
export function minimumDegree(graph: Graph, mostWork = Infinity): Int32Array | undefined {
  const quotient = new QuotientGraph(graph);
  while (quotient.order.length < graph.size) {
    const clique = quotient.eliminateNext();
    if (clique ** 3 / 3 > mostWork) return undefined;
    // Once one clique is past the limit, no order of the rest can help.
    if (clique ** 2 / 2 > MOST_ENTRIES) quotient.eliminateRest();
  }
  return Int32Array.from(quotient.order);
}
