/** `npm run bench [-- --json file]`: every backend over n and batch size, NUTS's gradients, many fits at once, large models, and the adapter's accuracy. */
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { packageFile } from '../kernels/host.js';
import { hasHardwareAdapter } from '../kernels/webgpu/connect.js';
import { CASE_NAMES, loadCase } from '../reference/load.js';
import { posteriorSpecOf } from '../reference/models.js';
import { ensureAdapter } from '../scripts/software-adapter.js';
import { cellRows, crossoverOf } from '../src/doctor/cells.js';
import { gridOfCells, measureCell, type Cell } from '../src/doctor/gpu-against-cpu.js';
import { createModel, sample, type BackendName } from '../src/index.js';
import { medianTime, timed } from '../src/support/timing.js';
import { checkOnWebGpu, checkRows, type Check } from './accuracy.js';
import { LARGE_MODELS, largeModelRows, measureLargeModels, type LargeModel } from './large-models.js';
import { MANY_FITS, manyFitsRows, measureManyFits, type ManyFits } from './many-fits.js';
import { brief, startTable } from './table.js';

const { json } = parseArgs({ options: { json: { type: 'string', default: 'benchmark.json' } } }).values;

function nativeBackends(): BackendName[] {
  if (packageFile('@tensorflow/tfjs-node')) return ['tensorflow'];
  console.log('tfjs-node is not installed, and is left out. To add it: npm run setup:tfjs-node');
  return [];
}

const host = `${cpus()[0].model}, ${cpus().length} cores, Node ${process.versions.node}`;
console.log(host);

const sids = loadCase('sids');
const [model, compileMs] = await timed(() => createModel(posteriorSpecOf(sids), { backend: 'float64' }));
const [fit, sampleMs] = await timed(() => sample(model, { warmup: 500, draws: 500, seed: 1 }));
const typical = fit.draws.alpha[0]
  .slice(0, 20)
  .map((alpha, i) => ({ alpha, rho: fit.draws.rho[0][i], mean: fit.draws.mean[0][i] }));
const callEach = async (): Promise<void> => {
  for (const h of typical) await model.marginal(h);
};
// The two take turns, and the best of each counts. NUTS is timed from the end of warm-up, whose gradients are not recorded.
let coldMs = Infinity;
let warmMs = Infinity;
for (let turn = 0; turn < 5; turn++) {
  coldMs = Math.min(coldMs, (await medianTime(callEach, 1000)) / typical.length);
  let first = 0;
  let last = 0;
  let gradients = 0;
  await sample(model, {
    chains: 1,
    warmup: 200,
    draws: 300,
    seed: 2,
    onDraw({ sampler }) {
      last = performance.now();
      if (first) gradients += sampler.leapfrogs;
      else first = last;
    },
  });
  warmMs = Math.min(warmMs, (last - first) / gradients);
}
const nuts = {
  compileMs,
  coldMs,
  warmMs,
  seconds: sampleMs / 1000,
  essPerSecond: (1000 * Math.min(...Object.values(fit.summary()).map(({ essBulk }) => essBulk))) / sampleMs,
};
const columns = [
  'createModel ms',
  'cold marginal ms',
  'gradient in NUTS ms',
  '4 × (500 + 500) s',
  'least ESS / s',
];
startTable('sids on float64', ...columns)('', ...Object.values(nuts).map(brief));

const withWebGpu = ensureAdapter();
const others = nativeBackends();
const cells: Cell[] = [];
for (const [n, batch] of gridOfCells(2 ** 32)) cells.push(await measureCell(n, batch, withWebGpu, others));
const [headings, ...rows] = cellRows(cells);
console.log(`\nA Gaussian process classifier, in ms per cold value and gradient.\n${crossoverOf(cells)}`);
const printRow = startTable(...headings.map((heading) => heading.padStart(4)));
for (const row of rows) printRow(...row);

const manyFits: ManyFits[] = [];
for (const genes of [16, 256, 2048])
  manyFits.push(
    ...(await measureManyFits(genes, [
      ...(withWebGpu ? ['webgpu' as const] : []),
      ...(genes <= 256 ? others : []),
    ])),
  );
const [manyHeadings, ...manyRows] = manyFitsRows(manyFits);
console.log(`\n${MANY_FITS}`);
const printMany = startTable(...manyHeadings);
for (const row of manyRows) printMany(...row);

const largeModels: LargeModel[] = [];
for (const rows of [25_000, 100_000, 500_000])
  largeModels.push(...(await measureLargeModels(rows, withWebGpu)));
const [largeHeadings, ...largeRows] = largeModelRows(largeModels);
console.log(`\n${LARGE_MODELS}`);
const printLarge = startTable(
  ...largeHeadings.map((heading) => heading.padStart(heading === 'backend' ? 19 : 7)),
);
for (const row of largeRows) printLarge(...row);

// A software adapter takes minutes over the large cases.
const largest = (await hasHardwareAdapter()) ? Infinity : 300;
const referenceCases: Check[] = [];
for (const name of withWebGpu ? CASE_NAMES : []) {
  const reference = loadCase(name);
  if (reference.points[0].mode.length <= largest) referenceCases.push(await checkOnWebGpu(name, reference));
}
if (withWebGpu) {
  const [checkHeadings, ...checks] = checkRows(referenceCases);
  const printCheck = startTable(...checkHeadings);
  for (const row of checks) printCheck(...row);
}
writeFileSync(
  json,
  `${JSON.stringify({ host, sids: nuts, cells, manyFits, largeModels, referenceCases }, undefined, 2)}\n`,
);
console.log(`\nWrote ${json}`);
