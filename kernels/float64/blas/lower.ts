/**
 * Routines as calls to a BLAS. Factorisations and solves are cut further, so that nearly all their work is in products,
 * which a BLAS does best. What is too small, or lies in memory in a way that it cannot take, stays as it is.
 */
import { cholesky, solveLower } from '../../matrix/blocked.js';
import type { Product, Routine, Substitution } from '../../matrix/routines.js';
import { cut, rotated, transposed, upsideDown, type Stack } from '../../matrix/stack.js';
import type { Program } from '../../program.js';
import { TILING } from '../tiling.js';
import type { BlasFunction } from './library.js';

/** An integer, a double, or a pointer to a stack's first element. */
export type Argument = number | { readonly real: number } | Stack;

/** It is made once for each of `count` matrices. */
export interface BlasCall {
  readonly kind: 'blas';
  readonly name: BlasFunction;
  readonly count: number;
  /** Whether the library's threads would speed it up. */
  readonly isLarge: boolean;
  readonly args: readonly Argument[];
}

type Lowered = Iterable<Routine | BlasCall>;

const CBLAS = { rowMajor: 101, columnMajor: 102, plain: 111, transposed: 112, upper: 121, lower: 122 };
const NON_UNIT = 131;
const UNIT = 132;

/** The largest triangles that our own routines factorise and solve, which they do faster than OpenBLAS. */
const LEAVES = { cholesky: { ...TILING, tile: 128 }, solve: { ...TILING, tile: 32 } };
/** The largest that are multiplied as if they were full. */
const LARGEST_FILLED = 32;

/**
 * The multiplications from which a call repays its overhead, and from which a routine repays loading the library. All
 * but small products with a vector take a lock that every thread shares, so those must last some microseconds.
 */
const SMALLEST = { vector: 2048, call: 2 ** 16, load: 96 ** 3 };

/** Those from which a call gets the library's threads. On a busy machine each such call may wait milliseconds for them. */
const SMALLEST_THREADED = { matrix: 2 ** 24, vector: 2 ** 21 };

export const repaysBlas = ({ steps }: Program): boolean =>
  steps.some(
    (step) =>
      (step.kind === 'choleskyTile' && step.a.rows ** 3 >= SMALLEST.load) ||
      (step.kind === 'substitution' && step.l.rows ** 2 * step.x.columns >= SMALLEST.load) ||
      (step.kind === 'product' &&
        isWorthACall(step) &&
        step.c.rows * step.c.columns * step.a.columns >= SMALLEST.load),
  );

/** Whether rows or columns lie along memory, and the distance from one to the next. */
function layoutOf(a: Stack): { order: number; pitch: number } | undefined {
  if (a.columnStride === 1 && a.rowStride >= a.columns) return { order: CBLAS.rowMajor, pitch: a.rowStride };
  if (a.rowStride === 1 && a.columnStride >= a.rows)
    return { order: CBLAS.columnMajor, pitch: a.columnStride };
  return undefined;
}

function call(name: BlasFunction, { a, c }: Product, ...args: Argument[]): BlasCall[] {
  const isLarge = c.rows * c.columns * a.columns >= SMALLEST_THREADED[name === 'dgemv' ? 'vector' : 'matrix'];
  return [{ kind: 'blas', name, count: c.count, isLarge, args }];
}

const sideways = (a: Stack): Stack => transposed(upsideDown(transposed(a)));

const isSame = (a: Stack, b: Stack): boolean =>
  (Object.keys(a) as (keyof Stack)[]).every((key) => a[key] === b[key]);

/** A BLAS cannot step backwards, as a solve with an upper triangle does. The terms are the same in either order. */
function forwards(routine: Product): Product {
  let { a, b, c } = routine;
  if (routine.triangle !== 0 || routine.band < b.columns - 1) return routine;
  if (c.rowStride < 0) {
    a = upsideDown(a);
    c = upsideDown(c);
  }
  if (b.rowStride < 0) {
    a = sideways(a);
    b = upsideDown(b);
  }
  return { ...routine, a, b, c };
}

function isWorthACall({ a, c }: Product): boolean {
  const [least, middle] = [c.rows, c.columns, a.columns].sort((x, y) => x - y);
  const size = c.rows * c.columns * a.columns;
  const isLarge =
    least >= 4 ? size >= SMALLEST.call : middle >= 8 && a.columns > least && size >= SMALLEST.vector;
  return c.parts === 1 && isLarge;
}

