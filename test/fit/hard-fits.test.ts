/** Fits of kinds that go wrong elsewhere, with flat priors, no `init` and default options. */
import { gaussianProcess, likelihoods, optimize } from '../../src/index.js';
import { isDouble, isFast, isThorough, slowTest, tolerance } from '../support/backend.js';
import { COUNTS, COUNTS_FIT, countsModel, groupsOf, mixedModel } from '../support/mixed.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

const ESTIMATE = isDouble ? 1e-4 : 1e-2;

async function fitted(spec, logMarginal, options = {}) {
  const best = await optimize(await build(spec), options);
  expect(best.status === 'converged' ? best.status : best.message).toBe('converged');
  expect(Math.abs(best.logMarginal - logMarginal)).toBeLessThan(tolerance.value);
  return best;
}

const covariateIs = async (origin, unit) => {
  const { hyper, standardErrors } = await fitted(
    countsModel((z) => [1, origin + unit * z]),
    COUNTS_FIT.logMarginal,
    // A software adapter takes four minutes over all the starts.
    isThorough ? {} : { starts: 1 },
  );
  expectClose(
    [hyper.beta[1] * unit, standardErrors.beta[1] * unit],
    [COUNTS_FIT.slope, COUNTS_FIT.error],
    ESTIMATE,
    0,
  );
};

test('a date as a covariate, which single precision cannot hold, gives the same fit', () =>
  covariateIs(20240601, 1));

slowTest.each([
  [0, 1],
  [2020, 1],
  [1.7e9, 86400],
  [1e12, 1e12],
  [0, 1e-12],
])('a covariate of %d + %d z gives the same fit', covariateIs);

slowTest('a year and its square', async () => {
  const { hyper } = await fitted(
    countsModel((z) => [1, 2020 + z, (2020 + z) ** 2]),
    -23.502883,
  );
  expectClose(hyper.beta[2], -0.02157, ESTIMATE, 0);
});

slowTest.each([1e-8, 1, 1000, 1e8, 1e12])('an outcome times %d gives the same fit', async (unit) => {
  const y = [120, 150, 135, 180, 165, 210, 150, 190, 140].map((value) => value * unit);
  const best = await fitted(
    mixedModel({ y, group: groupsOf(3, 3) }),
    -104.178712 - 9 * Math.log(unit / 1000),
  );
  expectClose([best.hyper.tau[0] / unit, best.standardErrors.beta[0] / unit], [15.9861, 11.785], ESTIMATE, 0);
  expect(best.maxima).toEqual([{ hyper: best.hyper, logMarginal: best.logMarginal, starts: 4 }]);
});

describe('a scale that collapses on the way', () => {
  // prettier-ignore
  const y = [
    159.8, 162.6, 114.5, 256.7, 226.4, 272.4, 234.8, 287.7, 245.3, 282.2, 136.7, 274.2, 289.9, 311.8, 290.2, 219.2, 95.7, 162,
    205.2, 233.4, 147.6, 243.9, 253.5, 240.5, 258.5, 188.1, 300, 214, 236.6, 222.8, 204.8, 190.3, 192.6, 205.2, 279.2, 232.8,
    256.5, 265.2, 260.6, 239,
  ];
  const X = y.map((_, i) => [1, i % 5]);
  const trapped = {
    beta: [198, 14],
    tau: [24, 1e-20],
    corr: [
      [1, 0.9],
      [0.9, 1],
    ],
    sigma: 40,
  };

  slowTest.each([
    ['default starts', {}],
    ['a start where it has collapsed, with the wrong sign of correlation', { starts: [trapped] }],
  ])("reaches lmer's fit from %s", async (_, options) => {
    const best = await fitted(mixedModel({ y, X, Z: X, group: groupsOf(8, 5) }), -208.752891, options);
    expectClose([best.hyper.tau[1], best.hyper.corr[1][0]], [2.18088, -1], 10 * ESTIMATE);
    expect(best.standardErrors.corr).toEqual([
      [0, NaN],
      [NaN, 0],
    ]);
    expect(best.message).toMatch(/corr\[1\]\[0\]: at a bound/);
  });
});

slowTest.each(isFast ? range(8) : [1])('a second maximum is found and listed at seed %i', async (seed) => {
  const x = range(120);
  const y = x.map((t) =>
    Number((0.4 * t + 3 * Math.sin((Math.PI * t) / 6) + 0.2 * Math.sin(t * t)).toFixed(2)),
  );
  const best = await fitted(gaussianProcess({ x, y }), -96.074162, { seed });
  expectClose(
    [best.hyper.rho, best.maxima.map(({ logMarginal }) => logMarginal)],
    [11.7537, -96.074, -273.18],
    10 * ESTIMATE,
  );
  expect(best.message).toMatch(/starts disagreed.*2 distinct maxima/);
});

