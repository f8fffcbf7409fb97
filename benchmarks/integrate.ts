/** `npm run bench:integrate [-- name…]`: the record of `integrate` against long runs of NUTS. */
import { CASE_NAMES } from '../reference/load.js';
import { POSTERIORS } from '../reference/posteriors.js';
import { createModel, integrate, sample, type Fit } from '../src/index.js';
import { largest, mean } from '../src/support/statistics.js';
import { brief, startTable } from './table.js';
import { timed } from '../src/support/timing.js';

const SEEDS = 10;

/** These two have gradients that take many times as long as the others'. */
const lengthsFor = (name: string) =>
  ['motorcycle', 'student'].includes(name) ? { warmup: 200, draws: 600 } : { warmup: 500, draws: 2500 };

const asked = process.argv.slice(2);
const printRow = startTable(
  '      model',
  'hyperparameters',
  'complete',
  'evaluations',
  'seconds',
  'worst error in sds',
  'rms error in MCSEs',
  "NUTS's divergences",
);
for (const [name, spec] of Object.entries(POSTERIORS)) {
  if (asked.length > 0 ? !asked.includes(name) : name === 'disease100' && !CASE_NAMES.includes(name))
    continue;
  const model = await createModel(spec(), { backend: 'float64' });
  const runs: [Fit, number][] = [];
  for (let seed = 1; seed <= SEEDS; seed++) runs.push(await timed(() => integrate(model, { seed })));
  const complete = runs.map(([fit]) => fit).filter(({ status }) => status === 'complete');
  const long =
    complete.length > 0
      ? await sample(model, { seed: 1, targetAcceptance: 0.9, ...lengthsFor(name) })
      : undefined;
  const truth = long?.summary() ?? {};
  const errors = complete.flatMap((fit) =>
    Object.entries(fit.summary()).map(([key, row]) => {
      const error = Math.abs(row.mean - truth[key].mean);
      return { inSds: error / truth[key].sd, inMcses: error / Math.hypot(row.mcse, truth[key].mcse) };
    }),
  );
  printRow(
    name,
    Object.keys(runs[0][0].draws).length,
    `${complete.length} of ${SEEDS}`,
    brief(mean(runs.map(([fit]) => fit.approximation?.evaluations ?? NaN))),
    brief(mean(runs.map(([, ms]) => ms / 1000))),
    long ? largest(errors.map(({ inSds }) => inSds)).toFixed(2) : '',
    long ? Math.sqrt(mean(errors.map(({ inMcses }) => inMcses ** 2))).toFixed(2) : '',
    long?.divergences ?? '',
  );
  model.dispose();
}
