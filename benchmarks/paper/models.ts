/** `npm run paper:models [-- name…]`: whole fits of harder models, sampled to convergence. */
import { loadCase } from '../../reference/load.js';
import { POSTERIORS } from '../../reference/posteriors.js';
import { sparseClassification } from '../../reference/sparse.js';
import {
  covariances,
  createModel,
  likelihoods,
  priors,
  sample,
  type Fit,
  type ModelSpec,
  type SampleOptions,
} from '../../src/index.js';
import { bandPlot, scatterPlot } from '../../src/report/plots.js';
import { bandOf } from '../../src/support/normal.js';
import { saveFigure } from '../figure.js';
import { brief, startTable } from '../table.js';
import { timed } from '../../src/support/timing.js';

interface Experiment {
  readonly spec: () => ModelSpec;
  readonly options?: SampleOptions;
  readonly show: (fit: Fit) => Promise<void> | void;
}

const COVARIATES = 1000;

async function showCurve(
  name: string,
  fit: Fit,
  processes: number,
  labels: { xLabel: string; yLabel: string },
): Promise<void> {
  const { x, y } = loadCase(name).data as Record<string, number[]>;
  const { mean, sd } = await fit.latent({ hyperDraws: 100 });
  const rows = [...x.keys()].sort((a, b) => x[a] - x[b]);
  const band = bandOf(mean, sd);
  const curve = (process: number, transform = (f: number): number => f) => {
    const own = (values: readonly number[]): number[] =>
      rows.map((row) => transform(values[row * processes + process]));
    return {
      ...labels,
      x: rows.map((row) => x[row]),
      mean: own(band.mean),
      lower: own(band.lower),
      upper: own(band.upper),
    };
  };
  const plots = [bandPlot({ ...curve(0), observations: x.map((at, i) => [at, y[i]]) })];
  if (processes > 1) plots.push(bandPlot({ ...curve(1, Math.exp), yLabel: 'noise sd' }));
  console.log(`\n${String(fit)}`);
  saveFigure(name, plots, 1);
}

const EXPERIMENTS: Record<string, Experiment> = {
  motorcycle: {
    spec: POSTERIORS.motorcycle,
    options: { warmup: 300, draws: 500, init: 'pathfinder' },
    show: (fit) =>
      showCurve('motorcycle', fit, 2, { xLabel: 'time, standardised', yLabel: 'acceleration, standardised' }),
  },
  student: {
    spec: POSTERIORS.student,
    options: { warmup: 500, draws: 1000 },
    show: (fit) => showCurve('student', fit, 1, { xLabel: 'x', yLabel: 'y' }),
  },
  horseshoe: {
    spec: () => ({
      data: sparseClassification(60, COVARIATES),
      hyper: { tau: priors.halfNormal(0.01), lambda: { prior: priors.halfCauchy(1), shape: [COVARIATES] } },
      // The regularised horseshoe, with a slab of sd 3.
      covariance: (h, a, b) =>
        covariances
          .linear(
            a.x,
            b.x,
            h.lambda
              .mul(h.tau)
              .pow(-2)
              .add(1 / 9)
              .rsqrt(),
          )
          .add(4),
      logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta),
    }),
    options: { warmup: 400, draws: 2500 },
    show(fit) {
      const medians = Object.values(fit.summary())
        .slice(1)
        .map(({ median }, i): [number, number] => [i, Math.log10(median)]);
      saveFigure('horseshoe', [
        { ...scatterPlot(medians, 'covariate', 'log₁₀ of the median local scale'), width: 760, height: 260 },
      ]);
    },
  },
};

const asked = process.argv.slice(2);
for (const name of asked.length > 0 ? asked : Object.keys(EXPERIMENTS)) {
  if (!(name in EXPERIMENTS)) throw new Error(`The experiments are: ${Object.keys(EXPERIMENTS).join(', ')}.`);
  const { spec, options, show } = EXPERIMENTS[name];
  const model = await createModel(spec(), { backend: 'float64' });
  const [fit, ms] = await timed(() => sample(model, { seed: 1, ...options }));
  const rows = Object.values(fit.summary());
  const printRow = startTable(
    '      model',
    'hyperparameters',
    'seconds',
    'worst R-hat',
    'least bulk ESS',
    'divergences',
    'solver failures',
  );
  const rhat = Math.max(...rows.map((row) => row.rhat));
  const ess = Math.min(...rows.map((row) => row.essBulk));
  printRow(
    name,
    rows.length,
    brief(ms / 1000),
    rhat.toFixed(3),
    brief(ess),
    fit.divergences,
    fit.solverFailures,
  );
  console.log(fit.warnings);
  await show(fit);
  model.dispose();
}