describe('an estimate with no finite value', () => {
  const zeros = { y: range(10).map(() => 0), group: groupsOf(5, 2) };

  slowTest.each([
    ['Poisson', mixedModel({ ...zeros, family: 'poisson' })],
    ['Bernoulli', mixedModel({ ...zeros, family: 'bernoulli' })],
    [
      'Poisson with a bare intercept',
      {
        ...mixedModel({ ...zeros, family: 'poisson' }),
        logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.gather(d.group).add(h.beta)),
      },
    ],
  ])('is named, with no standard error, for all zeros: %s', async (_, spec) => {
    const { standardErrors, message } = await fitted(spec, 0);
    expect(standardErrors.beta).toEqual([NaN]);
    expect(message).toMatch(/beta\[0\] runs off to minus infinity/);
  });

  slowTest('leaves the others their errors, which are those of the rest of the data', async () => {
    const y = COUNTS.map((count, i) => (i % 4 === 0 ? 0 : count));
    const kept = range(12).filter((i) => i % 4 > 0);
    const rest = await optimize(
      await build(
        mixedModel({
          family: 'poisson',
          y: kept.map((i) => y[i]),
          group: groupsOf(3, 3),
          X: kept.map((i) => [1, i % 4]),
        }),
      ),
    );
    const best = await fitted(
      countsModel((z) => [1, z, Number(z > 0)], y),
      rest.logMarginal,
    );
    expect(best.message).toMatch(/beta\[0\] runs off to minus infinity.*beta\[2\] runs off to infinity/);
    expectClose(best.standardErrors.beta[1], rest.standardErrors.beta[1], ESTIMATE);
  });

  slowTest('is named under complete separation', async () => {
    const X = range(12).map((i) => [1, i % 4]);
    const y = X.map(([, z]) => Number(z > 1));
    const best = await fitted(mixedModel({ family: 'bernoulli', y, X, group: groupsOf(3, 4) }), 0);
    expect(best.message).toMatch(/beta\[0\] runs off to minus infinity.*beta\[1\] runs off to infinity/);
  });

  slowTest('is named for a dispersion at its Poisson limit', async () => {
    const spec = countsModel((z) => [1, z]);
    const logLikelihood = (theta, h, d) =>
      likelihoods.negativeBinomialLog(d.y, d.X.dot(h.beta).add(theta.gather(d.group)), h.phi);
    const best = await fitted(
      { ...spec, hyper: { ...spec.hyper, phi: { lower: 0 } }, logLikelihood },
      COUNTS_FIT.logMarginal,
    );
    expect(best.message).toMatch(/phi runs off to infinity/);
    expectClose(best.standardErrors.beta[1], COUNTS_FIT.error, ESTIMATE);
  });

  slowTest('is a failure if the likelihood has no bound', async () => {
    const group = groupsOf(3, 4);
    const best = await optimize(await build(mixedModel({ y: group.map((i) => i * i), group })));
    expect(best).toMatchObject({
      logMarginal: NaN,
      aic: NaN,
      message: expect.stringMatching(/sigma runs off to 0/),
    });
    expect(best.status).not.toBe('converged');
  });
});

describe('a ridge', () => {
  slowTest(
    'from a redundant column names the three that are confounded, and keeps the error of the fourth',
    async () => {
      const best = await fitted(
        countsModel((z) => [1, z, z % 2, 1 - (z % 2)]),
        -23.383229,
      );
      expect(best.message).toMatch(/ridge: beta\[0\], beta\[2\] and beta\[3\] are confounded/);
      expect(best.standardErrors.beta.map(Number.isNaN)).toEqual([true, false, true, true]);
      expectClose([best.standardErrors.beta[1], best.parameters], [0.146892, 4], ESTIMATE);
    },
  );

  slowTest('that bends, between two variances, leaves the errors of least squares', async () => {
    const X = COUNTS.map((_, i) => [1, i % 4]);
    const variance = COUNTS.reduce((total, y, i) => total + (y - 4 / 3 - (7 / 3) * (i % 4)) ** 2, 0) / 12;
    const best = await fitted(
      mixedModel({ y: COUNTS, X, group: range(12) }),
      -6 * (Math.log(2 * Math.PI * variance) + 1),
    );
    expect(best.message).toMatch(/ridge: tau\[0\] and sigma are confounded/);
    expectClose(best.standardErrors.beta[1], Math.sqrt(variance / 15), ESTIMATE);
  });

  slowTest('from a product is not mistaken for its saddle at zero', async () => {
    const spec = countsModel((z) => [1, z]);
    const best = await fitted(
      {
        ...spec,
        hyper: { mean: {}, a: {}, b: {}, tau: spec.hyper.tau },
        logLikelihood: (theta, h, d) =>
          likelihoods.poissonLog(
            d.y,
            theta.gather(d.group).add(h.mean).add(d.X.unstack(1)[1].mul(h.a).mul(h.b)),
          ),
      },
      COUNTS_FIT.logMarginal,
    );
    expect([best.maxima.length, best.message]).toEqual([1, expect.stringMatching(/ridge: a and b/)]);
  });

  slowTest('is not what a column of zeros is called', async () => {
    const best = await fitted(
      countsModel((z) => [1, z, 0]),
      COUNTS_FIT.logMarginal,
    );
    expect(best.message).toMatch(/beta\[2\]: not determined by the data/);
  });
});

test.each([[range(7).map(() => 0.1)], [range(7).map(() => 2.5)], [[3]], [[0.1 + 0.2, 0.3]]])(
  'a constant outcome is refused: %j',
  (y) => expect(() => gaussianProcess({ x: range(y.length), y })).toThrow(/y does not vary/),
);

test('a constant outcome is taken with priors of its own, or as counts', () => {
  const x = range(3);
  const y = [2, 2, 2];
  expect(gaussianProcess({ x, y, hyper: { alpha: { fixed: 1 }, sigma: { fixed: 1 } } }).data.y).toBe(y);
  expect(gaussianProcess({ x, y, likelihood: 'poisson' }).data.y).toBe(y);
});
