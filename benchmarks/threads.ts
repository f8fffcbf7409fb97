/** `npm run bench:threads [-- case…]`: a batch of 256 and four NUTS chains on float64, with every core and with one. */
import { CASE_NAMES, loadCase } from '../reference/load.js';
import { posteriorSpecOf, specOf } from '../reference/models.js';
import { createModel, sample } from '../src/index.js';
import { quantile } from '../src/support/statistics.js';
import { brief, startTable } from './table.js';
import { timed } from '../src/support/timing.js';

const CASES = ['sids', 'disease100', 'classifier500', 'theoph', 'pk'];
const BATCH = { size: 256, turns: 9, shortestMs: 300 };
const CHAINS = { turns: 3, options: { chains: 4, seed: 1 } };

/** The two take turns, and each pair gives a ratio, so that a change in the machine's speed cancels. */
async function compare(
  calls: readonly (() => Promise<unknown>)[],
  turns: number,
  repeats = 1,
): Promise<string[]> {
  const times = calls.map((): number[] => []);
  for (let turn = 0; turn < turns; turn++) {
    const results = [];
    for (const [i, call] of calls.entries()) {
      const [result, ms] = await timed(async () => {
        for (let repeat = 1; repeat < repeats; repeat++) await call();
        return call();
      });
      results.push(JSON.stringify(result));
      times[i].push(ms / repeats);
    }
    if (results[0] !== results[1]) throw new Error('The results depend on the number of threads.');
  }
  const sorted = (values: number[]): Float64Array => Float64Array.from(values).sort();
  const ratios = sorted(times[0].map((ms, turn) => ms / times[1][turn]));
  const [least, median, most] = [0, 0.5, 1].map((p) => quantile(ratios, p).toFixed(2));
  return [...times.map((each) => brief(quantile(sorted(each), 0.5))), median, `${least} to ${most}`];
}

const asked = process.argv.slice(2);
const printRow = startTable(
  '         case',
  '        work',
  'one thread, ms',
  'all cores, ms',
  'speed-up',
  '       range',
);
for (const name of asked.length > 0 ? asked : CASES.filter((each) => CASE_NAMES.includes(each))) {
  const reference = loadCase(name);
  const spec = reference.posterior ? posteriorSpecOf(reference) : specOf(reference);
  const models = [
    await createModel(spec, { backend: 'float64', threads: 1 }),
    await createModel(spec, { backend: 'float64' }),
  ];
  const proposals = Array.from({ length: BATCH.size }, () => reference.points[0].hyper);
  const batches = models.map((model) => () => model.marginal(proposals));
  await batches[0]();
  const repeats = Math.ceil(BATCH.shortestMs / (await timed(batches[1]))[1]);
  printRow(name, 'batch of 256', ...(await compare(batches, BATCH.turns, repeats)));
  const chains = models.map((model) => async () => (await sample(model, CHAINS.options)).draws);
  if (reference.posterior) printRow(name, 'four chains', ...(await compare(chains, CHAINS.turns)));
  for (const model of models) model.dispose();
}
