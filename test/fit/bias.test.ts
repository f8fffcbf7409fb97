/** The check of the Laplace approximation that every fit makes. The exact maxima are glmer's with nAGQ = 25. */
import { loadCase } from '../../reference/load.js';
import { posteriorSpecOf } from '../../reference/models.js';
import {
  advi,
  checkApproximation,
  covariances,
  integrate,
  likelihoods,
  optimize,
  pathfinder,
  priors,
  regression,
  sample,
} from '../../src/index.js';
import { AroundMode } from '../../src/model/compiled/around-mode.js';
import { LaplaceError } from '../../src/model/compiled/laplace-error.js';
import { solve } from '../../src/model/compiled/parts.js';
import { CompiledModel } from '../../src/model/model.js';
import { mean } from '../../src/support/statistics.js';
import { analysisTest } from '../support/analyses.js';
import { isFast, longFit, longTest, slowTest } from '../support/backend.js';
import { binaryClusters, wobble } from '../support/clusters.js';
import { countingSolves } from '../support/counting.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

afterEach(() => jest.restoreAllMocks());

const PAIRS = binaryClusters(300, 2, 2);
const EXACT = { sd: 2.5356, slope: 1.2507 };

const binary = (data, options) =>
  build(regression({ formula: 'y ~ x + (1 | g)', likelihood: 'bernoulli', data, ...options }));

const notesOf = ({ notes }) => notes.filter(({ code }) => code.includes('approximation'));

/** What the one warning says of the estimate that it names first. */
function warningOf(result) {
  expect(notesOf(result).map(({ code, level }) => [code, level])).toEqual([
    ['poor-approximation', 'warning'],
  ]);
  const [{ text, remedies }] = notesOf(result);
  const [, name, size, side] = /its error, (\S+) would be roughly ([\d.]+) [a-z ]+ (higher|lower)/.exec(text);
  const near = Number(/near ([-\d.]+),/.exec(text)?.[1]);
  return { name, shift: side === 'higher' ? Number(size) : -size, near, text, remedies };
}

function expectUnmeasured(result, estimates) {
  expect(notesOf(result)).toMatchObject([{ code: 'poor-approximation', level: 'warning' }]);
  const [{ text }] = notesOf(result);
  expect(text).toContain(`too large to measure. It may bias ${estimates}`);
  expect(text).not.toMatch(/\d/);
}

test('optimize says which estimates are biased, which way and by how much, and takes no solve for it', async () => {
  const model = await binary(PAIRS);
  const { result: best, batches } = await countingSolves(() => optimize(model));
  const { name, shift, near, text, remedies } = warningOf(best);
  const sd = best.hyper.sd_g;
  const error = best.standardErrors.sd_g;
  expect(name).toBe('sd_(Intercept)|g');
  expectClose(sd, 1.968, 0.02, 0);
  expectClose(shift, (sd * Math.log(EXACT.sd / sd)) / error, 0.15, 0);
  expectClose(near, EXACT.sd, 0.05, 0);
  const slope = Number(/x up by (\d\.\d)/.exec(text)[1]);
  expectClose(slope, (EXACT.slope - best.hyper.beta[1]) / best.standardErrors.beta[1], 0.15);
  expect(remedies.map(({ option }) => option)).toEqual(['quadrature', 'correct', 'marginalize']);
  expect(best.message).toContain(text);
  // The last batch is the one that gives each maximum's log marginal.
  expect(batches.slice(-2).map(({ goal }) => goal)).toEqual(['gradient', 'value']);
});

slowTest('groups of fifteen, whose sd is 1% low, raise no alarm', async () => {
  expect(notesOf(await optimize(await binary(binaryClusters(20, 15, 1))))).toEqual([]);
});

slowTest('a false maximum, with an sd over twice too large, has a warning', async () => {
  const { y, ...rest } = binaryClusters(60, 2, 2);
  const best = await optimize(await binary({ ...rest, y: y.map((value, i) => (i % 6 < 2 ? value : 0)) }));
  // The exact maximum, by the trapezoid rule on a fine grid in R, is at 14.7.
  expect(best.hyper.sd_g).toBeGreaterThan(2 * 14.7);
  expectUnmeasured(best, 'any estimate');
});

slowTest('a model whose approximation is exact compiles no check', async () => {
  const compile = jest.spyOn(AroundMode.prototype, 'compileBatch');
  const data = { ...binaryClusters(8, 4, 1), y: range(32).map((i) => wobble(i) + wobble(i >> 2)) };
  const best = await optimize(await build(regression({ formula: 'y ~ x + (1 | g)', data })));
  expect([best.status, notesOf(best), compile.mock.calls]).toEqual(['converged', [], []]);
});

slowTest('a check that cannot be made is a note, and leaves the fit as it is', async () => {
  const model = await binary(binaryClusters(20, 15, 1));
  const { notes, ...checked } = await optimize(model);
  jest.spyOn(AroundMode.prototype, 'compileBatch').mockImplementation(() => {
    throw new RangeError('It is too large.');
  });
  const best = await optimize(model);
  expect(notesOf(best)).toMatchObject([
    {
      code: 'approximation-unchecked',
      level: 'note',
      text: expect.stringMatching(/not checked. It is too large/),
    },
  ]);
  expect({ ...best, notes }).toEqual({ ...checked, notes });
});

longFit('a weight of 2 gives the warning of a repeated row', async () => {
  const twice = Object.fromEntries(
    Object.entries(PAIRS).map(([name, column]) => [name, [...column, ...column.slice(0, 200)]]),
  );
  const weights = range(600).map((i) => (i < 200 ? 2 : 1));
  const weighted = warningOf(await optimize(await binary(PAIRS, { weights })));
  expect(weighted).toEqual(warningOf(await optimize(await binary(twice))));
});

