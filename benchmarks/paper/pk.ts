/** The population pharmacokinetic model: NUTS on the Laplace marginal against NUTS on everything. */
import { loadCase } from '../../reference/load.js';
import { posteriorSpecOf } from '../../reference/models.js';
import { createModel, sample, type Fit } from '../../src/index.js';
import { densityPlot } from '../../src/report/plots.js';
import { saveFigure } from '../figure.js';
import { brief, startTable } from '../table.js';
import { timed } from '../../src/support/timing.js';

const model = await createModel(posteriorSpecOf(loadCase('pk')), { backend: 'float64' });
const runs: [Fit, number][] = [];
for (const marginalize of [true, false]) {
  await sample(model, { marginalize, seed: 0, warmup: 50, draws: 50 });
  runs.push(await timed(() => sample(model, { marginalize, seed: 1 })));
}

const columns = ['Laplace', 'joint'].flatMap((method) => [`${method} mean ± sd`, 'bulk ESS', 'ESS / s']);
const printRow = startTable('     ', ...columns);
const names = Object.keys(runs[0][0].draws);
for (const name of names) {
  const cells = runs.flatMap(([fit, ms]) => {
    const { mean, sd, essBulk } = fit.summary()[name];
    return [`${mean.toFixed(3)} ± ${sd.toFixed(3)}`, brief(essBulk), brief((1000 * essBulk) / ms)];
  });
  printRow(name, ...cells);
}
for (const [fit, ms] of runs)
  console.log(`${fit.method}: ${brief(ms / 1000)} s, ${fit.divergences} divergences`, fit.warnings);
saveFigure(
  'pk',
  names.map((name) => densityPlot(name, ...runs.map(([fit]) => fit.draws[name].flat()))),
  2,
);
