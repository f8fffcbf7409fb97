/** The table without each of its shortcuts and solvers, on a model and a backend where that one is in use. */
import { loadCase } from '../../reference/load.js';
import { repeatedPatients, specOf } from '../../reference/models.js';
import { DENSE_SOLVERS } from '../../src/laplace/schedule/algebras/dense.js';
import { SHORTCUTS } from '../../src/laplace/schedule/table.js';
import { CompiledModel } from '../../src/model/model.js';
import { backend, longTest } from '../support/backend.js';
import { build, expectMarginal } from '../support/models.js';

function caseOf(name, copies) {
  const reference = loadCase(name);
  const [{ hyper, logMarginal, gradient, mode }] = reference.points;
  if (!copies)
    return { spec: specOf(reference), hyper, logMarginal, gradient, start: mode.map((x) => 0.99 * x) };
  const scaled = Object.fromEntries(Object.entries(gradient).map(([key, x]) => [key, copies * x]));
  return {
    spec: specOf(repeatedPatients(reference, copies)),
    hyper,
    logMarginal: copies * logMarginal,
    gradient: scaled,
  };
}

const IN_USE = {
  warmStart: ['float64', 'sids'],
  conjugateSteps: ['float64', 'motorcycle'],
  sketch: ['float64', 'classifier500'],
  oneTriangle: ['float64', 'sids'],
  longSums: ['webgpu', 'theoph', 40],
  float32Corrections: ['webgpu', 'cbpp'],
  'sqrt-w': ['float64', 'sids'],
  'sqrt-k': ['float64', 'student'],
  lu: ['float64', 'cbpp'],
};

const nameOf = (entry) => entry.name ?? entry;

test('each has a case', () =>
  expect([...SHORTCUTS, ...DENSE_SOLVERS].map(nameOf)).toEqual(Object.keys(IN_USE)));

for (const [name, [where, ...model]] of Object.entries(IN_USE)) {
  if (where !== backend) continue;
  longTest(`the answers stand without ${name}`, async () => {
    const { spec, hyper, logMarginal, gradient, start } = caseOf(...model);
    const partsIn = (built) => CompiledModel.partsOf(built).approximation.current.schedule.parts.length;
    const list = DENSE_SOLVERS.includes(name) ? DENSE_SOLVERS : SHORTCUTS;
    const at = list.findIndex((entry) => nameOf(entry) === name);
    const [deleted] = list.splice(at, 1);
    const without = await build(spec).finally(() => list.splice(at, 0, deleted));
    expect(partsIn(without)).toBeLessThan(partsIn(await build(spec)));
    expectMarginal(await without.marginal(hyper), logMarginal, gradient);
    if (start && where === 'float64')
      expectMarginal(await without.marginal(hyper, { start }), logMarginal, gradient);
  });
}
