import {
  coefficients,
  compare,
  fields,
  gaussianProcess,
  integrate,
  linearPredictor,
  likelihoods,
  optimize,
  predict,
  priors,
  regression,
  residuals,
} from '../../src/index.js';
import { analysisTest } from '../support/analyses.js';
import { codesOf, fitted, GROUPED, SIX_GROUPS, valueAt } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { wobble } from '../support/series.js';

describe('a description', () => {
  const data = {
    ...SIX_GROUPS,
    y: SIX_GROUPS.y.with(4, null),
    twice: SIX_GROUPS.x.map((x) => 2 * x),
    day: range(30).map((i) => new Date(Date.UTC(2021, 0, 1 + 7 * i))),
    isLate: range(30).map((i) => i % 4 === 0),
  };
  const options = {
    formula: 'y ~ x + twice + a + isLate + rw2(day) + (1 | g)',
    data,
    dropMissing: true,
    hyper: { sd_g: priors.halfNormal(2), sigma: { fixed: 0.7 } },
  };

  test('is plain data that holds every choice', async () => {
    const { description } = await build(regression(options));
    expect(JSON.parse(JSON.stringify(description))).toEqual(description);
    expect(description).toMatchObject({
      kind: 'regression',
      formula: options.formula,
      likelihood: { name: 'normal', link: 'identity', isDefault: true },
      rows: { given: 30, fitted: 29, incomplete: [4], weightless: [] },
      fixedEffects: { added: ['day'], dropped: ['twice'], reml: false },
      terms: [{ kind: 'rw2', series: { steps: 30 } }, { groups: { name: 'g', count: 6 } }],
    });
    expect(
      Object.fromEntries(description.columns.map(({ name, kind, levels }) => [name, levels ?? kind])),
    ).toEqual({
      y: 'numbers',
      x: 'numbers',
      twice: 'numbers',
      a: ['p', 'q', 'r'],
      isLate: 'logical',
      day: 'dates',
      g: ['0', '1', '2', '3', '4', '5'],
    });
    const hyper = Object.fromEntries(description.hyper.map(({ name, ...rest }) => [name, rest]));
    expect(hyper.sigma).toEqual({ fixed: { sigma: 0.7 } });
    expect([hyper.beta.prior.counts, hyper.sd_g.prior.counts]).toEqual(['in the samplers', 'always']);
  });

  test('is printed with an optimum and with a posterior, each with the priors that count in it', async () => {
    const { best } = await fitted(options);
    expect(String(best)).toMatch(
      'Numbers: x, y and twice. True or false: isLate. Dates: day. Labels: g (0, 1, 2, 3, 4, 5) and a (p, q, r)',
    );
    expect(String(best)).toMatch(/^Held fixed: sigma = 0.7\nPriors: sd_g ~ halfNormal\(2\)$/m);
    expect(String(best)).toMatch(/rw2\(day\).*week/);
    const model = await build(regression({ formula: 'y ~ x', data: SIX_GROUPS }));
    expect(String(await integrate(model, { seed: 1, ess: 400 }))).toMatch(/^Priors: beta ~ .*; sigma ~ /m);
  });

  test("of a model that was written by hand has its hyperparameters, and its predictors' notes", async () => {
    const eta = linearPredictor({ formula: '~ x + twice + (1 | g)', data });
    const { description } = await build({
      data: { y: SIX_GROUPS.y },
      hyper: { ...eta.hyper, beta: { ...eta.hyper.beta, prior: priors.normal(0, 5) } },
      latent: (h) => eta.latent(h),
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, eta.value(theta, h), 1),
    });
    expect(description.kind).toBe('custom');
    expect(description.hyper[0]).toMatchObject({
      name: 'beta',
      prior: { text: 'normal(0, 5)', counts: 'always' },
    });
    expect(codesOf(description)).toEqual(['aliased-columns']);
  });
});

