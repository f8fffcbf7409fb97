/** Ordered and categorical outcomes, against ordinal's clm, nnet's multinom and mgcv's multinom. */
import { sigmoid } from '../../kernels/scalar/special.js';
import {
  anova,
  bootstrap,
  coefficients,
  derive,
  explainedVariance,
  integrate,
  loadFit,
  marginalMeans,
  optimizeEach,
  predict,
  regression,
  residuals,
  saveFit,
  simulate,
  smooths,
} from '../../src/index.js';
import { report } from '../../src/report/index.js';
import { longTest } from '../support/backend.js';
import { codesOf, fitted } from '../support/formulas.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { CHOICES } from '../support/outcomes.js';

const ordered = () => fitted({ formula: 'rating ~ x', data: CHOICES, likelihood: 'orderedLogistic' });
const CATEGORICAL = { formula: 'choice ~ x', data: CHOICES, likelihood: 'categorical' };
const categorical = (options = {}) => fitted({ ...CATEGORICAL, ...options });
const column = (rows, key) => rows.map((row) => row[key]);
const atRow = ({ byCategory }, row, ...keys) => keys.map((key) => byCategory.map((each) => each[key][row]));

test("an ordered outcome's probabilities have clm's intervals, and keep their digits in the tails", async () => {
  const { model, best } = await ordered();
  const prediction = await predict(model, best, { at: { x: [1.5, 200, -200] } });
  const CLM = [
    [0.098600823, 0.18756362, 0.30520822, 0.40862734],
    [0.025903267, 0.03367844, 0.040147908, 0.059376834],
    [0.05818997, 0.13021113, 0.23259934, 0.29917455],
    [0.16224114, 0.26255211, 0.38899365, 0.52795734],
  ];
  expectClose(atRow(prediction, 0, 'mean', 'sd', 'lower', 'upper'), CLM, 1e-5, 0);
  expectClose(prediction.probabilities.map(sum), [1, 1, 1], 1e-12);
  const { beta, cutpoints } = best.hyper;
  const above = cutpoints.map((cutpoint) => sigmoid(-200 * beta[0] - cutpoint));
  expectClose(prediction.probabilities[2][1], above[0] - above[1], 1e-10, 0);
  for (const { mean, lower, upper } of prediction.byCategory)
    expect(mean.every((p, row) => lower[row] <= p && p <= upper[row])).toBe(true);
  expect((await predict(model, best, { at: { x: 0 }, scale: 'link' })).byCategory).toBeUndefined();
});

longTest("a posterior's probabilities are summaries of its draws", async () => {
  const written = [
    [ordered, (h) => h.cutpoints.slice(0, 1).sub(h.beta).sigmoid()],
    [categorical, (h) => h.car_beta.sum().exp().add(h.walk_beta.sum().exp()).add(1).reciprocal()],
  ];
  for (const [make, ofFirst] of written) {
    const { model } = await make();
    const fit = await integrate(model, { seed: 1, draws: 300, ess: 300 });
    const { p } = await derive(model, fit, (_, h) => ({ p: ofFirst(h) }));
    const [{ mean, sd, lower, upper }] = (await predict(model, fit, { at: { x: 1 } })).byCategory;
    expectClose([mean, sd, lower, upper], [p.estimate, p.standardError, p.lower, p.upper], 1e-9);
  }
});

