/** `npm run bench:lags`: how near fits come to the truth, on simulated studies whose lag varies by subject. */
import { POPULATIONS, populationSpec } from '../reference/dosing-models.js';
import { laggedStudy, TRUTH } from '../reference/lagged-study.js';
import { createModel, optimize, type Optimum } from '../src/index.js';
import { mean, variance } from '../src/support/statistics.js';
import { startTable } from './table.js';

const STUDIES = 30;

const fits: Optimum[] = [];
for (let seed = 1; seed <= STUDIES; seed++) {
  const model = await createModel(populationSpec(POPULATIONS['warfarin-random-lag'], laggedStudy(seed)));
  const best = await optimize(model);
  model.dispose();
  if (best.status === 'converged') fits.push(best);
}
const jumping = fits.filter(({ notes }) => notes.some(({ code }) => code === 'marginal-not-smooth'));
console.log(`Of ${STUDIES} fits, ${fits.length} converged, and ${jumping.length} did so across jumps.`);
const printRow = startTable('parameter', 'mean z', 'sd of z', 'covered at 95%');
for (const [name, truth] of Object.entries(TRUTH)) {
  const z = fits.map(
    ({ hyper, standardErrors }) => (Number(hyper[name]) - truth) / Number(standardErrors[name]),
  );
  printRow(
    name,
    mean(z).toFixed(2),
    Math.sqrt(variance(z)).toFixed(2),
    z.filter((each) => Math.abs(each) < 1.96).length,
  );
}
