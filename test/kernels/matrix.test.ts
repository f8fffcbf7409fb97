import * as tf from '@tensorflow/tfjs';
import { onBackend } from '../../kernels/engine.js';
import { hasDoubleTensors, isFast, longTest, openDevice, tolerance } from '../support/backend.js';
import { expectClose, flatten, range, sum, uniformStream } from '../support/numbers.js';
import * as twin from '../support/twin.js';

// 1, primes, and both sides of each threshold: a thread's matrix (8), the SIMD tile (4), a packed factor (12),
// the panels and tiles of factorisations (24 and 32), a workgroup (64).
const ORDERS = [1, 2, 3, 4, 5, 7, 8, 9, 14, 23, 24, 25, 31, 32, 33, 63, 64, 65, 97];
// Past the packed panels, which are 256 deep and 384 wide.
const WITH_LARGE = isFast ? [...ORDERS, 11, 12, 257, 256, 393] : [...ORDERS, 131];

const uniform = uniformStream(1);
const random = (rows, columns) => twin.matrix(rows, columns, () => Math.fround(uniform()));
const gram = (x) => twin.multiply(x, twin.transpose(x));
const stackOf = (n, make) => range(n > 100 ? 1 : n > 8 ? 3 : 67).map(make);
const rounded = (a) => a.map((row) => row.map(Math.fround));
const definite = (n) =>
  rounded(gram(random(n, n)).map((row, i) => row.map((x, j) => x / n + Number(i === j))));

/** Runs a registered kernel through tfjs, on nested arrays. */
async function run(name, operands, attributes = {}) {
  const device = await openDevice();
  const inputs = {};
  for (const [operand, stack] of Object.entries(operands)) {
    const shape = [stack.length, stack[0].length, stack[0][0].length];
    const values = (hasDoubleTensors ? Float64Array : Float32Array).from(flatten(stack));
    inputs[operand] = tf.engine().makeTensor(values, shape, 'float32', device.backend);
  }
  const outputs = onBackend(device.name, device.backend, () =>
    tf.engine().runKernel(`Laplace${name}`, inputs, attributes),
  );
  const results = await Promise.all(outputs.map((output) => output.array()));
  tf.dispose([inputs, outputs]);
  return results.length === 1 ? results[0] : results;
}

test.each([
  ...ORDERS.map((n) => [n, n, n]),
  [1, 511, 1],
  [5, 512, 1],
  [1, 513, 9],
  [9, 4, 33],
  [9, 5, 33],
  [13, 15, 9],
  [13, 17, 9],
  [65, 257, 10],
  [10, 256, 513],
])('MatMul %i × %i × %i', async (m, k, n) => {
  const a = range(2).map(() => random(m, k));
  const b = range(2).map(() => random(k, n));
  const expected = a.map((x, i) => twin.multiply(x, b[i]));
  expectClose(await run('MatMul', { a, b }), expected, tolerance.kernel);
});

test.each([1, 9, 33, 65])('a symmetric MatMul of order %i', async (n) => {
  const a = [random(n, 11)];
  expectClose(
    await run('MatMul', { a, b: a.map(twin.transpose) }, { symmetric: true }),
    a.map(gram),
    tolerance.kernel,
  );
});

