/** Columns that every observation reads are held as a matrix, and must give what the dense path does. */
import { covariances, derive, fields, likelihoods, optimize } from '../../src/index.js';
import { DenseRows } from '../../src/laplace/sparse/dense-rows.js';
import { CompiledModel } from '../../src/model/model.js';
import { longTest } from '../support/backend.js';
import { build } from '../support/models.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const ROWS = 200;
const uniform = uniformStream(1);
const matrix = (width) => range(ROWS).map(() => range(width).map(() => uniform()));
const data = {
  X: matrix(9),
  V: matrix(4),
  points: range(12).map((i) => [i / 3]),
  time: Int32Array.from(range(ROWS), (row) => row % 12),
  y: range(ROWS).map(() => Math.floor(uniform(0, 6))),
};

const OTHER_FIELDS = {
  'an autoregression': (h) => fields.ar1(12, h.other, 0.5),
  'a walk that sums to zero': (h) => fields.randomWalk(12, h.other),
  'a process': (h) => fields.process((a, b) => covariances.matern32(a.points, b.points, h.other, 1)),
};

const LIKELIHOODS = {
  'one predictor': (f, g, d) => likelihoods.poissonLog(d.y, f.add(g)),
  'two predictors': (f, g, d) => likelihoods.normal(d.y, f.add(2), g.mul(0.3).add(0.5).exp()),
};

const specOf = (other, likelihood) => ({
  data,
  hyper: { first: { lower: 0 }, second: { lower: 0 }, other: { lower: 0 } },
  latent: (h) => ({
    b: fields.independent(9, h.first),
    u: OTHER_FIELDS[other](h),
    c: fields.independent(4, h.second),
  }),
  logLikelihood: ({ b, u, c }, _, d) =>
    LIKELIHOODS[likelihood](d.X.dot(b).add(u.gather(d.time)), d.V.dot(c), d),
});

const H = { first: 0.4, second: 0.7, other: 0.3 };

async function expectAsDense(other, likelihood) {
  const spec = specOf(other, likelihood);
  const sparse = await build(spec);
  expect(CompiledModel.partsOf(sparse).problem.sparse.rows).toBeInstanceOf(DenseRows);
  const dense = await build(spec, { solver: 'lu' });
  const resultsOf = async (model) => {
    const { logMarginal, gradient } = await model.marginal(H);
    const { mean, sd } = await model.latent(H);
    return [logMarginal, gradient, mean, sd];
  };
  expectClose(await resultsOf(sparse), await resultsOf(dense), 1e-7);
}

test('beside a constraint, with two predictors for each row', () =>
  expectAsDense('a walk that sums to zero', 'two predictors'));

longTest('beside a series, with one', () => expectAsDense('an autoregression', 'one predictor'));

longTest('beside a dense process', () => expectAsDense('a process', 'one predictor'));

longTest('the variances of many predictions', async () => {
  const spec = specOf('an autoregression', 'one predictor');
  const sparse = await build(spec);
  const best = await optimize(sparse);
  const define = ({ b, u }, _, d) => ({ f: d.X.dot(b).add(u.gather(d.time)) });
  const errorsOf = async (model) => (await derive(model, best, define)).f.standardError;
  expectClose(await errorsOf(sparse), await errorsOf(await build(spec, { solver: 'lu' })), 1e-6);
});
