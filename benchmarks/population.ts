/**
 * `npm run bench:population [-- backend copies]`: single precision on theoph, repeated to 60,000 patients. NUTS cuts its
 * step size if steps are rejected, so this takes the same leapfrog steps from posterior draws in both precisions.
 */
import { loadCase } from '../reference/load.js';
import { repeatedPatients, specOf } from '../reference/models.js';
import { ensureAdapter } from '../scripts/software-adapter.js';
import { cholesky, dot, lowerTimes, moved, upperTimes } from '../src/algorithms/vectors.js';
import { createModel, optimize, type BackendName } from '../src/index.js';
import { normals, randomStream } from '../src/support/random.js';
import { mean, variance } from '../src/support/statistics.js';
import { brief, startTable } from './table.js';

const backend = (process.argv[2] ?? 'webgpu') as BackendName;
const copies = Number(process.argv[3] ?? 5000);
const DRAWS = 6;
/** In posterior sds. NUTS settles near the first, and would have to fall to the second if noise rejected its steps. */
const STEP_SIZES = [0.8, 0.01];

if (backend === 'webgpu' && !ensureAdapter()) throw new Error('Node found no WebGPU adapter.');
const theoph = loadCase('theoph');
const one = await createModel(specOf(theoph), { backend: 'float64' });
const best = await optimize(one);
const { names, values } = best.covariance;
const root = cholesky(values.map((row, i) => Float64Array.from(row.slice(0, i + 1), (x) => x / copies)));
const centre = Float64Array.from(names, (name) => best.hyper[name]);
const many = await createModel(specOf(repeatedPatients(theoph, copies)), { backend });

/** The log density and its gradient where the posterior is standard normal. One copy in float64 gives the exact ones. */
async function densities(isExact: boolean, positions: Float64Array[]) {
  const proposals = positions.map((z) => {
    const h = moved(centre, 1, lowerTimes(root, z));
    return Object.fromEntries(names.map((name, i) => [name, h[i]]));
  });
  const times = isExact ? copies : 1;
  return (await (isExact ? one : many).marginal(proposals)).map(({ logMarginal, gradient }) => ({
    value: times * logMarginal,
    slope: upperTimes(
      root,
      Float64Array.from(names, (name) => times * gradient[name]),
    ),
  }));
}

const random = randomStream(1);
const [starts, momenta] = [0, 1].map(() =>
  Array.from({ length: DRAWS }, () => normals(random, names.length)),
);
const printRow = startTable(
  '       backend',
  'error: worst',
  'sd',
  ...STEP_SIZES.map((size) => `accepted at ${size}`),
);
const exact = await densities(true, starts);
for (const isExact of [true, false]) {
  const before = await densities(isExact, starts);
  const accepted: number[] = [];
  for (const size of STEP_SIZES) {
    const halfway = momenta.map((p, i) => moved(p, size / 2, before[i].slope));
    const after = await densities(
      isExact,
      starts.map((z, i) => moved(z, size, halfway[i])),
    );
    const gains = after.map(({ value, slope }, i) => {
      const p = moved(halfway[i], size / 2, slope);
      return value - dot(p, p) / 2 - (before[i].value - dot(momenta[i], momenta[i]) / 2);
    });
    accepted.push(mean(gains.map((gain) => Math.min(1, Math.exp(gain)))));
  }
  const errors = before.map(({ value }, i) => value - exact[i].value);
  const spread = [Math.max(...errors.map(Math.abs)), Math.sqrt(variance(errors))].map(brief);
  printRow(isExact ? 'float64' : backend, ...spread, ...accepted.map((share) => share.toFixed(3)));
}
console.log(many.device);
for (const model of [one, many]) model.dispose();
