/** `npm run bench:scale`: growth with the number of patients, and with the steps of an ODE. */
import { loadCase } from '../reference/load.js';
import { pkByRungeKutta, repeatedPatients, specOf } from '../reference/models.js';
import { createModel, type ModelSpec } from '../src/index.js';
import { brief, startTable } from './table.js';
import { medianTime, timed } from './timing.js';

async function measure(spec: ModelSpec, h: object): Promise<{ cells: string[]; logMarginal: number }> {
  const [model, compileMs] = await timed(() => createModel(spec, { backend: 'float64' }));
  const call = () => model.marginal(h as Record<string, number>);
  const [{ logMarginal }, firstMs] = await timed(call);
  const cells = [compileMs, firstMs, await medianTime(call, 2000), process.resourceUsage().maxRSS / 1024].map(
    brief,
  );
  model.dispose();
  return { cells, logMarginal };
}

const COLUMNS = ['createModel ms', 'first call ms', 'marginal ms', 'peak process MB'];

const theoph = loadCase('theoph');
const printPatients = startTable('patients', ...COLUMNS, 'error per copy');
for (const copies of [1, 100, 1000]) {
  const { cells, logMarginal } = await measure(
    specOf(repeatedPatients(theoph, copies)),
    theoph.points[0].hyper,
  );
  printPatients(
    12 * copies,
    ...cells,
    Math.abs(logMarginal / copies - theoph.points[0].logMarginal).toExponential(0),
  );
}

const pk = loadCase('pk');
const printSteps = startTable('Runge–Kutta steps', ...COLUMNS, 'error against the closed form');
for (const steps of [25, 100, 400]) {
  const { cells, logMarginal } = await measure(
    { ...specOf(pk), logLikelihood: pkByRungeKutta(steps) },
    pk.points[0].hyper,
  );
  printSteps(steps, ...cells, Math.abs(logMarginal - pk.points[0].logMarginal).toExponential(0));
}