describe.each(WITH_LARGE)('order %i', (n) => {
  test('Cholesky and its inverse', async () => {
    const a = stackOf(n, () => definite(n));
    const l = await run('Cholesky', { a });
    expectClose(l, a.map(twin.cholesky), tolerance.kernel);
    const inverses = a.map((x) => twin.eliminate(x, twin.identity(n)).solution);
    expectClose(await run('CholeskyInverse', { l }), inverses, tolerance.kernel);
  });

  test('Cholesky marks a matrix that is not positive definite, and no other', async () => {
    const good = definite(n);
    const spoilt = (value) => good.map((row, i) => row.map((x, j) => (i === j && i === n >> 1 ? value : x)));
    const l = await run('Cholesky', { a: [spoilt(-1), good, spoilt(NaN), spoilt(Infinity)] });
    expect(l.map((factor) => factor.some((row, i) => row[i] < 0))).toEqual([true, false, true, true]);
    expectClose(l[1], twin.cholesky(good), tolerance.kernel);
  });

  test('PivotedCholesky roots matrices of any rank, in any units', async () => {
    const units = range(n).map((i) => 2 ** (10 * (i % 3) - 10));
    const scale = (a, power) => a.map((row, i) => row.map((x, j) => x * (units[i] * units[j]) ** power));
    const third = Math.ceil(n / 3);
    const lowRank = gram(random(n, third)).map((row) => row.map((x) => x / third));
    const a = [definite(n), lowRank, twin.matrix(n, n, () => 0)];
    const [roots, pivots] = await run('PivotedCholesky', { a: a.map((x) => scale(x, 1)) });
    roots.forEach((root, item) => {
      const [order] = pivots[item];
      expect(order.toSorted((i, j) => i - j)).toEqual(range(n));
      expect(order.flatMap((row, i) => root[row].slice(i + 1)).every((x) => x === 0)).toBe(true);
    });
    expectClose(
      roots.map((root) => scale(gram(root), -1)),
      a,
      tolerance.kernel,
    );
  });

  test('Lu', async () => {
    const a = stackOf(n, () => random(n, n));
    const [packed, orders] = await run('Lu', { a });
    packed.forEach((lu, item) => {
      const [order] = orders[item];
      const l = twin.matrix(n, n, (i, j) => (j < i ? lu[i][j] : Number(i === j)));
      const u = twin.matrix(n, n, (i, j) => (j >= i ? lu[i][j] : 0));
      expectClose(
        twin.multiply(l, u),
        range(n).map((i) => a[item][order[i]]),
        tolerance.kernel,
      );
      expect(flatten(l).every((x) => Math.abs(x) <= 1)).toBe(true);
      const sign = range(n).reduce((product, i) => product * Math.sign(u[i][i]), order[n]);
      expect(sign).toBe(twin.eliminate(a[item], twin.identity(n)).sign);
    });
  });

  test.each([
    [1, { upper: false }],
    [1, { upper: true, unitDiagonal: true }],
    [7, { upper: false, unitDiagonal: true }],
    [65, { upper: true }],
  ])('TriangularSolve with %i columns, %j', async (columns, options) => {
    const a = stackOf(n, () => definite(n));
    const b = a.map(() => random(n, columns));
    const triangle = (x) =>
      twin.matrix(n, n, (i, j) =>
        i === j ? (options.unitDiagonal ? 1 : x[i][j]) : j > i === options.upper ? x[i][j] : 0,
      );
    const expected = a.map((x, i) => twin.eliminate(triangle(x), b[i]).solution);
    expectClose(await run('TriangularSolve', { a, b }, options), expected, tolerance.kernel);
  });
});

// On a GPU a panel of more than 1,024 rows is shared among workgroups, and one column is solved in blocks of 128.
longTest('factorisations and a solve of order 1,060', async () => {
  const n = 1060;
  const a = twin.matrix(n, n, (i, j) =>
    Math.fround(Math.exp(-Math.abs(i - j) / 3) * (1 + ((i * j) % 7) / 500)),
  );
  const v = random(n, 1);
  const [[root]] = await run('PivotedCholesky', { a: [a] });
  expectClose(
    twin.multiply(root, twin.multiply(twin.transpose(root), v)),
    twin.multiply(a, v),
    tolerance.kernel,
  );

  const shuffled = range(n).map((i) => a[(7 * i) % n]);
  const [[packed], [[order]]] = await run('Lu', { a: [shuffled] });
  const product = twin.multiply(shuffled, v);
  const b = range(n).map((i) => product[order[i]]);
  const half = await run('TriangularSolve', { a: [packed], b: [b] }, { unitDiagonal: true });
  expectClose(await run('TriangularSolve', { a: [packed], b: half }, { upper: true }), v, tolerance.kernel);
});

test('Lu gives a singular matrix a zero pivot and leaves its neighbour alone', async () => {
  // prettier-ignore
  const [packed] = await run('Lu', { a: [[[1, 2], [2, 4]], [[2, 0], [0, 3]]] });
  expectClose(packed, [2, 4, 0.5, 0, 2, 0, 0, 3], 0);
});