describe('a spec that is copied', () => {
  const options = { formula: 'y ~ x + (1 | g)', data: SIX_GROUPS, reml: true };
  const spec = regression(options);
  const at = { x: [0.3], g: [9] };
  const { data, hyper, latent, logLikelihood } = spec;

  test.each([
    ['with its likelihood wrapped', { ...spec, logLikelihood: (...args) => spec.logLikelihood(...args) }],
    ['with its fields wrapped', { ...spec, latent: (...args) => spec.latent(...args) }],
    ['as its functions alone', { data, hyper, latent, logLikelihood }],
  ])('%s is the same model', async (_, copy) => {
    const own = await fitted(options);
    const model = await build(copy);
    const best = await optimize(model);
    expect(best.aic).toBeCloseTo(89.27, 2);
    expect(model.description).toEqual(own.model.description);
    expect(String(best)).toBe(String(own.best));
    expect(await predict(model, best, { at })).toEqual(await predict(own.model, own.best, { at }));
    const other = await fitted({ ...options, formula: 'y ~ a + (1 | g)' });
    expect(() => compare(best, other.best)).toThrow(/same fixed effects/);
  });

  test.each([
    ['logLikelihood', { logLikelihood: (...args) => spec.logLikelihood(...args).mul(0.9) }],
    ['latent', { latent: (h) => ({ ...spec.latent(h), g: fields.ar1(6, h.sd_g, 0.3) }) }],
  ])('with another %s refuses what no longer holds', async (name, change) => {
    const model = await build({ ...spec, ...change });
    const best = await optimize(model);
    expect([model.description.kind, best.parameters, ...codesOf(best)]).toEqual([
      'custom',
      4,
      'spec-changed',
    ]);
    for (const call of [predict, residuals, coefficients])
      await expect(call(model, best)).rejects.toThrow(`its ${name} was changed`);
  });

  test('is still a Gaussian process if its covariance is only wrapped', async () => {
    const process = gaussianProcess({ x: SIX_GROUPS.x, y: SIX_GROUPS.y });
    const kindWith = async (covariance) => (await build({ ...process, covariance })).description.kind;
    expect(await kindWith((...args) => process.covariance(...args))).toBe('gaussianProcess');
    expect(await kindWith((...args) => process.covariance(...args).mul(2))).toBe('custom');
  });
});

describe('a default that may mislead is said', () => {
  const data = {
    ...SIX_GROUPS,
    dose: range(30).map((i) => 1 + (i % 3)),
    event: range(30).map((i) => Number(i % 4 > 0)),
  };
  const notesOf = (formula, likelihood) => regression({ formula, data, likelihood }).description.notes;

  test.each([
    ['Surv(y, event) ~ x', 'warning', 'weibull'],
    ['event ~ x', 'warning', 'bernoulli'],
    ['dose ~ x', 'note', 'poisson'],
  ])('for the likelihood of %s', (formula, level, value) => {
    const isDefault = ({ text }) => text.includes('taken as normal');
    expect(notesOf(formula).filter(isDefault)).toMatchObject([
      { level, remedies: [{ option: 'likelihood', value }] },
    ]);
    expect(notesOf(formula, 'normal').filter(isDefault)).toEqual([]);
  });

  test('for a few codes that are given one slope', () => {
    expect(notesOf('y ~ x * dose')).toMatchObject([
      { text: expect.stringMatching(/1, 2 and 3.*factor\(dose\)/) },
    ]);
    expect([...notesOf('y ~ factor(dose)'), ...notesOf('y ~ log(dose) + event + (1 | g)')]).toEqual([]);
  });
});

test.each([true, false])(
  'a group that the fixed effects span is not determined, with reml %s',
  async (reml) => {
    const data = { ...SIX_GROUPS, y: SIX_GROUPS.y.map((y) => Number(y.toPrecision(6))) };
    const { best } = await fitted({ formula: 'y ~ factor(g) + (1 | g)', data, reml });
    expect([best.status, best.standardErrors.sd_g]).toEqual(['converged', NaN]);
    expect(best.message).toMatch(/not determined by the data, as the fixed effects already give each g/);
    expect(best.message).not.toMatch(/estimated as 0/);
    const slopes = regression({ formula: 'y ~ factor(g) + (x | g)', data }).description.notes;
    expect(slopes).toMatchObject([{ text: expect.stringContaining('the sd of (Intercept) is not') }]);
  },
);