test("a categorical outcome has multinom's estimates, tests and probabilities", async () => {
  const { model, best } = await categorical({ formula: 'choice ~ x * arm', weights: 'weight' });
  expectClose(best.logMarginal, -350.76645, 1e-7);
  const rows = await coefficients(model, best);
  const names = ['(Intercept)', 'x', 'armq', 'x:armq'];
  expect(column(rows, 'name')).toEqual(
    ['car', 'walk'].flatMap((level) => names.map((name) => `${level}:${name}`)),
  );
  const MULTINOM = [
    [0.24071962, 0.44840262, -0.18131041, 0.76517608, -0.10656105, -0.36830831, -0.071450232, -0.018254819],
    [0.18484795, 0.19996453, 0.28033645, 0.31183932, 0.20114584, 0.2109308, 0.30064516, 0.29225344],
  ];
  for (const table of [rows, best.printout.coefficients])
    expectClose([column(table, 'estimate'), column(table, 'standardError')], MULTINOM, 1e-5);
  expect(String(best)).toMatch(/against the reference, bus\.[^]*\nwalk:x:armq +-0\.01825/);

  const tests = await anova(model, best);
  expect(column(tests, 'df')).toEqual([2, 2, 2]);
  expectClose(column(tests, 'statistic'), [53.582042, 0.42459554, 7.2081529], 1e-4);
  expectClose(
    column(await anova(model, best, { type: 2 }), 'statistic'),
    [47.274584, 0.013951788, 7.2081529],
    1e-4,
  );

  const prediction = await predict(model, best, { at: { x: 1, arm: 'q' } });
  const EMMEANS = [0.19454836, 0.69483103, 0.11062061, 0.044085254, 0.055719923, 0.032842749];
  expectClose(atRow(prediction, 0, 'mean', 'sd'), EMMEANS, 1e-5);
  expect(prediction).toMatchObject({ categories: ['bus', 'car', 'walk'], mean: [NaN] });
  expect(codesOf(prediction)).toEqual(['predicted-scale']);
  const link = await predict(model, best, { at: { x: 0, arm: 'p' }, scale: 'link' });
  expectClose(
    atRow(link, 0, 'mean', 'sd'),
    MULTINOM.map((each) => [each[0], each[4]]),
    1e-5,
  );

  await expect(residuals(model, best)).rejects.toThrow(/no residuals/);
  await expect(marginalMeans(model, best, { of: 'arm' })).rejects.toThrow(/no marginal means/);
  await expect(explainedVariance(model, best)).rejects.toThrow(/link scale of its own/);
});

