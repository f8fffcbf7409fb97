/** The sparse kernels against dense algebra, on seeded random patterns; and the fill of the ordering. */
import fc from 'fast-check';
import { float64Device } from '../../kernels/float64/device.js';
import { Entries } from '../../kernels/sparse/matrix.js';
import { trace } from '../../src/autodiff/tape.js';
import { BatchFunction } from '../../src/compile/batch-function.js';
import { cholesky, choleskySolve } from '../../src/laplace/method/matrices.js';
import { identityLike } from '../../src/laplace/method/blocks.js';
import { SparseCholesky } from '../../src/laplace/sparse/cholesky.js';
import { take } from '../../src/trace/sparse.js';
import { longTest } from '../support/backend.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const NONE = new Int32Array(0);

/** Diagonally dominant, with repeated entries. */
function matrixOn(n, edges, uniform = () => -1) {
  const entries = new Entries();
  const sizes = range(n).fill(0.5);
  for (const [i, j] of edges.filter(([a, b]) => a !== b)) {
    const value = uniform();
    entries.add(Math.max(i, j), Math.min(i, j), value);
    for (const end of [i, j]) sizes[end] += Math.abs(value);
  }
  sizes.forEach((size, i) => entries.add(i, i, size));
  return entries.matrix(n, n);
}

const gridEdges = (side) =>
  range(side * side).flatMap((k) => [
    ...(k % side > 0 ? [[k, k - 1]] : []),
    ...(k >= side ? [[k, k - side]] : []),
  ]);

const randomEdges = (n, count, uniform, narrow = n) =>
  range(count).map(() => [n, narrow].map((top) => Math.floor(uniform(0, top))));

async function expectDense(Q, uniform, sign = 1) {
  const n = Q.width;
  const sparse = new SparseCholesky(Q, [], NONE);
  const { rows, columns } = sparse.halves;
  const full = new Float64Array(n * n);
  Q.values.forEach((value, e) => {
    full[rows[e] * n + columns[e]] += value;
    if (rows[e] !== columns[e]) full[columns[e] * n + rows[e]] += value;
  });
  const define = (values, A, x) => {
    const { factor, pivots } = sparse.factorise(values);
    const dense = cholesky(A, 0);
    const inverse = choleskySolve(dense.factor, identityLike(A)).reshape([n, n]);
    return [
      pivots.log().sum().mul(2),
      sparse.solve(factor, sparse.solve(factor, x, false), true),
      take(sparse.selectedInverse(factor).flatten(), sparse.positions()),
      dense.logDet,
      x.matMul(inverse),
      take(
        inverse.flatten(),
        rows.map((row, e) => row * n + columns[e]),
      ),
      pivots.greater(0).all(),
    ];
  };
  const compiled = trace(
    () => new BatchFunction(float64Device({ threads: 1 }), [[Q.values.length], [1, n, n], [3, n]], define),
  );
  const [results] = await compiled.call([
    [Q.values.with(-1, sign * Q.values.at(-1)), full, range(3 * n).map(() => uniform())],
  ]);
  compiled.dispose();
  expect(results[6][0]).toBe(Number(sign > 0));
  if (sign > 0) expectClose(results.slice(0, 3), results.slice(3, 6), 1e-11);
}

test('the determinant, solves and selected inverse match the dense ones, and a matrix that is not definite shows', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 150 }),
      fc.constantFrom(0, 0.5, 1, 3, 20),
      fc.nat(),
      async (n, density, seed) => {
        const uniform = uniformStream(seed);
        const Q = matrixOn(n, randomEdges(n, Math.ceil(density * n), uniform), uniform);
        await expectDense(Q, uniform, seed % 5 === 0 ? -1 : 1);
      },
    ),
    { numRuns: 25, seed: 3 },
  ));

longTest.each([
  ['a grid', 900, () => gridEdges(30)],
  ['crossed factors', 800, (uniform) => randomEdges(800, 6000, uniform, 300)],
  ['a dense corner', 700, (uniform) => randomEdges(700, 30_000, uniform)],
])('so they do on %s, whose supernodes are wide', async (_, n, edges) => {
  const uniform = uniformStream(1);
  await expectDense(matrixOn(n, edges(uniform), uniform), uniform);
});

test('the ordering leaves little fill', () => {
  const entriesFor = (n, edges) => new SparseCholesky(matrixOn(n, edges), [], NONE).entries;
  // A band has n × side entries, and George's dissection of a grid 7.75 n log₂ side.
  expect(entriesFor(128 ** 2, gridEdges(128))).toBeLessThan(0.6 * 7.75 * 128 ** 2 * 7);
  // A tree has no fill, and crossed factors none but among the fewer levels.
  expect(
    entriesFor(
      5000,
      range(4999).map((i) => [i + 1, i >> 1]),
    ),
  ).toBeLessThanOrEqual(2 * 5000);
  const pairs = randomEdges(3000, 15_000, uniformStream(1), 100).map(([a, b]) => [100 + a, b]);
  expect(entriesFor(3100, pairs)).toBeLessThanOrEqual(3000 + 15_000 + (100 * 101) / 2);
});