test("zero: '~ 0' means no extra zeros", async () => {
  const options = { formula: 'counts ~ x', data: GROUPED, likelihood: 'poisson' };
  const h = { beta: [1, 0.5] };
  expect(await valueAt({ ...options, zero: '~ 0' }, h)).toBe(await valueAt(options, h));
  expect(() => regression({ ...options, zero: '~ -1', likelihood: 'zeroInflatedPoisson' })).toThrow(
    /no extra zeros/,
  );
});

describe("dispersion: '~ 0'", () => {
  const data = { t: range(36), y: range(36).map((i) => 10 + 2 * Math.sin(i / 2.5) + wobble(i)) };

  test('leaves no noise, so that a series has the likelihood of an AR(1) process', async () => {
    const { model, best } = await fitted({ formula: 'y ~ ar1(t)', dispersion: '~ 0', data });
    const { beta, sd_ar1_t: sd, phi_ar1_t: phi } = best.hyper;
    const logNormal = (x, scale) => -0.5 * (x / scale) ** 2 - Math.log(scale * Math.sqrt(2 * Math.PI));
    const z = data.y.map((y) => y - beta[0]);
    const terms = z.map((x, i) =>
      i ? logNormal(x - phi * z[i - 1], sd * Math.sqrt(1 - phi ** 2)) : logNormal(x, sd),
    );
    expectClose(best.logMarginal, sum(terms), 1e-6);
    expect([best.parameters, best.message]).toEqual([3, undefined]);
    expect(String(best)).toMatch(/Held fixed: sigma[^]*no noise beyond the latent terms/);
    expectClose((await predict(model, best)).mean, data.y, 1e-6);
  });

  test('is refused with no latent term, a sigma or censoring, and warns if the latent terms cannot fit every row', async () => {
    expect(() => regression({ formula: 'y ~ t', dispersion: '~ 0', data })).toThrow(/needs a latent term/);
    const hyper = { sigma: priors.halfNormal(1) };
    expect(() => regression({ formula: 'y ~ ar1(t)', dispersion: '~ 0', data, hyper })).toThrow(/no sigma/);
    const censored = range(36).map((i) => Number(i === 4));
    expect(() => regression({ formula: 'y ~ ar1(t)', dispersion: '~ 0', data, censored })).toThrow(
      /censored outcome needs some/,
    );
    const { best } = await fitted({ formula: 'y ~ x + (1 | g)', dispersion: '~ 0', data: SIX_GROUPS });
    expect(codesOf(best)).toContain('noise-needed');
  });

  test('holds the dispersion of another likelihood at 1, and says so', () => {
    const { description } = regression({ formula: 'y ~ t', dispersion: '~ 0', likelihood: 'gamma', data });
    expect(description.notes).toMatchObject([{ text: expect.stringContaining('shape is held at 1') }]);
  });

  for (const name of ['repeated-ar1', 'repeated-unstructured'])
    analysisTest(name, "has nlme's values", async (known) => {
      const { formula, dispersion, reml, data: columns } = known;
      const { model, best } = await fitted({ formula, dispersion, reml, data: columns });
      expect(best.message).toBeUndefined();
      expect(Math.abs(best.logMarginal - known.logMarginal)).toBeLessThan(3e-3);
      (await coefficients(model, best)).forEach(({ estimate, standardError }, i) => {
        const expected = known.coefficients[i];
        expect(Math.abs(estimate - expected.estimate)).toBeLessThan(0.03 * expected.standardError);
        expectClose(standardError, expected.standardError, 0.03, 0);
      });
    });
});