describe.each([1, 2, 3, 8, 9, 33, 67])('blocks of %i', (m) => {
  test('BlockRoot drops the negative eigenvalues', async () => {
    const cases = range(5).map(() => {
      // Two reflections make the eigenvectors.
      const reflection = (v) =>
        twin.matrix(m, m, (i, j) => Number(i === j) - (2 * v[i] * v[j]) / sum(v.map((x) => x * x)));
      const q = twin.multiply(reflection(random(1, m)[0]), reflection(random(1, m)[0]));
      const values = range(m).map((i) => (i === 2 ? 0 : uniform()));
      const withValues = (f) =>
        twin.multiply(
          q.map((row) => row.map((x, j) => x * f(values[j]))),
          twin.transpose(q),
        );
      return { block: withValues((x) => x), clipped: withValues((x) => Math.max(x, 0)) };
    });
    const roots = await run('BlockRoot', { blocks: cases.map(({ block }) => block) });
    expectClose(
      roots.map(gram),
      cases.map(({ clipped }) => clipped),
      tolerance.kernel,
    );
  });

  test('BlockProduct and DiagonalBlocks', async () => {
    const n = 3 * m;
    const blocks = range(6).map(() => random(m, m));
    const w = [twin.blockDiagonal(blocks.slice(0, 3)), twin.blockDiagonal(blocks.slice(3))];
    const [x, y] = range(2).map(() => range(2).map(() => random(n, 11)));
    const wx = x.map((a, i) => twin.multiply(w[i], a));
    expectClose(await run('BlockProduct', { blocks, x }), wx, tolerance.kernel);
    const xw = x.map((a, i) => twin.multiply(twin.transpose(a), w[i]));
    expectClose(
      await run('BlockProduct', { blocks, x: x.map(twin.transpose) }, { right: true }),
      xw,
      tolerance.kernel,
    );
    const diagonal = x.flatMap((a, item) => {
      const full = twin.multiply(a, twin.transpose(y[item]));
      return range(3).map((b) => twin.matrix(m, m, (i, j) => full[b * m + i][b * m + j]));
    });
    expectClose(await run('DiagonalBlocks', { x, y }, { blockSize: m }), diagonal, tolerance.kernel);
  });
});

test('SegmentSum, with an empty segment', async () => {
  const x = range(2).map(() => random(4, 5));
  const expected = x.map((a) => [a[3].map((value, j) => value + a[0][j] + a[1][j]), a[0].map(() => 0), a[2]]);
  expectClose(
    await run('SegmentSum', { x, starts: [[[0, 3, 3, 4]]], members: [[[3, 0, 1, 2]]] }),
    expected,
    tolerance.kernel,
  );
});

test.each([1, 5, 16, 35])('sparse products and substitution, with %i columns', async (columns) => {
  const x = random(5, columns);
  const E = [
    [0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0],
    [0.5, -1, 0, 0, 0],
    [0, 0, 0, 0, 0],
    [2, 0, 0.25, -0.5, 0],
  ];
  const rows = {
    starts: [[[0, 0, 0, 2, 2, 5]]],
    members: [[[0, 1, 0, 2, 3]]],
    weights: [[[0.5, -1, 2, 0.25, -0.5]]],
  };
  const product = twin.multiply(E, x);
  const less = x.map((row, i) => row.map((value, j) => value - product[i][j]));
  expectClose(await run('LessSparseProduct', { x: [x], y: [x], ...rows }), less, tolerance.kernel);
  const levels = [
    { first: 2, count: 2, terms: 2, longest: 2 },
    { first: 4, count: 1, terms: 3, longest: 3 },
  ];
  const { solution } = twin.eliminate(
    E.map((row, i) => row.with(i, 1)),
    x,
  );
  expectClose(await run('SparseSubstitution', { x: [x], ...rows }, { levels }), solution, tolerance.kernel);
});

test.each([
  [2, 1],
  [3, 8],
  [9, 21],
  [33, 7],
])('LastGivenOthers of order %i, in %i columns', async (k, count) => {
  const matrices = range(count).map(() => definite(k));
  const values = random(count, k);
  const expected = matrices.map((K, lane) => {
    const among = K.slice(0, -1).map((row) => row.slice(0, -1));
    const [weights, solved] = twin.transpose(
      twin.eliminate(
        among,
        range(k - 1).map((i) => [K[i][k - 1], values[lane][i]]),
      ).solution,
    );
    const variance = K[k - 1][k - 1] - sum(weights.map((weight, i) => weight * K[i][k - 1]));
    return [...weights.map((weight) => -weight), 1, ...solved, 0, variance, 1];
  });
  const byColumn = (pick) => [twin.transpose(matrices.map(pick))];
  const operands = {
    below: byColumn((K) => K.flatMap((row, i) => row.slice(0, i))),
    variances: byColumn((K) => K.map((row, i) => row[i])),
    values: [twin.transpose(values)],
  };
  expectClose(await run('LastGivenOthers', operands), twin.transpose(expected), tolerance.kernel);
  operands.variances[0][0][0] = -1;
  expect((await run('LastGivenOthers', operands))[0].at(-1)).toEqual(
    range(count).map((lane) => Number(lane > 0)),
  );
});

test.each([1, 9, 40])('PositiveSolve of order %i', async (n) => {
  const a = [definite(n), definite(n)];
  const b = [random(n, 3), random(n, 3)];
  const expected = a.map((K, i) => twin.eliminate(K, b[i]).solution);
  expectClose(await run('PositiveSolve', { a, l: a.map(twin.cholesky), b }), expected, tolerance.kernel);
});
