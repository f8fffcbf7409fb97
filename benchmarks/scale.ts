/** `npm run bench:scale`: growth with the number of patients, the steps of an ODE, and the size of sparse fields. */
import { execFileSync } from 'node:child_process';
import { fieldSpecOf } from '../reference/fields.js';
import { FIELD_CASE_NAMES, loadCase, loadFieldCase } from '../reference/load.js';
import { pkByRungeKutta, repeatedPatients, specOf } from '../reference/models.js';
import { createModel, type FieldModelSpec, type ModelSpec } from '../src/index.js';
import { brief, startTable } from './table.js';
import { medianTime, timed } from '../src/support/timing.js';

async function measure(
  spec: ModelSpec | FieldModelSpec,
  h: object,
): Promise<{ cells: string[]; logMarginal: number }> {
  const [model, compileMs] = await timed(() => createModel(spec as ModelSpec, { backend: 'float64' }));
  const call = () => model.marginal(h as Record<string, number>);
  const [{ logMarginal }, firstMs] = await timed(call);
  const cells = [compileMs, firstMs, await medianTime(call, 2000), process.resourceUsage().maxRSS / 1024].map(
    brief,
  );
  model.dispose();
  return { cells, logMarginal };
}

const COLUMNS = ['createModel ms', 'first call ms', 'marginal ms', 'peak process MB'];

/** A reference case, or a volatility model of so many days. */
function sparseCase(name: string): [FieldModelSpec, object] {
  if (FIELD_CASE_NAMES.includes(name))
    return [fieldSpecOf(loadFieldCase(name)), loadFieldCase(name).points[0].hyper];
  const y = Array.from(
    { length: Number(name) },
    (_, t) => Math.exp(Math.sin(t / 40) / 2) * Math.sin(t * t + 1),
  );
  return [fieldSpecOf({ model: 'volatility', data: { y }, points: [] }), { beta: -0.4, sd: 0.8, phi: 0.98 }];
}

// Each sparse case has a process of its own, so that the peak is its own too.
if (process.argv[2]) {
  const { cells, logMarginal } = await measure(...sparseCase(process.argv[2]));
  console.log(cells.join(' '));
  process.exit(Number.isFinite(logMarginal) ? 0 : 1);
}

const printSparse = startTable('case, or days of an AR(1)', ...COLUMNS);
const LARGE = ['insteval', 'lattice100', 'lattice316'].filter((name) => FIELD_CASE_NAMES.includes(name));
for (const name of [...LARGE, '10000', '100000', '1000000']) {
  const output = execFileSync(process.execPath, [...process.execArgv, process.argv[1], name], {
    encoding: 'utf8',
  });
  printSparse(name, ...output.trim().split(' '));
}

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
