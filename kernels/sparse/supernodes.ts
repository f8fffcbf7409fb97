/**
 * The layout of a supernodal Cholesky factor. A supernode is a run of columns that have the same rows below them. Its
 * panel holds those columns as one row-major matrix: the square on the diagonal, and then the rows below.
 */
import { pairsIn, type Runs } from './indices.js';
import type { Pattern } from './matrix.js';
import type { Elimination } from './tree.js';

export interface Panel {
  /** The supernode's number, and where its panel starts in the factor. */
  readonly index: number;
  readonly offset: number;
  /** Its columns, and its rows below the square. */
  readonly width: number;
  readonly height: number;
}

/** What the kernels' plans need to know, which is little. The rest is in the table. */
export interface FactorShape {
  readonly supernodes: number;
  /** The order of a last panel that they do not count. It is updated and never factorised, so it ends as a Schur complement. */
  readonly tail: number;
  /** The numbers in all the panels, and the most that the work on one needs besides. */
  readonly size: number;
  readonly workspace: number;
  /** The panels that go to the dense routines, and so to a BLAS. */
  readonly large: readonly Panel[];
}

export interface Supernodes {
  readonly shape: FactorShape;
  /**
   * A record for each supernode: its first column, width, height and offset, and where in the table its rows and links
   * are. Links say where an update goes. For each later supernode that has some of those rows as columns, they give the end
   * of that run of rows; and then for each row from the run's start on, the offset of that row less the first column.
   */
  table(): Int32Array;
  /** Where entries lie in the factor. They must be in its pattern, and be numbered in the order of elimination. */
  positionsOf(pattern: Pattern): Int32Array;
  /** The same for each member of each clique, with each one before it and then with itself. */
  positionsOfPairs(cliques: Runs): Int32Array;
}

const RECORD = 6;

/** The share of a panel that may be zeros, up to each width. Wider panels do the same work faster. */
const MOST_ZEROS = [
  { width: 8, share: 0.3 },
  { width: 32, share: 0.15 },
  { width: Infinity, share: 0.05 },
];

/** From this many multiplications, a panel repays steps of its own. All that are wider than a tile have more. */
const LARGE = 2 ** 17;

/** The first column of each supernode, and then the number of columns. */
function boundsOf({ parents, counts }: Elimination, tail: number): number[] {
  const bounds = [0];
  const columns = counts.length - tail;
  let nonzeros = 0;
  for (let first = 0, end = 1; first < columns; first = end++) {
    let entries = counts[first];
    while (end < columns && parents[end - 1] === end && counts[end - 1] === counts[end] + 1)
      entries += counts[end++];
    const width = end - bounds[bounds.length - 1];
    const stored = (width * (width - 1)) / 2 + width * counts[end - 1];
    const { share } = MOST_ZEROS.find((limit) => width <= limit.width) as { share: number };
    if (first > 0 && (parents[first - 1] !== first || nonzeros + entries < (1 - share) * stored)) {
      bounds.push(first);
      nonzeros = 0;
    }
    nonzeros += entries;
  }
  return bounds.concat(tail > 0 && columns > 0 ? [columns] : [], counts.length);
}

class Layout {
  readonly count: number;
  readonly owners: Int32Array;
  readonly offsets: Float64Array;
  /** Each supernode's rows below its square, in order, and where they start. */
  readonly rows: Int32Array;
  readonly starts: Int32Array;

  constructor(
    readonly bounds: readonly number[],
    { graph, counts, parents }: Elimination,
  ) {
    const count = (this.count = bounds.length - 1);
    const owners = (this.owners = new Int32Array(graph.size));
    const offsets = new Float64Array(count + 1);
    const starts = new Int32Array(count + 1);
    this.offsets = offsets;
    this.starts = starts;
    for (let s = 0; s < count; s++) {
      const width = bounds[s + 1] - bounds[s];
      const height = counts[bounds[s + 1] - 1] - 1;
      owners.fill(s, bounds[s], bounds[s + 1]);
      starts[s + 1] = starts[s] + height;
      offsets[s + 1] = offsets[s] + width * (width + height);
    }
    // Row i is in each supernode on the way up from its earlier neighbours, and so the rows come in order.
    const rows = (this.rows = new Int32Array(starts[count]));
    const next = starts.slice();
    const lastRow = new Int32Array(count).fill(-1);
    for (let i = 0; i < graph.size; i++)
      for (let e = graph.starts[i]; e < graph.starts[i + 1]; e++)
        for (let s = owners[graph.neighbours[e]]; s < owners[i] && lastRow[s] !== i;) {
          rows[next[s]++] = lastRow[s] = i;
          s = owners[parents[bounds[s + 1] - 1]];
        }
  }