longTest(
  'groups under REML agree with mgcv, and a new group adds its variance in each category',
  async () => {
    const { model, best } = await categorical({ formula: 'choice ~ x + (1 | group)', reml: true });
    const sds = [best.hyper.car_sd_group, best.hyper.walk_sd_group];
    expectClose(sds, [0.64316608, 0.95728106], 1e-5);
    for (const table of [await coefficients(model, best), best.printout.coefficients])
      expectClose(column(table, 'estimate'), [0.11465695, 0.86069104, -0.25604689, -0.55922449], 1e-5);
    expectClose((await predict(model, best)).probabilities[0], [0.30260645, 0.54320697, 0.15418659], 1e-5);
    expect(codesOf(best)).toContain('effects-by-category');
    expect(column(await anova(model, best), 'df')).toEqual([2]);

    const variances = async (options) =>
      atRow(await predict(model, best, { scale: 'link', ...options }), 0, 'sd')[0].map((sd) => sd * sd);
    const typical = await variances({ at: { x: 1 }, population: true });
    const fresh = await variances({ at: { x: 1, group: 'new' } });
    expectClose(
      fresh,
      typical.map((variance, j) => variance + sds[j] ** 2),
      1e-8,
    );

    const at = { x: 1, group: range(4000).map((i) => `new ${i}`) };
    const [drawn] = await simulate(model, best, { at, seed: 1 });
    const [expected] = (await predict(model, best, { at: { x: 1, group: 'new' }, scale: 'observation' }))
      .probabilities;
    expectClose(
      range(3).map((code) => drawn.filter((each) => each === code).length / 4000),
      expected,
      0.025,
    );

    const page = await report(model, best);
    expect(page).toMatch(/Each category(&#39;|')s probability[^]*in the category walk formula/);
    expect(page).not.toMatch(/could not be plotted|are left out/);
  },
);

longTest(
  'two categories are a logistic regression, and another reference gives the same probabilities',
  async () => {
    const data = { ...CHOICES, isCar: CHOICES.choice.map((each) => each === 'car') };
    const options = { data, formula: 'isCar ~ x + (1 | group)' };
    const binary = await fitted({ ...options, likelihood: 'bernoulli' });
    expectClose((await categorical(options)).best.logMarginal, binary.best.logMarginal, 1e-9);

    const [first, second] = await Promise.all(
      ['choice ~ x', 'relevel(choice, ref = "walk") ~ x'].map(async (formula) => {
        const { model, best } = await categorical({ formula });
        return (await predict(model, best, { at: { x: 1 } })).byCategory;
      }),
    );
    expect(column(second, 'category')).toEqual(['walk', 'bus', 'car']);
    const numbers = (rows) => rows.map(({ mean, lower, upper }) => [mean, lower, upper]);
    expectClose(numbers([...second.slice(1), second[0]]), numbers(first), 1e-5);
  },
);

longTest('numbers as categories go with missing cells, simulations, refits and saving', async () => {
  const code = CHOICES.choice.map((each) => ({ bus: 30, car: 10, walk: 20 })[each]).with(0, null);
  const options = { formula: 'code ~ x', data: { ...CHOICES, code }, dropMissing: true };
  const { model, best } = await categorical(options);
  const { probabilities, byCategory } = await predict(model, best);
  expect([probabilities[0], byCategory[1].lower[0]]).toEqual([[NaN, NaN, NaN], NaN]);
  const [drawn] = await simulate(model, best, { seed: 1 });
  expect(new Set(drawn)).toEqual(new Set([NaN, 10, 20, 30]));

  const fewer = drawn.map((each) => Math.min(each, 20));
  const refits = await optimizeEach(model, { code: [drawn, fewer] });
  for (const [i, own] of [drawn, fewer].entries()) {
    const alone = await categorical({ ...options, data: { ...CHOICES, code: own } });
    expectClose(refits[i].hyper, alone.best.hyper, 1e-5);
  }
  const { summary } = await bootstrap(model, best, { draws: 60, seed: 1 });
  expectClose(summary['30:x'].standardError, best.standardErrors['30_beta'][1], 0.3, 0);
  const loaded = await loadFit(await saveFit(model, best));
  expect((await predict(loaded.model, loaded.subject)).probabilities).toEqual(probabilities);
  expect(await report(model, best)).toMatch(/Coefficients: [^<]*in the category 30 formula/);
});

longTest("each category's smooth is mgcv's", async () => {
  const data = { ...CHOICES, x: CHOICES.x.map((x) => x ** 3) };
  const { model, best } = await categorical({ formula: 'choice ~ arm + s(x, k = 5)', data, reml: true });
  expectClose(column(await smooths(model, best), 'edf'), [2.6777462, 1.0001354], 1e-3);
  for (const table of [await coefficients(model, best), best.printout.coefficients])
    expectClose(column(table, 'estimate'), [-2.4056923, 0.17356998, -0.204047, 0.077886019], 1e-4);
  expectClose((await predict(model, best)).probabilities[1], [0.41934083, 0.16376668, 0.41689249], 1e-4);
});

test('a level that no row has is no category', () => {
  const formula = 'factor(choice, levels = c("train", "walk", "bus", "car")) ~ x';
  const { hyper, description } = regression({ ...CATEGORICAL, formula });
  expect(Object.keys(hyper)).toEqual(['bus_beta', 'car_beta']);
  expect(description.likelihood.remark).toMatch(/reference, walk\.$/);
});

longTest('a category that a level never has is separation', async () => {
  const choice = CHOICES.choice.map((each, i) => (each === 'walk' && i % 2 ? 'bus' : each));
  const { best } = await categorical({ formula: 'choice ~ arm', data: { ...CHOICES, choice } });
  expect(best.message).toMatch(/Separation in arm for category walk/);
});

test.each([
  [{ formula: 'choice ~ offset(x)' }, /takes no offset/],
  [{ formula: 'x ~ arm' }, /from 2 to 30 categories, but this has 180/],
  [{ formula: 'Surv(weight, x > 0) ~ arm' }, /takes no censored/],
  [{ formula: 'cbind(weight, rating) ~ arm' }, /needs the binomial/],
  [{ zero: '~ 1' }, /takes no extra zeros/],
  [{ dispersion: '~ x' }, /has no dispersion/],
  [{ trials: 'weight' }, /takes no trials/],
  [{ exposure: 'weight' }, /takes no exposure/],
  [{ likelihood: 'bernoulli' }, /"categorical" and "orderedLogistic" take more/],
])('%j is refused', (options, message) => {
  expect(() => regression({ ...CATEGORICAL, ...options })).toThrow(message);
});
