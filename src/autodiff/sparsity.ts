/**
 * Finds which inputs a gradient couples, from the graph and the data's zeros. Probing at a few points would miss
 * a coupling that appears only in a branch or a tail; this holds at every point.
 */
import { interpret, sweep, valuesOf, type Arithmetic } from '../graph/evaluate.js';
import { ancestry, type Node } from '../graph/node.js';
import { SCALAR_TRAITS } from '../graph/scalar-traits.js';

/** An element is one of these, or the number of a set of inputs: one input, or the union of two earlier sets. */
const ZERO = -2;
const INDEPENDENT = -1;
/** Constants other than zero, told apart so that a `where` on data picks its branch. */
const NONZERO = -3;

/** Disjoint sets of 0, …, n − 1, each named by its smallest member. */
export class Partition {
  private readonly parent: Int32Array;

  constructor(readonly size: number) {
    this.parent = Int32Array.from({ length: size }, (_, i) => i);
  }

  find(i: number): number {
    while (this.parent[i] !== i) i = this.parent[i] = this.parent[this.parent[i]];
    return i;
  }

  join(i: number, j: number): void {
    const a = this.find(i);
    const b = this.find(j);
    this.parent[Math.max(a, b)] = Math.min(a, b);
  }

  sets(): number[][] {
    const sets = new Map<number, number[]>();
    for (let i = 0; i < this.size; i++) {
      if (this.find(i) === i) sets.set(i, []);
      sets.get(this.find(i))?.push(i);
    }
    return [...sets.values()];
  }
}

type Union = (a: number, b: number) => number;

/** Each element's set of inputs. With `slopesOnly`, a comparison or a rounding passes none on. */
function dependencies(
  root: Node,
  input: Node,
  label: (i: number) => number,
  unite: Union,
  slopesOnly: boolean,
): Float64Array {
  const union: Union = (a, b) => (a < 0 || b < 0 || a === b ? Math.max(a, b, INDEPENDENT) : unite(a, b));
  const merge: Union = (a, b) => (a === ZERO && b === ZERO ? ZERO : union(a, b));
  function choose(condition: number, a: number, b: number): number {
    if (condition === NONZERO) return a;
    if (condition === ZERO) return b;
    return condition < 0 ? merge(a, b) : union(condition, merge(a, b));
  }
  const arithmetic: Arithmetic = {
    zero: ZERO,
    solution({ size }, args) {
      const sets = args[0].map((_, i) => args.reduce((set, arg) => union(set, arg[i]), INDEPENDENT));
      return new Float64Array(size).map((_, i) => sets[Math.floor((i * sets.length) / size)]);
    },
    operator(op) {
      switch (SCALAR_TRAITS[op].form) {
        case 'flat':
          return slopesOnly ? () => INDEPENDENT : union;
        case 'choice':
          return choose;
        case 'product':
          return (a, b) => (a === ZERO || b === ZERO ? ZERO : union(a, b));
        case 'quotient':
          return (a, b) => (a === ZERO ? ZERO : union(a, b));
        case 'sum':
        case 'zeroAtZero':
          return merge;
        case 'curved':
          return union;
      }
    },
  };
  return sweep(
    ancestry([root], (node) => !node.isConstant),
    (node, resultOf) => {
      if (node.isConstant) return valuesOf(node).map((value) => (value === 0 ? ZERO : NONZERO));
      if (node.kind !== 'input') return interpret(node, node.args.map(resultOf), arithmetic);
      return new Float64Array(node.size).map((_, i) => (node === input ? label(i) : INDEPENDENT));
    },
  );
}

/** For each element of `root`, the run of `length` inputs that it depends on, or −1. Undefined if one needs two runs. */
export function runsUsed(root: Node, input: Node, length: number): number[] | undefined {
  const runs = dependencies(
    root,
    input,
    (i) => Math.floor(i / length),
    () => Infinity,
    false,
  );
  return runs.includes(Infinity) ? undefined : Array.from(runs, (run) => Math.max(run, INDEPENDENT));
}

/** The elements of `root` that are not sure to be zero. */
export function nonzerosOf(root: Node): number[] {
  const sets = dependencies(
    root,
    root,
    () => INDEPENDENT,
    () => INDEPENDENT,
    false,
  );
  return [...sets.keys()].filter((i) => sets[i] !== ZERO);
}

/** Joins i and j wherever element i of `gradient` may vary with element j of `input`. */
export function couplings(gradient: Node, input: Node): Partition {
  const n = input.size;
  const halves: number[] = [];
  const unite: Union = (a, b) =>
    a >= n && (halves[2 * (a - n)] === b || halves[2 * (a - n) + 1] === b)
      ? a
      : n + halves.push(a, b) / 2 - 1;
  const sets = dependencies(gradient, input, (i) => i, unite, true);

  // Unions are acted on only now, so that an intermediate that is sliced or masked away couples nothing.
  const partition = new Partition(n);
  const firstReachedFrom = new Int32Array(halves.length / 2).fill(-1);
  sets.forEach((set, i) => {
    const pending = set < 0 ? [] : [set];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const joined = next < n ? next : firstReachedFrom[next - n];
      if (joined >= 0) partition.join(i, joined);
      else {
        firstReachedFrom[next - n] = i;
        pending.push(halves[2 * (next - n)], halves[2 * (next - n) + 1]);
      }
    }
  });
  return partition;
}
