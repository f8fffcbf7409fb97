/** Each field beside its covariance from the definition, in plain numbers, and a dense Laplace approximation to check them with. */
import { covariances, fields, likelihoods } from '../../src/index.js';
import { CompiledModel } from '../../src/model/model.js';
import { flatten, range, sum, uniformStream } from './numbers.js';
import { eliminate, identity, matrix, multiply, transpose } from './twin.js';

export const pathOf = (model) => CompiledModel.partsOf(model).problem.path;

const inverse = (a) => eliminate(a, identity(a.length)).solution;
const scaled = (a, by) => a.map((row) => row.map((x) => x * by));
const plus = (a, b) => a.map((row, i) => row.map((x, j) => x + b[i][j]));
const column = (values) => values.map((x) => [x]);

function sideBySide(...blocks) {
  const owners = blocks.flatMap((block, b) => block.map((_, i) => [b, i]));
  return owners.map(([b, i]) => owners.map(([c, j]) => (b === c ? blocks[b][i][j] : 0)));
}

const kronecker = (a, b) => {
  const m = b.length;
  return matrix(
    a.length * m,
    a.length * m,
    (i, j) => a[Math.floor(i / m)][Math.floor(j / m)] * b[i % m][j % m],
  );
};

/** The pseudo-inverse of DᵀD, whose null space has the columns of N, scaled so that its variances have a geometric mean of 1. */
function intrinsic(D, N) {
  const projection = multiply(N, multiply(inverse(multiply(transpose(N), N)), transpose(N)));
  const K = plus(inverse(plus(multiply(transpose(D), D), projection)), scaled(projection, -1));
  return scaled(K, Math.exp(-sum(K.map((row, i) => Math.log(row[i]))) / K.length));
}

const differences = (n, order) =>
  matrix(n - order, n, (i, j) => (order === 1 ? [-1, 1] : [1, -2, 1])[j - i] ?? 0);

export const walk = (n, order) =>
  intrinsic(
    differences(n, order),
    matrix(n, order, (i, j) => i ** j),
  );

const autoregression = (n, phi) => matrix(n, n, (i, j) => phi ** Math.abs(i - j));

/** A square with one diagonal, an area by itself, and a pair. One edge is listed both ways. */
const MAP = { from: [0, 1, 2, 3, 0, 2, 6], to: [1, 2, 3, 0, 2, 0, 5] };
const SQUARE = [
  [0, 1],
  [1, 2],
  [2, 3],
  [3, 0],
  [0, 2],
].map(([a, b]) => range(4).map((i) => Number(i === a) - Number(i === b)));
const ON_MAP = sideBySide(intrinsic(SQUARE, column([1, 1, 1, 1])), [[1]], walk(2, 1));

const X = [0, 0.4, 0.4, 1.5, 2.1];
const smooth = (a, b, rho) =>
  matrix(a.length, b.length, (i, j) => Math.exp(-((a[i] - b[j]) ** 2) / (2 * rho * rho)));

const correlations = (r) => matrix(3, 3, (i, j) => (i === j ? 1 : r) * [1, 0.5, 2][i] * [1, 0.5, 2][j]);
const RING = {
  rows: [0, 1, 2, 3, 1, 2, 3, 3, 2],
  columns: [0, 1, 2, 3, 0, 1, 2, 0, 2],
  own: [1, 1, 0.5, 1, 0, 0, 0, 0, 0.5],
  links: [0, 0, 0, 0, 1, 1, 1, 1, 0],
};
const ring = (r) => inverse(matrix(4, 4, (i, j) => (i === j ? 2.5 : (i + j) % 2 ? -r : 0)));

const FIELD_DATA = { x: X, from: Int32Array.from(MAP.from), to: Int32Array.from(MAP.to), ...RING };

