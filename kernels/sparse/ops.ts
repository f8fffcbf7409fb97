/**
 * Ops on a sparse symmetric matrix, whose order is that of elimination. Each operand lies row by row, with no gaps. Runs of small
 * supernodes are one routine, and each large one is a few of the dense routines.
 */
import { cholesky, solveLower } from '../matrix/blocked.js';
import { MATRIX_OPS, type MatrixAttributes, type MatrixOp, type MatrixOpName } from '../matrix/ops.js';
import { copy, product, type Routine, type Tiling } from '../matrix/routines.js';
import { cut, stackAt, transposed, type Stack } from '../matrix/stack.js';
import type { Pairs, Panels, Sets } from './routines.js';
import type { FactorShape, Panel } from './supernodes.js';

const shapeIn = ({ factor }: MatrixAttributes): FactorShape => factor as FactorShape;

const matrixAt = ({ arena, offset }: Stack, start: number, rows: number, columns: number): Stack =>
  stackAt({ arena, offset: offset + start }, [1, rows, columns]);

const partsOf = (all: Stack, { offset, width, height }: Panel): [square: Stack, below: Stack] => [
  matrixAt(all, offset, width, width),
  matrixAt(all, offset + width * width, height, width),
];

/** Past the pair that `packed` puts first. */
const integersOf = (x: Stack): Stack => cut(x, 0, 1, 1, x.columns - 1);

type Task = (task: Panels['task'], first: number, end: number) => Panels;

const tasksOn =
  (table: Stack, factor: Stack, target: Stack, work: Stack): Task =>
  (task, first, end) => ({
    kind: 'panels',
    task,
    first,
    end,
    table: integersOf(table),
    factor,
    target,
    work,
  });

/** In the supernodes' order, the steps for each run of small ones and for each large one. */
function stepsBy(
  { large, supernodes }: FactorShape,
  ofRun: (first: number, end: number) => Routine,
  ofPanel: (panel: Panel) => Iterable<Routine>,
): Routine[][] {
  return [...large, undefined].flatMap((panel, k) => {
    const first = (large[k - 1]?.index ?? -1) + 1;
    const end = panel?.index ?? supernodes;
    return [first < end ? [ofRun(first, end)] : [], panel ? [...ofPanel(panel)] : []];
  });
}

function* factorPanel(
  panel: Panel,
  factor: Stack,
  work: Stack,
  task: Task,
  tiling: Tiling,
): Generator<Routine> {
  const [square, below] = partsOf(factor, panel);
  yield* cholesky(square, tiling);
  if (below.rows === 0) return;
  yield* solveLower(square, transposed(below), tiling);
  yield product(matrixAt(work, 0, below.rows, below.rows), below, transposed(below), { triangle: 1 });
  yield task('subtractUpdate', panel.index, panel.index + 1);
}

/** Takahashi's recurrence by blocks. With X = L₁₁⁻¹ and Y = L₂₁X, it is A₂₁ = −A₂₂Y and A₁₁ = XᵀX − YᵀA₂₁. */
function* invertPanel(
  panel: Panel,
  [factor, inverse, work]: Stack[],
  task: Task,
  tiling: Tiling,
): Generator<Routine> {
  const { height, index } = panel;
  const [[square, below], [ownSquare, ownBelow]] = [factor, inverse].map((all) => partsOf(all, panel));
  const [X, Y] = partsOf(work, { ...panel, offset: height * height });
  yield copy(X, X, 'none', 1);
  yield* solveLower(square, X, tiling, false, 0);
  yield product(transposed(ownSquare), transposed(X), X, { triangle: -1, band: 0 });
  if (height === 0) return;
  yield task('gatherInverse', index, index + 1);
  yield product(Y, below, X, { band: 0 });
  yield product(ownBelow, matrixAt(work, 0, height, height), Y, { sign: -1 });
  yield product(ownSquare, transposed(Y), ownBelow, { sign: -1, accumulate: true, triangle: 1 });
}

function pairs(
  kind: Pairs['kind'],
  [starts, positions, values]: Stack[],
  matrix: Stack,
  other: Stack,
  blocks = 0,
): Pairs {
  return {
    kind,
    blocks,
    starts: integersOf(starts),
    positions: integersOf(positions),
    values,
    matrix,
    other,
  };
}

function sets(
  kind: Sets['kind'],
  [starts, positions, covariances, variances]: Stack[],
  rows: Stack,
  slopes: Stack,
  work: Stack,
  count: number,
): Sets {
  return {
    kind,
    count,
    starts: integersOf(starts),
    positions: integersOf(positions),
    covariances,
    variances,
    rows,
    slopes,
    work,
  };
}

