/** `npm start`: fits the disease map, sudden infant deaths in the counties of North Carolina (Cressie 1991). */
import { timed } from '../benchmarks/timing.js';
import { withProgressBar } from '../src/cli/terminal.js';
import { formatTable } from '../src/draws/table.js';
import { createModel, optimize, sample } from '../src/index.js';
import { diseaseMap } from './disease/model.js';

console.log('North Carolina SIDS: Poisson counts with a Matérn 3/2 log risk (rho in units of 100 km)');
const [model, compileMs] = await timed(() => createModel(diseaseMap));
console.log(`Backend: ${model.backend} (${model.device}). Compiled in ${compileMs.toFixed(0)} ms.`);

const [best, optimizeMs] = await timed(() => optimize(model));
if (best.status !== 'converged') throw new Error(best.message);
const rows = Object.entries(best.hyper).map(([name, value]) => [
  name,
  value.toFixed(4),
  best.standardErrors[name].toFixed(4),
]);
console.log(
  `\nPosterior mode, in ${optimizeMs.toFixed(0)} ms. The log marginal there is ${best.logMarginal.toFixed(6)}.`,
);
console.log(formatTable([['', 'estimate', 'std. error'], ...rows]));

const [fit, sampleMs] = await timed(() =>
  withProgressBar('Sampling', (onProgress) =>
    sample(model, { warmup: 500, draws: 1000, seed: 1, onProgress }),
  ),
);
console.log(
  `\nPosterior, from 4 chains of 500 + 1,000 in ${(sampleMs / 1000).toFixed(1)} s.\n${String(fit)}`,
);
model.dispose();
