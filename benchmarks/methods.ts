/** `npm run bench:methods [-- name…]`: the time, and the sequential batches, that each method takes to an ESS of 1,000. */
import { CASE_NAMES } from '../reference/load.js';
import { countRegression, POSTERIORS } from '../reference/posteriors.js';
import { createModel, integrate, sample, type Fit, type Model } from '../src/index.js';
import { CompiledModel } from '../src/model/model.js';
import { largest, quantile } from '../src/support/statistics.js';
import { brief, startTable } from './table.js';
import { timed } from '../src/support/timing.js';

const { disease100, sids, pk } = POSTERIORS;
const MODELS = {
  ...(CASE_NAMES.includes('disease100') && { disease100 }),
  sids,
  pk,
  counts50: () => countRegression(50),
};

/** Each turn runs every method, some of them several times, as they are short. */
const TURNS = 3;
const METHODS: Record<string, { repeats: number; fit: (model: Model, seed: number) => Promise<Fit> }> = {
  sample: { repeats: 1, fit: (model, seed) => sample(model, { seed }) },
  '256 pooled chains': {
    repeats: 1,
    fit: (model, seed) => sample(model, { seed, chains: 256, adapt: 'pooled' }),
  },
  integrate: { repeats: 5, fit: (model, seed) => integrate(model, { seed }) },
};

/** Counts batches as one thread would send them, as threads split the chains into sets. */
async function batchesOf(model: Model, method: string): Promise<number> {
  const approximation = CompiledModel.partsOf(model).approximation.current;
  const solve = approximation.solve.bind(approximation);
  let batches = 0;
  approximation.solve = (...args) => {
    batches++;
    return solve(...args);
  };
  await METHODS[method].fit(model, 1).finally(() => model.dispose());
  return batches;
}

const median = (values: number[]): number => quantile(Float64Array.from(values).sort(), 0.5);

const asked = process.argv.slice(2);
const printRow = startTable(
  '     model',
  '           method',
  'batches',
  'seconds',
  'least bulk ESS',
  'seconds to 1,000',
  "ESS a second, over sample's",
);
for (const [name, spec] of Object.entries(MODELS)) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  const model = await createModel(spec(), { backend: 'float64' });
  const runs = Object.keys(METHODS).map((): { seconds: number; ess: number }[] => []);
  for (let turn = 0; turn < TURNS; turn++)
    for (const [i, { repeats, fit }] of Object.values(METHODS).entries())
      for (let repeat = 0; repeat < repeats; repeat++) {
        const [result, ms] = await timed(() => fit(model, runs[i].length + 1));
        const ess = -largest(Object.values(result.summary()).map(({ essBulk }) => -essBulk));
        runs[i].push({ seconds: ms / 1000, ess });
      }
  model.dispose();
  const rates = runs.map((own) => median(own.map(({ seconds, ess }) => ess / seconds)));
  for (const [i, method] of Object.keys(METHODS).entries())
    printRow(
      name,
      method,
      await batchesOf(await createModel(spec(), { backend: 'float64', threads: 1 }), method),
      brief(median(runs[i].map(({ seconds }) => seconds))),
      brief(median(runs[i].map(({ ess }) => ess))),
      brief(1000 / rates[i]),
      brief(rates[i] / rates[0]),
    );
}
