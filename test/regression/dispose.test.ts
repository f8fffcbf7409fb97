/** What is asked of a fit stops when its model is disposed of, on a copy in float64 too. */
import { coefficients, derive, integrate, predict, residuals } from '../../src/index.js';
import { slowTest } from '../support/backend.js';
import { fitted, GROUPED } from '../support/formulas.js';

const { x, g, counts } = GROUPED;
const OPTIONS = { formula: 'y ~ x + (1 | g)', data: { x, g, y: counts }, likelihood: 'poisson' };

const DISPOSED = /has been disposed of/;

const whole = (theta) => ({ effects: theta.g });

slowTest.each([
  ['predict', 1, (model, best, options) => predict(model, best, options)],
  ['predict', 3, (model, best, options) => predict(model, best, { ...options, scale: 'observation' })],
  ['coefficients', 1, (model, best, options) => coefficients(model, best, options)],
  ['derive', 3, (model, best, options) => derive(model, best, whole, options)],
])('%s takes no step after step %i of 3, in which the model was disposed of', async (_, last, ask) => {
  const { model, best } = await fitted(OPTIONS);
  const steps = [];
  function onProgress({ completed }) {
    steps.push(completed);
    if (completed === last) model.dispose();
  }
  await expect(ask(model, best, { onProgress })).rejects.toThrow(DISPOSED);
  expect(steps.at(-1)).toBe(last);
});

slowTest('calls on a fit reject, though some need no solve', async () => {
  const { model } = await fitted(OPTIONS);
  const fit = await integrate(model, { seed: 1 });
  const calls = [
    coefficients(model, fit),
    predict(model, fit),
    residuals(model, fit),
    derive(model, fit, whole),
  ];
  model.dispose();
  for (const { reason } of await Promise.allSettled(calls)) expect(reason?.message).toMatch(DISPOSED);
});