/** By name: the field with `sd` s and a second hyperparameter r, its covariance for s = 1, and the ends of r's range. */
export const SIMPLE = {
  independent: [(s) => fields.independent(5, s), () => identity(5)],
  correlated: [
    (s, r) => fields.correlated(2, s.mul([1, 0.5, 2]), r),
    (r) => kronecker(identity(2), correlations(r)),
    [1, -0.5],
  ],
  process: [
    (s, r) => fields.process((a, b) => covariances.squaredExponential(a.x, b.x, s, r)),
    (r) => smooth(X, X, r),
  ],
  ar1: [(s, r) => fields.ar1(5, s, r), (r) => autoregression(5, r), [1, -1, 0, -0.7]],
  walk1: [(s) => fields.randomWalk(4, s), () => walk(4, 1)],
  walk2: [(s) => fields.randomWalk(5, s, 2), () => walk(5, 2)],
  icar: [(s, r, d) => fields.icar(7, d.from, d.to, s), () => ON_MAP],
  bym2: [
    (s, r, d) => fields.bym2(7, d.from, d.to, s, r),
    (r) => plus(scaled(identity(7), 1 - r), scaled(ON_MAP, r)),
    [0, 1],
  ],
  precision: [
    (s, r, d) =>
      fields.fromPrecision(4, d.rows, d.columns, d.own.mul(2.5).sub(d.links.mul(r)).div(s.square())),
    ring,
  ],
};

export const productOf = ([first, K1], [second, K2]) => [
  (s, r, d) => fields.kronecker(first(s, r, d), second(s.onesLike(), r, d)),
  (r) => kronecker(K1(r), K2(r)),
];

/** Poisson counts on three latent values each, which links the fields. */
function countsOn(n, seed, rows = 2 * n) {
  const uniform = uniformStream(seed);
  const reads = matrix(rows, 3, () => Math.floor(uniform(0, n)));
  const weights = matrix(rows, 3, () => uniform());
  const Z = matrix(rows, n, (i, j) => sum(reads[i].map((at, k) => (at === j ? weights[i][k] : 0))));
  return {
    reads: reads.map((row) => Int32Array.from(row)),
    weights,
    Z,
    y: range(rows).map(() => Math.floor(uniform(0, 5))),
  };
}

const predictorOf = (flat, h, d) => flat.gather(d.reads).mul(d.weights).sum(1).add(h.level);

/** The spec with these fields, and its twin. */
export function countModel(list, seed = 1) {
  const covariance = ({ s, r }) => scaled(sideBySide(...list.map(([, K]) => K(r))), s * s);
  const { Z, ...data } = countsOn(covariance({ s: 1, r: 0.5 }).length, seed);
  const spec = {
    data: { ...FIELD_DATA, ...data },
    hyper: { s: {}, r: {}, level: {} },
    latent: (h, d) => Object.fromEntries(list.map(([make], i) => [`field${i}`, make(h.s, h.r, d)])),
    logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, predictorOf(joinedFields(theta), h, d)),
  };
  return { spec, Z, covariance, twin: (h) => poissonLaplace(covariance(h), Z, data.y, h.level) };
}

const joinedFields = (theta) =>
  Object.values(theta)
    .map((x) => x.flatten())
    .reduce((all, x) => all.concat(x));

/** For y ~ Poisson(exp(level + Zθ)) and θ ~ Normal(0, K). K may be singular. */
function poissonLaplace(K, Z, y, level) {
  const times = (a, x) => multiply(a, column(x)).flat();
  let mode = K.map(() => 0);
  let a = [];
  let B = [];
  for (let iteration = 0; iteration < 14; iteration++) {
    const rates = times(Z, mode).map((eta) => Math.exp(eta + level));
    const W = multiply(
      transpose(Z),
      Z.map((row, i) => row.map((x) => x * rates[i])),
    );
    const g = times(
      transpose(Z),
      y.map((count, i) => count - rates[i]),
    );
    B = plus(identity(K.length), multiply(W, K));
    a = eliminate(B, column(times(W, mode).map((x, i) => x + g[i]))).solution.flat();
    mode = times(K, a);
  }
  const terms = times(Z, mode).map(
    (eta, i) => y[i] * (eta + level) - Math.exp(eta + level) - sum(range(y[i]).map((k) => Math.log(k + 1))),
  );
  const { solution, logSize } = eliminate(B, identity(K.length));
  const covariance = multiply(K, solution);
  return {
    logMarginal: sum(terms) - sum(a.map((x, i) => x * mode[i])) / 2 - logSize / 2,
    mean: flatten(mode),
    sd: covariance.map((row, i) => Math.sqrt(Math.max(row[i], 0))),
    covariance,
  };
}
