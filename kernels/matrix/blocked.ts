/**
 * Blocked factorisations and solves, in place. Each splits its problem in two where the tiling says: in half
 * gives the recursive algorithms that suit caches, and after one tile the right-looking ones that suit a GPU.
 */
import { copy, product, type PivotedPanel, type Routine, type Tiling } from './routines.js';
import { cut, transposed, type Stack } from './stack.js';

const SUBTRACT = { sign: -1, accumulate: true } as const;

function quarters(a: Stack, top: number): { head: Stack; below: Stack; rest: Stack } {
  const bottom = a.rows - top;
  return {
    head: cut(a, 0, 0, top, top),
    below: cut(a, top, 0, bottom, top),
    rest: cut(a, top, top, bottom, bottom),
  };
}

/** x = L⁻¹x. If x[i, j] is zero wherever j > i + band, it stays so, and that work is skipped. */
export function* solveLower(
  l: Stack,
  x: Stack,
  tiling: Tiling,
  unitDiagonal = false,
  band = x.columns,
): Generator<Routine> {
  const leadingRows = (rows: number): Stack => cut(x, 0, 0, rows, Math.min(x.columns, rows + band));
  if (l.rows <= (x.columns === 1 ? tiling.column : tiling.tile)) {
    yield { kind: 'substitution', l, x: leadingRows(l.rows), unitDiagonal, band };
    return;
  }
  const top = x.columns === 1 ? tiling.column : tiling.split(l.rows);
  const { head, below, rest } = quarters(l, top);
  const solved = leadingRows(top);
  yield* solveLower(head, solved, tiling, unitDiagonal, band);
  yield product(cut(x, top, 0, rest.rows, solved.columns), below, solved, { ...SUBTRACT, band });
  yield* solveLower(rest, cut(x, top, 0, rest.rows, x.columns), tiling, unitDiagonal, band + top);
}

/** The lower triangle of a becomes its Cholesky factor. Entries above the diagonal are left undefined. */
export function* cholesky(a: Stack, tiling: Tiling): Generator<Routine> {
  if (a.rows <= tiling.tile) {
    yield { kind: 'choleskyTile', a };
    return;
  }
  const { head, below, rest } = quarters(a, tiling.split(a.rows));
  yield* cholesky(head, tiling);
  yield* solveLower(head, transposed(below), tiling);
  yield product(rest, below, transposed(below), { ...SUBTRACT, triangle: 1 });
  yield* cholesky(rest, tiling);
}

/** c = ab, where that is symmetric. `triangular` says that b is lower triangular. */
export const symmetricProduct = (c: Stack, a: Stack, b: Stack, triangular = false): Routine[] => [
  product(c, a, b, { triangle: -1, band: triangular ? 0 : b.columns }),
  copy(transposed(c), transposed(c), 'mirror'),
];

/** inverse = (LLᵀ)⁻¹ in 2n³/3 operations, by way of work = L⁻¹. */
export function* choleskyInverse(l: Stack, inverse: Stack, work: Stack, tiling: Tiling): Generator<Routine> {
  yield copy(work, work, 'none', 1);
  yield* solveLower(l, work, tiling, false, 0);
  yield* symmetricProduct(inverse, transposed(work), work, true);
}

export function* lu(a: Stack, order: Stack, tiling: Tiling, first = 0, width = a.rows): Generator<Routine> {
  if (width <= tiling.luPanel) {
    yield { kind: 'luPanel', a, order, first, width };
    return;
  }
  const left = tiling.split(width);
  const middle = first + left;
  const right = width - left;
  const upper = cut(a, first, middle, left, right);
  const remaining = a.rows - middle;
  yield* lu(a, order, tiling, first, left);
  yield* solveLower(cut(a, first, first, left, left), upper, tiling, true);
  yield product(
    cut(a, middle, middle, remaining, right),
    cut(a, middle, first, remaining, left),
    upper,
    SUBTRACT,
  );
  yield* lu(a, order, tiling, middle, right);
}

export function* pivotedCholesky(
  stacks: Omit<PivotedPanel, 'kind' | 'first' | 'width'>,
  tiling: Tiling,
): Generator<Routine> {
  const { residual, root } = stacks;
  const n = residual.rows;
  for (let first = 0; first < n; first += tiling.pivotedPanel(n)) {
    const width = Math.min(tiling.pivotedPanel(n), n - first);
    const after = { kind: 'pivotedPanel', ...stacks, first, width } as const;
    yield after;
    const panel = cut(root, 0, first, n, width);
    if (first + width < n)
      yield product(residual, panel, transposed(panel), { ...SUBTRACT, triangle: 1, after });
  }
}
