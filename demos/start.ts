/** `npm start`: fits the disease map, sudden infant deaths in the counties of North Carolina (Cressie 1991). */
import { formatTable } from '../src/support/printing.js';
import { timed } from '../src/support/timing.js';
import { createModel, integrate, optimize } from '../src/index.js';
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

const [fit, integrateMs] = await timed(() => integrate(model, { seed: 1 }));
console.log(`\nPosterior, in ${integrateMs.toFixed(0)} ms.\n${String(fit)}`);
model.dispose();