/** The whole product, or one triangle of it where b is aᵀ. */
function productCall(routine: Product): Lowered {
  const { a, b, c, triangle } = routine;
  if (c.rows === 1 && c.columns > 1 && triangle === 0)
    return productCall({ ...routine, a: transposed(b), b: transposed(a), c: transposed(c), band: 1 });
  const alpha = { real: routine.sign };
  const beta = { real: Number(routine.accumulate) };
  const [ofA, ofB, ofC] = [a, b, c].map(layoutOf);
  if (ofA && c.columns === 1 && b.rowStride > 0 && c.rowStride > 0) {
    const vectors = [b, b.rowStride, beta, c, c.rowStride];
    return call('dgemv', routine, ofA.order, CBLAS.plain, a.rows, a.columns, alpha, a, ofA.pitch, ...vectors);
  }
  if (!ofA || !ofB || !ofC) return [routine];
  const [flipA, flipB] = [ofA, ofB].map(({ order }) =>
    order === ofC.order ? CBLAS.plain : CBLAS.transposed,
  );
  const result = [beta, c, ofC.pitch];
  if (triangle !== 0 && isSame(a, transposed(b))) {
    const half = triangle > 0 ? CBLAS.lower : CBLAS.upper;
    return call('dsyrk', routine, ofC.order, half, flipA, c.rows, a.columns, alpha, a, ofA.pitch, ...result);
  }
  const factors = [alpha, a, ofA.pitch, b, ofB.pitch];
  return call('dgemm', routine, ofC.order, flipA, flipB, c.rows, c.columns, a.columns, ...factors, ...result);
}

/** Some of the terms of each sum. */
const termsOf = (routine: Product, first: number, end: number): Product => ({
  ...routine,
  a: cut(routine.a, 0, first, routine.a.rows, end - first),
  b: cut(routine.b, first, 0, end - first, routine.b.columns),
  band: routine.band + first,
});

/** A block of the result. */
function blockOf(routine: Product, [top, bottom]: number[], [left, right]: number[]): Product {
  const { a, b, c } = routine;
  return {
    ...routine,
    a: cut(a, top, 0, bottom - top, a.columns),
    b: cut(b, 0, left, b.rows, right - left),
    c: cut(c, top, left, bottom - top, right - left),
    band: routine.band - left,
    triangle: top === left ? routine.triangle : 0,
  };
}

/** Halves the work until what is left to skip, of b's zeros and of c's other triangle, is too little to matter. */
function* productCalls(whole: Product): Lowered {
  const depth = whole.a.columns;
  const routine = termsOf(whole, Math.min(depth - 1, Math.max(0, -whole.band)), depth);
  const { a, b, c, band, triangle } = routine;
  const rowsWithZeros = Math.min(b.rows, b.columns - band);
  const hasZeros = rowsWithZeros > LARGEST_FILLED;
  if (hasZeros && b.rows - rowsWithZeros >= LARGEST_FILLED / 2) {
    yield* productCalls(termsOf(routine, rowsWithZeros, b.rows));
    yield* productCalls({ ...termsOf(routine, 0, rowsWithZeros), accumulate: true });
  } else if (hasZeros || (triangle !== 0 && c.rows > LARGEST_FILLED && !isSame(a, transposed(b)))) {
    const middle = band > LARGEST_FILLED && triangle === 0 ? band : TILING.split(c.columns);
    const first = [0, middle];
    const second = [middle, c.columns];
    for (const half of [first, second])
      yield* productCalls(blockOf(routine, triangle === 0 ? [0, c.rows] : half, half));
    if (triangle !== 0)
      yield* productCalls(triangle > 0 ? blockOf(routine, second, first) : blockOf(routine, first, second));
  } else {
    yield* productCall(routine);
  }
}

/** For one column. */
function substitutionCall(routine: Substitution): Lowered {
  const isUpper = routine.l.rowStride < 0;
  const [l, x] = isUpper ? [rotated(routine.l), upsideDown(routine.x)] : [routine.l, routine.x];
  const layout = layoutOf(l);
  if (!layout || x.rowStride <= 0 || l.rows ** 2 < SMALLEST.call) return [routine];
  const form = [isUpper ? CBLAS.upper : CBLAS.lower, CBLAS.plain, routine.unitDiagonal ? UNIT : NON_UNIT];
  const args = [layout.order, ...form, l.rows, l, layout.pitch, x, x.rowStride];
  return [{ kind: 'blas', name: 'dtrsv', count: x.count, isLarge: false, args }];
}

export function* lowered(routine: Routine): Lowered {
  if (routine.kind === 'product' && isWorthACall(routine)) {
    yield* productCalls(forwards(routine));
  } else if (routine.kind === 'choleskyTile' && routine.a.rows > LEAVES.cholesky.tile) {
    // At this size each update is a `dsyrk`, which like the tile leaves the upper triangle as it is.
    for (const part of cholesky(routine.a, LEAVES.cholesky)) yield* lowered(part);
  } else if (routine.kind === 'substitution' && routine.x.columns === 1) {
    yield* substitutionCall(routine);
  } else if (routine.kind === 'substitution' && routine.l.rows > LEAVES.solve.tile) {
    const { l, x, unitDiagonal, band } = routine;
    for (const part of solveLower(l, x, LEAVES.solve, unitDiagonal, band)) yield* lowered(part);
  } else {
    yield routine;
  }
}
