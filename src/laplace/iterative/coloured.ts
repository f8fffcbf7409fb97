/**
 * This folder solves with H = Q + MᵀWM, and estimates log|H| and H⁻¹, with no factor.
 *
 * Scaled by its diagonal D, H is I + L + Lᵀ with L strictly lower. The preconditioner is SSOR's, (I + L)(I + Lᵀ), whose
 * determinant is 1. So log|H| = log|D| + log|B|, where B = (I + L)⁻¹(I + L + Lᵀ)(I + Lᵀ)⁻¹ has its eigenvalues in (0, 1].
 *
 * This file is the pattern. v is in order of colour, and no two of one colour are neighbours, so a triangular solve is one
 * product for each colour. Two crossed factors have two colours. Vectors are the columns of a `[size, lanes]` tensor.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Level } from '../../../kernels/matrix/ops.js';
import { graphOf, type Graph } from '../../../kernels/sparse/graph.js';
import { groupedBy, ownersIn, range, type Runs } from '../../../kernels/sparse/indices.js';
import type { Pattern, Sparse } from '../../../kernels/sparse/matrix.js';
import { largest } from '../../support/statistics.js';
import { matrixOp, reshape } from '../../trace/primitives.js';
import { tableOf } from '../../trace/sparse.js';
import { Arranged } from '../sparse/arranged.js';
import { asStack, checkedPairsIn } from '../sparse/cholesky.js';

/** A solve takes about so many operations for each entry of H. */
const WORK_PER_ENTRY = 1000;

/** Each node takes the first colour that no earlier neighbour has. */
function coloursOf({ size, starts, neighbours }: Graph): Runs {
  const colours = new Int32Array(size);
  const takenBy = new Int32Array(size + 1).fill(-1);
  for (let i = 0; i < size; i++) {
    for (let e = starts[i]; e < starts[i + 1]; e++)
      if (neighbours[e] < i) takenBy[colours[neighbours[e]]] = i;
    while (takenBy[colours[i]] === i) colours[i]++;
  }
  return groupedBy(colours, largest(colours) + 1);
}

/** One triangle, row by row, with its colours in the order in which they can be solved for. */
class Triangle {
  private readonly levels: Level[];
  private readonly longest: number;

  constructor(
    private readonly rows: Runs,
    colourStarts: Int32Array,
    isUpper: boolean,
  ) {
    const { starts } = rows;
    const all = Array.from(colourStarts.subarray(1), (end, colour) => {
      const first = colourStarts[colour];
      const lengths = range(end - first, first).map((row) => starts[row + 1] - starts[row]);
      return { first, count: end - first, terms: starts[end] - starts[first], longest: largest(lengths) };
    });
    this.levels = (isUpper ? all.reverse() : all).filter(({ terms }) => terms > 0);
    this.longest = largest([0, ...this.levels.map(({ longest }) => longest)]);
  }

  /** (I + T)⁻¹x, from T's values. */
  solve(values: Tensor, x: Tensor): Tensor {
    if (this.levels.length === 0) return x;
    const operands = [asStack(x), ...this.operands(values)];
    return reshape(matrixOp('SparseSubstitution', operands, { levels: this.levels })[0], x.shape);
  }

  /** x − Ty */
  lessProduct(values: Tensor, x: Tensor, y: Tensor): Tensor {
    if (this.levels.length === 0) return x;
    const operands = [asStack(x), asStack(y), ...this.operands(values)];
    return reshape(matrixOp('LessSparseProduct', operands, { longest: this.longest })[0], x.shape);
  }

  private operands(values: Tensor): Tensor[] {
    return [tableOf(this.rows.starts), tableOf(this.rows.members), values].map(asStack);
  }
}

export class Coloured extends Arranged {
  readonly work: number;
  readonly entries: number;
  /** L's entries, row by row. A diagonal H gets one that is always 0, as a tensor cannot be empty. */
  readonly below: Pattern;
  readonly lower: Triangle;
  readonly upper: Triangle;
  /** For each entry of Lᵀ, row by row, which of L's it is. */
  readonly transposed: Int32Array;
  private readonly starts: Int32Array;

  constructor(precision: Sparse<unknown>, cliques: readonly Runs[]) {
    const size = precision.width;
    const pairs = checkedPairsIn(cliques);
    const graph = graphOf(size, precision, cliques);
    const colours = coloursOf(graph);
    super(precision, colours.members);
    const ends = this.placesOf(ownersIn({ starts: graph.starts, members: graph.neighbours }));
    const others = this.placesOf(graph.neighbours);
    // By column and then by row, which leaves each row's entries in order.
    const byColumn = groupedBy(others, size).members.filter((e) => others[e] < ends[e]);
    const byRow = groupedBy(
      byColumn.map((e) => ends[e]),
      size,
    );
    const rows = ownersIn(byRow);
    const columns = byRow.members.map((k) => others[byColumn[k]]);
    const above = groupedBy(columns, size);
    const isDiagonal = rows.length === 0;
    this.starts = byRow.starts;
    this.below = isDiagonal ? { rows: Int32Array.of(0), columns: Int32Array.of(0) } : { rows, columns };
    this.transposed = isDiagonal ? Int32Array.of(0) : above.members;
    this.lower = new Triangle({ starts: byRow.starts, members: columns }, colours.starts, false);
    this.upper = new Triangle(
      { starts: above.starts, members: above.members.map((e) => rows[e]) },
      colours.starts,
      true,
    );
    this.entries = size + rows.length + pairs;
    this.work = WORK_PER_ENTRY * (size + rows.length);
  }

  /** Which of L's entries joins two different places. */
  entryAt(a: number, b: number): number {
    const { columns } = this.below;
    const column = Math.min(a, b);
    let low = this.starts[Math.max(a, b)];
    let high = this.starts[Math.max(a, b) + 1] - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (columns[middle] < column) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
