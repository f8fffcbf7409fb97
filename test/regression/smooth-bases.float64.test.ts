/** The mathematics under a smooth, each part against something independent. */
import { leadingEigenpairs } from '../../src/regression/smooths/eigenvectors.js';
import { combined, dot } from '../../src/algorithms/vectors.js';
import { pointsIn } from '../../src/laplace/vecchia/points.js';
import { cyclicBasis, naturalBasis } from '../../src/regression/smooths/cubic.js';
import { thinPlateBasis } from '../../src/regression/smooths/thin-plate.js';
import { quadraticFormTail } from '../../src/support/quadratic-forms.js';
import { chiSquaredTail, fTail } from '../../src/support/tails.js';
import { longTest } from '../support/backend.js';
import { fitted, noise } from '../support/formulas.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';
import { predict } from '../../src/index.js';

const BASES = {
  natural: (knots) => naturalBasis(knots),
  cyclic: (knots) => cyclicBasis(knots),
  'thin plate': (knots) => thinPlateBasis(pointsIn(knots, 1), 6, [0.3]),
};

test.each(Object.keys(BASES))(
  "a %s spline's penalty is the integral of its squared second derivative",
  (name) => {
    for (const seed of range(5)) {
      const uniform = uniformStream(seed);
      const knots = Float64Array.from(range(9), (j) => (j + uniform(-0.3, 0.3)) / 8);
      const basis = BASES[name](knots);
      const weights = Float64Array.from(range(basis.roughness.columns), () => uniform());
      const steps = 4000;
      const step = (knots[8] - knots[0]) / steps;
      const x = Float64Array.from(range(steps + 2), (i) => knots[0] + (i - 0.5) * step);
      const f = combined(new Float64Array(x.length), basis.at(pointsIn(x, 1)), weights);
      const squares = range(steps).map((i) => ((f[i] - 2 * f[i + 1] + f[i + 2]) / step ** 2) ** 2);
      const penalty = sum(basis.roughness.to2DArray().map((row) => dot(row, weights) ** 2));
      expectClose(sum(squares) * step, penalty, 1e-4, 0);
    }
  },
);

test('eigenvalues that come in pairs are found twice', () => {
  const size = 200;
  const entry = (gap) => Math.exp(2 * Math.cos((2 * Math.PI * gap) / size));
  const rows = range(size).map((i) => Float64Array.from(range(size), (j) => entry(i - j)));
  const valueAt = (frequency) =>
    sum(range(size).map((j) => entry(j) * Math.cos((2 * Math.PI * frequency * j) / size)));
  const found = leadingEigenpairs(rows, 7).map(({ value }) => value);
  expectClose(found, [0, 1, 1, 2, 2, 3, 3].map(valueAt), 1e-9, 0);
  // Where the count cuts a pair, the direction that is kept does not depend on rounding.
  const [kept, again] = [1, 3].map(
    (factor) =>
      leadingEigenpairs(
        rows.map((row) => row.map((x) => factor * x)),
        4,
      )[3].vector,
  );
  expectClose(kept, again, 1e-8);
});

test('the tail of a quadratic form is right far out', () => {
  for (const df of [1, 2, 7, 150])
    for (const statistic of [1e-4, 0.7, df, 5 * df, 900]) {
      const terms = [{ weight: 1, df }];
      expectClose(quadraticFormTail(statistic, terms), chiSquaredTail(statistic, df), 1e-6, 0);
      for (const other of [3, 40, 1e5])
        expectClose(quadraticFormTail(statistic, terms, other), fTail(statistic / df, df, other), 1e-6, 0);
    }
  // Two exponentials, with means 2 and 0.2.
  const terms = [1, 0.1].map((weight) => ({ weight, df: 2 }));
  for (const q of [0.1, 3, 200])
    expectClose(quadraticFormTail(q, terms), (Math.exp(-q / 2) - 0.1 * Math.exp(-5 * q)) / 0.9, 1e-6, 0);
});

longTest.each(['s(x, k = 15)', 's(x, z, k = 40)'])(
  '%s finds its curve from some of many inputs',
  async (term) => {
    const uniform = uniformStream(2);
    const x = range(2500).map(() => uniform(0, 1));
    const z = x.map(() => uniform(0, 1));
    const y = noise(2500, 3).map((e, i) => Math.sin(5 * x[i]) + 0.2 * e);
    const { model, best } = await fitted({ formula: `y ~ ${term}`, data: { x, y, z }, reml: true });
    expect(model.description.terms[0].summary).toMatch(/from (500|1,000) points/);
    const at = { x: [0.1, 0.5, 0.8], z: 0.4 };
    expectClose(
      (await predict(model, best, { at })).mean,
      at.x.map((each) => Math.sin(5 * each)),
      0.03,
    );
  },
);
