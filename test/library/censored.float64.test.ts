import {
  bootstrap,
  compare,
  covariances,
  fields,
  likelihoods,
  loo,
  optimize,
  regression,
  residuals,
  simulate,
} from '../../src/index.js';
import { GROUPED } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, slope } from '../support/numbers.js';

const { x, e, f, g } = GROUPED;
const exact = f.map((value, i) => value + 0.5 * e[i]);
const DATA = {
  x,
  y: exact.map((value) => Math.min(Math.max(value, -0.5), 1.5)),
  side: exact.map((value) => (value < -0.5 ? -1 : Number(value > 1.5))),
  group: Int32Array.from(g, (label) => Number(label.slice(1))),
};

/** `terms` is given y, the mean, the sd and the data. */
const modelOf = (terms, tau = { lower: 0 }) =>
  build({
    data: DATA,
    hyper: { a: {}, b: {}, tau, sigma: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(6, h.tau) }),
    logLikelihood: ({ u }, h, d) => terms(d.y, d.x.mul(h.b).add(h.a).add(u.gather(d.group)), h.sigma, d),
  });

const censored = (y, mean, sd, d) => likelihoods.normal(y, mean, sd, d.side);

test('a censored row has the log of its tail, however far out', async () => {
  // pnorm(c(-1, -40, -1000), log.p = TRUE), and dnorm(1, 0, 2, log = TRUE).
  const tails = [-1.8410216450092636, -804.6084420137538, -500007.8266948122];
  const terms = likelihoods.normal([-2, -80, -2000, 2, 80, 2000, 1], 0, 2, [-1, -1, -1, 1, 1, 1, 0]);
  expectClose(await terms.data(), [tails, tails, -1.737085713764618], 1e-6);
  expectClose(await likelihoods.logNormal([Math.exp(-2)], 0, 2, -1).data(), tails[0], 1e-6);
});

test('far in the tail, with an sd that follows the mean, the gradient is that of the marginal', async () => {
  const model = await build({
    hyper: { level: {} },
    covariance: () => covariances.independentEffects(1, 0.002),
    logLikelihood(theta, h) {
      const mean = theta.add(h.level).exp();
      const sd = mean.mul(0.02).square().add(0.01).sqrt();
      return likelihoods.normal([0.1, 20], mean, sd, [-1, 0]);
    },
  });
  const valueAt = async (step) => (await model.marginal({ level: 3 + step })).logMarginal;
  const { logMarginal, gradient } = await model.marginal({ level: 3 });
  expect(logMarginal).toBeLessThan(-1000);
  expectClose(gradient.level, await slope(valueAt, 1e-3), 1e-7);
});

test('with no groups, it gives what survreg does, and the fit says which way the rows were read', async () => {
  const best = await optimize(await modelOf(censored, { fixed: 1e-8 }), { starts: 1 });
  // survreg(Surv(lower, upper, type = "interval2") ~ x, dist = "gaussian")
  expectClose(
    [best.logMarginal, best.hyper.a, best.hyper.b, best.hyper.sigma],
    [-58.664067559, 0.005573583, 0.614670373, 0.747227654],
    1e-6,
  );
  expectClose([best.standardErrors.a, best.standardErrors.b], [0.107795153, 0.120010245], 1e-4);
  const [above, below] = [1, -1].map((side) => DATA.side.filter((each) => each === side).length);
  expect(best.notes.find(({ code }) => code === 'censoring').text).toMatch(
    new RegExp(`${above} known only to lie above.*${below} known only to lie below`),
  );
});

test("it is a formula's censored model to compare and loo, and simulates without censoring", async () => {
  const model = await modelOf(censored);
  const formula = await build(regression({ formula: 'y ~ x + (1 | group)', data: DATA, censored: 'side' }));
  const best = await optimize(model, { starts: 1 });
  const expected = await optimize(formula, { starts: 1 });
  expectClose(best.logMarginal, expected.logMarginal, 1e-8);
  expect(compare(best, expected).notes.map(({ code }) => code)).toEqual(['equal-parameters']);
  expectClose((await loo(model, best.hyper)).pointwise, (await loo(formula, expected.hyper)).pointwise, 1e-4);

  const plain = await modelOf((y, mean, sd) => likelihoods.normal(y, mean, sd));
  const substituted = await optimize(plain, { starts: 1 });
  expect(() => compare(best, substituted)).toThrow(/censored differently/);

  const draws = await simulate(model, best, { draws: 2, seed: 1 });
  expect(draws.map(({ length }) => length)).toEqual([60, 60]);
  expect(Math.min(...draws.flat())).toBeLessThan(-0.5);
  await expect(bootstrap(model, best, { draws: 2, seed: 1 })).rejects.toThrow(/uncensored/);
});

test("with intervals it is a formula's model to compare, and their residuals stay within them", async () => {
  const lower = exact.map((value) => Math.floor(value));
  const within = (width) => (_, mean, sd) =>
    likelihoods.normal(
      lower,
      mean,
      sd,
      2,
      lower.map((end) => end + width),
    );
  const model = await modelOf(within(1));
  const best = await optimize(model, { starts: 1 });
  const formula = 'Surv(lower, lower + 1, type = "interval2") ~ x + (1 | group)';
  const expected = await optimize(await build(regression({ formula, data: { ...DATA, lower } })), {
    starts: 1,
  });
  expectClose(best.logMarginal, expected.logMarginal, 1e-8);
  expect(compare(best, expected).notes.map(({ code }) => code)).toEqual(['equal-parameters']);
  const narrower = await optimize(await modelOf(within(0.5)), { starts: 1 });
  expect(() => compare(best, narrower)).toThrow(/observations differ/);
  // With no upper ends the outcomes would be imputed too high, and with the lower ends alone too low.
  const { quantile } = await residuals(model, best, { draws: 100 });
  expectClose(quantile.reduce((total, p) => total + p) / quantile.length, 0.5, 0.05);
});

test.each([
  [[[0, 2, 0]], /censored\[1\].*−1 \(below\)/],
  [[[0, NaN, 0]], /censored\[1\]/],
  [[[0, 1]], /censored has shape \[2\]/],
  [[undefined], /censored/],
  [[0, 0, 0], /takes y, mean, sd, censored, upper and nothing more/],
  [[2], /censored.*but got 2/],
  [[2, undefined], /upper/],
  [[2, [1, 1, 3]], /\(upper − y\)\[1\] must be positive/],
  [[2, [5, 5]], /upper has shape \[2\]/],
])('the further arguments %j are refused', (rest, message) => {
  expect(() => likelihoods.normal(range(3), 0, 1, ...rest)).toThrow(message);
});
