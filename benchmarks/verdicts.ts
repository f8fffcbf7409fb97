/** `npm run bench:verdicts`: the record of checkApproximation against joint NUTS and quadrature. */
import { POSTERIORS } from '../reference/posteriors.js';
import { binaryGroups, exactPosteriorMean, twoModes, type SmallGroups } from '../reference/small-groups.js';
import { checkApproximation, createModel, sample, type ModelSpec } from '../src/index.js';
import { brief, startTable } from './table.js';
import { timed } from '../src/support/timing.js';

const MODELS: Record<string, { spec: ModelSpec } | SmallGroups> = {
  sids: { spec: POSTERIORS.sids() },
  pk: { spec: POSTERIORS.pk() },
  sleepstudy: { spec: POSTERIORS.sleepstudy() },
  '50 groups of 30 binary': binaryGroups(50, 30, 1),
  '100 groups of 1 binary': binaryGroups(100, 1, 3),
  '100 groups of 2 binary': binaryGroups(100, 2, 3),
  '2,000 groups of 2 binary': binaryGroups(2000, 2, 3),
  '10 two-mode Cauchy groups': twoModes(10),
};

const printRow = startTable(
  '                    model',
  ' verdict',
  'moves most',
  'estimated shift',
  '  true shift',
  'k of θ',
  'sampling s',
  'check s',
);
for (const [name, problem] of Object.entries(MODELS)) {
  const model = await createModel(problem.spec, { backend: 'float64' });
  const [fit, samplingMs] = await timed(() => sample(model, { seed: 1, warmup: 500, draws: 500 }));
  const [{ verdict, shifts, conditional }, checkMs] = await timed(() =>
    checkApproximation(model, fit, { seed: 1 }),
  );
  const [worst, { shift, mcse }] = Object.entries(shifts).sort(
    ([, a], [, b]) => Math.abs(b.shift) - Math.abs(a.shift),
  )[0];
  const own = fit.summary()[worst];
  const truth =
    'exact' in problem
      ? { mean: exactPosteriorMean(problem), mcse: 0 }
      : (await sample(model, { seed: 1, warmup: 500, draws: 1000, marginalize: false })).summary()[worst];
  const withError = (value: number, error: number): string => `${value.toFixed(2)} ± ${error.toFixed(2)}`;
  const trueShift = withError((truth.mean - own.mean) / own.sd, Math.hypot(own.mcse, truth.mcse) / own.sd);
  printRow(
    name,
    verdict,
    worst,
    withError(shift, mcse),
    trueShift,
    conditional.paretoK.toFixed(2),
    brief(samplingMs / 1000),
    brief(checkMs / 1000),
  );
  model.dispose();
}