/** A matrix and two vectors. */
const roomForOneSet: MatrixOp['workspace'] = (_, { longest = 0 }) => [[1, longest + 2, longest]];

const SPARSE_OPS = {
  /**
   * The factor of Q + MᵀDM. Q's values add up at their positions, and the last four operands may be left out. A failed
   * pivot is −1, as in `Cholesky`.
   */
  SparseCholesky: {
    operands: ['table', 'values', 'positions', 'starts', 'pairs', 'rows', 'blocks'],
    results: (_, attributes) => [[1, 1, shapeIn(attributes).size]],
    workspace: (_, attributes) => [[1, 1, shapeIn(attributes).workspace]],
    plan([table, values, positions, ...gram], [factor, work], attributes, tiling) {
      const task = tasksOn(table, factor, factor, work);
      const sums: Routine[] = [{ kind: 'addAt', values, positions: integersOf(positions), to: factor }];
      if (gram.length > 0) sums.push(pairs('addGram', gram, factor, gram[3], attributes.blocks));
      const steps = stepsBy(
        shapeIn(attributes),
        (first, end) => task('factorise', first, end),
        (panel) => factorPanel(panel, factor, work, task, tiling),
      );
      return [copy(factor, factor, 'none'), ...sums, ...steps.flat()];
    },
  },

  /** Each row x becomes L⁻¹x, or with `upper` L⁻ᵀx. */
  SparseSolve: {
    operands: ['table', 'factor', 'rows'],
    results: ([, , rows]) => [rows],
    plan: ([table, factor, rows], [x], attributes) => [
      copy(x, rows),
      tasksOn(
        table,
        factor,
        x,
        x,
      )(attributes.upper ? 'backward' : 'forward', 0, shapeIn(attributes).supernodes),
    ],
  },

  /** The entries of (LLᵀ)⁻¹ where L has them, laid out as L is. If there is a tail, its own must be given. */
  SelectedInverse: {
    operands: ['table', 'factor', 'tail'],
    results: ([, factor]) => [factor],
    workspace: (_, attributes) => [[1, 1, shapeIn(attributes).workspace]],
    plan([table, factor, given], [inverse, work], attributes, tiling) {
      const { size, tail } = shapeIn(attributes);
      const task = tasksOn(table, factor, inverse, work);
      const steps = stepsBy(
        shapeIn(attributes),
        (first, end) => task('invert', first, end),
        (panel) => invertPanel(panel, [factor, inverse, work], task, tiling),
      );
      if (tail > 0) steps.push([copy(matrixAt(inverse, size - tail * tail, tail, tail), given)]);
      return steps.reverse().flat();
    },
  },

  /** MA where M has entries, from the selected inverse A. */
  SelectedProduct: {
    operands: ['starts', 'pairs', 'rows', 'inverse'],
    results: ([, , rows]) => [rows],
    plan: (operands, [products], { blocks }) => [
      copy(products, products, 'none'),
      pairs('rowProducts', operands, operands[3], products, blocks),
    ],
  },

  /** The entries of MᵀM's lower triangle, for an M with a row to a block. `diagonal` is 1 for those that are on it. */
  SparseGram: {
    operands: ['starts', 'pairs', 'rows', 'diagonal'],
    results: ([, , , diagonal]) => [diagonal],
    workspace: (_, { blocks = 0 }) => [[blocks, 1, 1]],
    plan: (operands, [gram, ones], { blocks }) => [
      copy(gram, gram, 'none'),
      copy(ones, ones, 'none', 1),
      pairs('addGram', operands, gram, ones, blocks),
    ],
  },

  /** Vecchia's rows, from the covariance of each pair of points: see `Sets`. Only the gradient reads `diagonal`. */
  Conditionals: {
    operands: ['starts', 'pairs', 'covariances', 'variances', 'diagonal'],
    results: (_, { size = 0 }) => [[1, 1, size]],
    workspace: roomForOneSet,
    plan: (operands, [rows, work], { blocks = 0 }) => [
      sets('conditionals', operands, rows, rows, work, blocks),
    ],
  },

  /** The cotangent of each pair, from that of the rows. */
  ConditionalsPullback: {
    operands: ['starts', 'pairs', 'covariances', 'variances', 'cotangent'],
    results: ([, , covariances]) => [covariances],
    workspace: roomForOneSet,
    plan: (operands, [slopes, work], { blocks = 0 }) => [
      copy(slopes, slopes, 'none'),
      sets('pullConditionals', operands, operands[4], slopes, work, blocks),
    ],
  },
} satisfies Record<string, MatrixOp>;

export type OpName = MatrixOpName | keyof typeof SPARSE_OPS;

/** All that a graph may hold. */
export const OPS: Record<OpName, MatrixOp> = { ...MATRIX_OPS, ...SPARSE_OPS };
