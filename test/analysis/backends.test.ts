/** Degrees of freedom, means and quadrature, whichever backend found the fit. */
import { anova, marginalMeans, optimize, regression } from '../../src/index.js';
import { fitted } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose } from '../support/numbers.js';
import { expectRows, PEERS } from '../support/peers.js';

const { data, cases, quadrature } = PEERS;

test("a normal model's tests and means are R's", async () => {
  const expected = cases.find(({ model }) => model.formula === 'y ~ C + (1 | g)');
  const { model, best } = await fitted({ ...expected.model, data });
  expectRows(best.printout.coefficients, expected.coefficients, 0.01, 0.1);
  expectRows(await anova(model, best), expected.type3, 0.01, 0.1);
  expectRows((await marginalMeans(model, best, expected.options)).contrasts, expected.contrasts, 0.01, 0.1);
});

test('quadrature is in double precision', async () => {
  const best = await optimize(await build(regression({ ...quadrature.model, data })), { quadrature: 25 });
  expectClose([best.logMarginal, best.hyper.sd_g], [quadrature.logMarginal, quadrature.sd], 1e-5);
});