describe('the samplers', () => {
  const { y, g } = binaryClusters(150, 2, 2);
  const spec = {
    data: { y, g: Int32Array.from(g) },
    hyper: { tau: priors.halfNormal(3) },
    covariance: (h) => covariances.independentEffects(150, h.tau),
    logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta.gather(d.g)),
  };
  const brief = { seed: 1, chains: 1, warmup: 50, draws: 100 };

  slowTest('integrate gives the shift that correcting its weights makes, and is then quiet', async () => {
    const model = await build(spec);
    const plain = await integrate(model, { seed: 1, ess: 100 });
    const exact = await integrate(model, { seed: 1, ess: 100, correct: true });
    const before = plain.summary().tau;
    const after = exact.summary().tau;
    expect([plain.status, notesOf(exact)]).toEqual(['complete', []]);
    expectClose(warningOf(plain).shift, (after.mean - before.mean) / before.sd, 0.35, 0);
  });

  slowTest.each([
    ['sample', (model) => sample(model, brief)],
    ['pathfinder', (model) => pathfinder(model, { seed: 1, draws: 100 })],
    ['advi', (model) => advi(model, { seed: 1, draws: 100, tolerance: 0.2 })],
  ])('%s warns', async (_, method) => {
    const fit = await method(await build(spec));
    expect(warningOf(fit).shift).toBeGreaterThan(0.5);
    expect(fit.warnings.join()).toMatch(/tau would be roughly [\d.]+ posterior sds? higher/);
  });

  longFit('sampling theta too leaves nothing to check', async () => {
    expect(notesOf(await sample(await build(spec), { ...brief, marginalize: false }))).toEqual([]);
  });

  longFit('the map of sids raises no alarm', async () => {
    const model = await build(posteriorSpecOf(loadCase('sids')));
    const fits = [await optimize(model), await integrate(model, { seed: 1, ess: 100 })];
    expect(fits.flatMap(notesOf)).toEqual([]);
  });
});

if (isFast) {
  longTest.each([
    ['crossed effects', { formula: 'y ~ x + (1 | g) + (1 | h)' }],
    ['REML', { reml: true }],
  ])('with %s the bias of the sd is still found', async (_, options) => {
    const { name, near, remedies } = warningOf(await optimize(await binary(PAIRS, options)));
    expect(name).toBe('sd_(Intercept)|g');
    // The expansion overstates so large a bias.
    expectClose(near, EXACT.sd, 0.25, 0);
    expect(remedies).toEqual([{ option: 'marginalize', value: false }]);
  });

  longTest('a large model is checked by the expansion, with all its directions in one batch', async () => {
    const model = await binary(binaryClusters(8000, 5, 1));
    const owners = jest.spyOn(AroundMode.prototype, 'ownersOfTerms');
    const batches = [];
    const { compileBatch } = AroundMode.prototype;
    jest.spyOn(AroundMode.prototype, 'compileBatch').mockImplementation(function (...definition) {
      const compiled = compileBatch.apply(this, definition);
      return (modes, rest) => {
        batches.push(modes.length);
        return compiled(modes, rest);
      };
    });
    const best = await optimize(model);
    expect([owners.mock.calls, batches]).toEqual([[], [4]]);
    // glmmTMB gives 0.9589, and the exact maximum is at 1.018.
    expectClose(best.hyper.sd_g, 0.9589, 1e-3, 0);
    expectClose(warningOf(best).near - best.hyper.sd_g, 1.018 - 0.9589, 0.2, 0);
  });

  test('an error that is too large for the expansion is given no size', async () => {
    const best = await optimize(await binary(binaryClusters(100, 5, 4), { reml: true }));
    expectUnmeasured(best, 'sd_(Intercept)|g');
  });

  const small = binaryClusters(30, 4, 1);
  const graph = { from: range(29), to: range(29).map((i) => i + 1) };
  async function expectErrorOf(terms, options) {
    const model = await binary(small, { formula: `y ~ ${terms}`, ...options });
    const parts = CompiledModel.partsOf(model);
    const point = new Float64Array(parts.hyper.size).fill(0.9);
    const [mode] = await solve(parts, [point], [], { goal: 'value', mode: true });
    const error = new LaplaceError(parts);
    const estimator = await error.near(mode);
    const [{ estimates }] = await estimator([mode]).finally(() => error.dispose());
    const { correction, mcse } = await checkApproximation(model, parts.hyper.unflatten(point), { seed: 1 });
    expect(correction).toBeGreaterThan(10 * mcse);
    expectClose(mean(estimates), correction, 0.2, 0);
  }

  test('the error with crossed effects is that by importance sampling', () =>
    expectErrorOf('(1 | g) + (1 | h)'));

  longTest.each([
    ['x + (1 | g)', { reml: true }],
    ['(x || g)', {}],
    ['ar1(g) + (1 | g)', {}],
    ['bym2(g)', { graph }],
    ['gp(g)', {}],
    ['gp(g) + (1 | h)', {}],
  ])('the error of %s is that by importance sampling', expectErrorOf);

  analysisTest('quadrature-mothers', 'warns that its sd is about half the exact one', async (analysis) => {
    const { formula, data, sd, sdByLaplace } = analysis;
    const best = await optimize(await binary(data, { formula }));
    expectClose(best.hyper.sd_mom, sdByLaplace, 1e-3, 0);
    expectClose(warningOf(best).near, sd, 0.06, 0);
  });

  analysisTest('quadrature-bacteria', 'is quiet about a bias of 0.15 errors', async ({ formula, data }) => {
    expect(notesOf(await optimize(await binary(data, { formula })))).toEqual([]);
  });
}
