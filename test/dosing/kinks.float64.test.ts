/** A lag that varies by subject: several modes, modes on a kink, and a log marginal that jumps. */
import { POPULATIONS, populationSpec } from '../../reference/dosing-models.js';
import { amountAt, laggedStudy, TRUTH } from '../../reference/lagged-study.js';
import { dosing, fields, likelihoods, loadFit, optimize, predict, saveFit } from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

const TIMES = [1, 2, 3];

/** One subject, whose lag is all that varies. */
function lagSpec(levels) {
  const records = dosing([{ time: 0, amt: 100 }, ...TIMES.map((time, i) => ({ time, dv: levels[i] }))]);
  return {
    hyper: { logLag: {} },
    latent: () => ({ u: fields.independent(1, 0.6) }),
    logLikelihood: ({ u }, h) =>
      likelihoods.normal(
        records.observed,
        records.linear({ lag: u.add(h.logLag).exp(), ka: 1, cl: 0.1, v: 1 })[1],
        4,
      ),
  };
}

/** The local maxima of its density over a fine grid of lags, highest first. */
function modesByGrid(levels, logLag) {
  const psi = (lag) =>
    -sum(TIMES.map((time, i) => (levels[i] - amountAt(time - lag, 1, 0.1)) ** 2)) / 32 -
    (Math.log(lag) - logLag) ** 2 / 0.72;
  const lags = range(30_000).map((i) => 0.2 + i * 1e-4);
  return lags
    .filter((lag) => psi(lag) > Math.max(psi(lag - 1e-4), psi(lag + 1e-4)))
    .sort((a, b) => psi(b) - psi(a));
}

const lagAt = async (model, logLag, options) =>
  Math.exp((await model.latent({ logLag }, options)).mean[0] + logLag);

test('a subject is kept on its best mode, which a climb from zero misses', async () => {
  const levels = [50, 30, 85];
  const logLag = 0.4;
  const [best, other] = modesByGrid(levels, logLag);
  expectClose(await lagAt(await build(lagSpec(levels)), logLag), best, 2e-4);
  expectClose(await lagAt(await build(lagSpec(levels), { curvature: 'hessian' }), logLag), other, 2e-4);
});

test('a mode on a kink is found, where the Hessian has no answer', async () => {
  const levels = [-10, 63, 80];
  expectClose(modesByGrid(levels, 0), [1], 1e-4);
  expectClose(await lagAt(await build(lagSpec(levels)), 0), 1, 1e-3);
  const plain = await (await build(lagSpec(levels), { curvature: 'hessian' })).marginal({ logLag: 0.1 });
  expect(plain).toMatchObject({ logMarginal: NaN, message: expect.stringMatching(/kink/) });
});

longTest('a fit that names no curvature opens with the Hessian, as it was made', async () => {
  const spec = lagSpec([20, 70, 80]);
  const model = await build(spec, { curvature: 'hessian' });
  const text = await saveFit(model, await optimize(model, { starts: [{ logLag: -0.2 }] }));
  expect(text).not.toMatch(/curvature"/);
  const loaded = await loadFit(text, spec);
  expect(loaded.model.description.notes.map(({ code }) => code)).not.toContain('gauss-newton');
  loaded.model.dispose();
});

longTest('where the log marginal jumps, the fit says so, and finds the truth', async () => {
  const model = await build(populationSpec(POPULATIONS['warfarin-random-lag'], laggedStudy(2)));
  const best = await optimize(model, { log: true });
  expect(best.status).toBe('converged');
  expect(best.message).toMatch(/jumps near the estimates, as a subject's mode meets a kink/);
  expect(best.log.at(-1).code).toBe('across-jumps');
  for (const [name, value] of Object.entries(TRUTH))
    expect(Math.abs(best.hyper[name] - value) / best.standardErrors[name]).toBeLessThan(3);
  // With many levels each, a typical value is known about as well as a mean of 30.
  expectClose(best.standardErrors.lcl, best.hyper.ecl / Math.sqrt(30), 0.2, 0);
  expect((await predict(model, best)).mean.every(Number.isFinite)).toBe(true);
});
