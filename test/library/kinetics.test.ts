import { loadCase } from '../../reference/load.js';
import { pkByRungeKutta, specOf } from '../../reference/models.js';
import { gradient } from '../../src/autodiff/tape.js';
import { covariances, likelihoods, oneCompartment, optimize, rungeKutta } from '../../src/index.js';
import { isDouble, longTest, openDevice, slowTest, tolerance } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { build, expectMarginal, marginalOf } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

test.each([0, 2 ** -22, -(2 ** -22)])(
  'the closed form and its derivatives hold at k1 = k2 + %d',
  async (gap) => {
    const t = 2;
    const k = 1.5;
    const f = (k2) => oneCompartment(t, 1, k, k2);
    const first = (x) => gradient(f, x);
    const second = (x) => gradient(first, x);
    const [actual] = await runCompiled(
      await openDevice(),
      (x) => [f(x), first(x), second(x), gradient(second, x)],
      [[k - gap]],
    );
    // Derivative j of k ∫₀ᵗ e^(−k(t − s) − k₂s) ds, to first order in the gap.
    const expected = range(4).map(
      (j) => (-1) ** j * k * Math.exp(-k * t) * (t ** (j + 1) / (j + 1) + (gap * t ** (j + 2)) / (j + 2)),
    );
    expectClose(actual, expected, tolerance.op);
  },
);

test('the closed form holds with rates far apart, and with a drug already present', async () => {
  const [actual] = await runCompiled(await openDevice(), (k) => [oneCompartment(10, 3, k, k.reverse(), 2)], [
    [200, 0.25],
  ]);
  const slow = Math.exp(-2.5);
  expectClose(actual, [(600 / 199.75) * slow + 2 * slow, (0.75 / 199.75) * slow], tolerance.op);
});

test('Runge–Kutta is of fourth order, with time in the equation', async () => {
  const error = (steps) => (x) => [
    rungeKutta((t, [y]) => [y.mul(t)], [x], { from: 1, to: 2.5, steps })[0].sub(Math.exp(2.625)),
  ];
  const device = await openDevice();
  const [[coarse]] = await runCompiled(device, error(8), [[1]]);
  const [[fine]] = await runCompiled(device, error(16), [[1]]);
  expect(Math.abs(Math.log2(coarse / fine) - 4)).toBeLessThan(0.5);
});

// A software adapter takes minutes to compile many steps, and float32 does not need them.
const STEPS = isDouble ? 400 : 24;

longTest("Runge–Kutta gives the closed form's marginal and gradient on pk", async () => {
  const reference = loadCase('pk');
  const [point] = reference.points;
  const logLikelihood = pkByRungeKutta(STEPS);
  expectMarginal(
    await marginalOf({ ...specOf(reference), logLikelihood }, point.hyper),
    point.logMarginal,
    point.gradient,
  );
});

slowTest('Michaelis–Menten elimination, which has no closed form, is fitted', async () => {
  const patients = 12;
  const times = [0.5, 1, 2, 3, 4, 6];
  const truth = { logMax: 0.7, logHalf: 1, tau: 0.2, sigma: 0.1 };
  const patient = Int32Array.from(range(patients * times.length), (i) => i / times.length);
  const time = Array.from(patient, (_, i) => times[i % times.length]);
  // Evenly spread, with mean 0 and sd tau.
  const effects = range(patients).map((i) => ((i - 5.5) * truth.tau) / Math.sqrt(143 / 12));
  // The exact solution is implicit: Km log(C₀/C) + C₀ − C = Vmax t.
  const exact = time.map(
    (t, i) =>
      range(200).reduce(
        ([low, high]) => {
          const c = (low + high) / 2;
          return Math.exp(truth.logHalf) * Math.log(10 / c) + 10 - c >
            Math.exp(truth.logMax + effects[patient[i]]) * t
            ? [c, high]
            : [low, c];
        },
        [0, 10],
      )[0],
  );
  const model = await build({
    data: { patient, time, y: likelihoods.normal.simulate(exact, truth.sigma, { seed: 2 }) },
    hyper: { logMax: {}, logHalf: {}, tau: { lower: 0 }, sigma: { lower: 0 } },
    covariance: (h) => covariances.independentEffects(patients, h.tau),
    logLikelihood(theta, h, d) {
      const most = theta.add(h.logMax).exp().gather(d.patient);
      const [c] = rungeKutta((_, [x]) => [most.mul(x).div(x.add(h.logHalf.exp())).neg()], [10], {
        to: d.time,
        steps: 6,
      });
      return likelihoods.normal(d.y, c, h.sigma);
    },
  });
  const fit = await optimize(model, { starts: 1 });
  expect(fit.message ?? fit.status).toBe('converged');
  for (const name of Object.keys(truth))
    expect(Math.abs(fit.hyper[name] - truth[name])).toBeLessThan(3 * fit.standardErrors[name]);
  expect(fit.standardErrors.logMax).toBeLessThan(0.15);
});
