/** Real dosing records, against models that were written dose by dose and against nlmixr2. */
import { dosingFits, recordsOf } from '../../reference/dosing-fits.js';
import { POPULATIONS, populationSpec } from '../../reference/dosing-models.js';
import { optimize } from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { build } from '../support/models.js';

const FITS = dosingFits();
const modelOf = async ({ name, data }, options) =>
  build(populationSpec(POPULATIONS[name], await recordsOf(data)), options);

if (FITS.length === 0) test.todo('NOT RUN: fits of real dosing records. EXTERNAL_DOSING names their folder.');

for (const fit of FITS) {
  const { name, laplace, nlmixr2 } = fit;

  longTest(`${name} has FOCEi's objective with the Gauss–Newton curvature`, async () => {
    const { logMarginal } = await (
      await modelOf(fit, { curvature: 'gauss-newton' })
    ).marginal(nlmixr2.estimates);
    // nlmixr2 takes the slopes in a lag by differences.
    expect(Math.abs(logMarginal - nlmixr2.logLikelihood)).toBeLessThan(laplace ? 1e-3 : 0.1);
  });

  longTest(`${name} is fitted with default options`, async () => {
    const model = await modelOf(fit);
    const best = await optimize(model);
    expect(best.status).toBe('converged');
    // The values with a wide tolerance were worked out with a fixed number of steps, and the last has only FOCEi's.
    const isExact = laplace?.tolerance <= 1e-4;
    const { estimates } = laplace ?? nlmixr2;
    for (const [key, value] of Object.entries(estimates))
      expect(Math.abs(best.hyper[key] - value) / best.standardErrors[key]).toBeLessThan(
        isExact ? 0.03 : laplace ? 0.2 : 1,
      );
    if (isExact) expect(Math.abs(best.logMarginal - laplace.logMarginal)).toBeLessThan(laplace.tolerance);
    else expect(best.logMarginal).toBeGreaterThanOrEqual((await model.marginal(estimates)).logMarginal);
  });
}