  /** Entry (row, j) of supernode s lies at this plus j. */
  originOf(s: number, row: number): number {
    const { bounds, rows, starts } = this;
    const width = bounds[s + 1] - bounds[s];
    let line = row - bounds[s];
    if (line >= width) {
      let low = starts[s];
      for (let high = starts[s + 1] - 1; low < high;) {
        const middle = (low + high) >> 1;
        if (rows[middle] < row) low = middle + 1;
        else high = middle;
      }
      if (rows[low] !== row)
        throw new Error("tfjs-laplace: an entry is outside a factor's pattern. Please report this.");
      line = width + low - starts[s];
    }
    return this.offsets[s] + line * width - bounds[s];
  }

  /** Visits each run of s's rows that are the columns of one later supernode. */
  forEachRun(s: number, visit: (target: number, from: number, to: number) => void): void {
    const { owners, rows, starts } = this;
    for (let from = starts[s], to = from; from < starts[s + 1]; from = to) {
      while (to < starts[s + 1] && owners[rows[to]] === owners[rows[from]]) to++;
      visit(owners[rows[from]], from, to);
    }
  }
}

function tableOf(layout: Layout): Int32Array {
  const { count, bounds, offsets, rows, starts } = layout;
  let length = RECORD * count + rows.length;
  for (let s = 0; s < count; s++) layout.forEachRun(s, (_, from) => (length += 1 + starts[s + 1] - from));
  const table = new Int32Array(length);
  table.set(rows, RECORD * count);
  let at = RECORD * count + rows.length;
  for (let s = 0; s < count; s++) {
    const width = bounds[s + 1] - bounds[s];
    const height = starts[s + 1] - starts[s];
    table.set([bounds[s], width, height, offsets[s], RECORD * count + starts[s], at], RECORD * s);
    layout.forEachRun(s, (target, from, to) => {
      table[at++] = to - starts[s];
      for (let i = from; i < starts[s + 1]; i++) table[at++] = layout.originOf(target, rows[i]);
    });
  }
  return table;
}

/** The last `tail` columns must be a clique. */
export function supernodesOf(elimination: Elimination, tail = 0): Supernodes {
  const layout = new Layout(boundsOf(elimination, tail), elimination);
  const { count, bounds, offsets, starts, owners } = layout;
  const supernodes: number = count - Math.sign(tail);
  const large: Panel[] = [];
  let workspace = 1;
  for (let index = 0; index < supernodes; index++) {
    const width = bounds[index + 1] - bounds[index];
    const height = starts[index + 1] - starts[index];
    workspace = Math.max(workspace, height * height + width * (width + height));
    if (width >= 4 && width * (width + height) ** 2 >= LARGE)
      large.push({ index, offset: offsets[index], width, height });
  }
  const positionOf = (i: number, j: number): number =>
    i < j ? layout.originOf(owners[i], j) + i : layout.originOf(owners[j], i) + j;
  return {
    shape: { supernodes, tail, size: offsets[count], workspace, large },
    table: () => tableOf(layout),
    positionsOf: ({ rows, columns }) => rows.map((row, e) => positionOf(row, columns[e])),
    positionsOfPairs(cliques) {
      const { starts: runs, members } = cliques;
      const positions = new Int32Array(pairsIn(cliques));
      for (let clique = 0, at = 0; clique < runs.length - 1; clique++)
        for (let p = runs[clique]; p < runs[clique + 1]; p++)
          for (let q = runs[clique]; q <= p; q++) positions[at++] = positionOf(members[p], members[q]);
      return positions;
    },
  };
}
