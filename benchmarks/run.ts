/** `npm run bench`. With `--full`, a software adapter is given the large cells too. */
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { loadCase } from '../reference/load.js';
import { specOf } from '../reference/models.js';
import { ensureAdapter } from '../scripts/software-adapter.js';
import { createModel } from '../src/index.js';
import { errorsOf, measure } from './gpu-against-cpu.js';
import { brief, startTable } from './table.js';
import { medianTime, timed } from './timing.js';

const { full } = parseArgs({ options: { full: { type: 'boolean' } } }).values;

const CASES = ['sids', 'classifier500', 'classifier1000', 'motorcycle', 'skim', 'theoph'];
const SIZES = [16, 64, 256, 1024];
const BATCHES = [1, 16, 256];
/** Limits on n³ × batch, which keep a cell to seconds. */
const MOST_WORK = { anywhere: 2 ** 34, software: 2 ** 26 };

console.log(`CPU: ${cpus()[0].model}, Node ${process.versions.node}`);
console.log('\nOne cold value and gradient on float64');
const printCase = startTable('          case', '   n', 'createModel ms', 'marginal ms', 'error in value');
for (const name of CASES) {
  const reference = loadCase(name);
  const [{ hyper, logMarginal }] = reference.points;
  const [model, compileMs] = await timed(() => createModel(specOf(reference), { backend: 'float64' }));
  const ms = await medianTime(() => model.marginal(hyper as Record<string, number>), 1500);
  const error = Math.abs((await model.marginal(hyper as Record<string, number>)).logMarginal - logMarginal);
  printCase(name, model.latentSize, brief(compileMs), brief(ms), error.toExponential(0));
  model.dispose();
}

const adapter = ensureAdapter() ? (await measure('webgpu', 2, 1)).device : undefined;
const isSoftware = adapter?.includes('software') ?? false;
console.log(
  `\nGPU against CPU, in ms per proposal. Adapter: ${adapter ?? 'none found, so the GPU columns are empty'}`,
);
if (isSoftware) console.log('A software adapter runs on the CPU. Its times say nothing about a real GPU.');
const printCell = startTable(
  '   n',
  'batch',
  'float64',
  'webgpu',
  'CPU / GPU',
  'error in value',
  'in gradient',
  'compile float64',
  'compile webgpu',
);
for (const n of SIZES) {
  for (const batch of BATCHES.filter((size) => size * n ** 3 <= MOST_WORK.anywhere)) {
    const cpu = await measure('float64', n, batch);
    if (!adapter || (isSoftware && !full && batch * n ** 3 > MOST_WORK.software)) {
      printCell(n, batch, brief(cpu.msPerProposal), '', '', '', '', brief(cpu.compileMs));
      continue;
    }
    const gpu = await measure('webgpu', n, batch);
    const times = [cpu.msPerProposal, gpu.msPerProposal, cpu.msPerProposal / gpu.msPerProposal].map(brief);
    const errors = Object.values(errorsOf(gpu, cpu)).map((error) => error.toExponential(0));
    printCell(n, batch, ...times, ...errors, brief(cpu.compileMs), brief(gpu.compileMs));
  }
}
