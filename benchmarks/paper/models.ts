/** `npm run paper:models [-- name…]`: whole fits of harder models, sampled to convergence. */
import { loadCase } from '../../reference/load.js';
import { posteriorSpecOf, specOf } from '../../reference/models.js';
import { sparseClassification } from '../../reference/sparse.js';
import { ensureAdapter } from '../../scripts/software-adapter.js';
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
import { latentPlot, scatterPlot } from '../../src/report/plots.js';
import { saveFigure } from '../figure.js';
import { brief, startTable } from '../table.js';
import { timed } from '../timing.js';

interface Experiment {
  readonly spec: () => ModelSpec;
  readonly options?: SampleOptions;
  readonly backend?: 'webgpu';
  readonly show: (fit: Fit) => Promise<void> | void;
}

const COVARIATES = 1000;
const scale = priors.halfNormal(2);
const length = priors.inverseGamma(4, 2);

async function showCurve(
  name: string,
  fit: Fit,
  processes: number,
  labels: { xLabel: string; yLabel: string },
): Promise<void> {
  const { x, y } = loadCase(name).data as Record<string, number[]>;
  const { mean, sd } = await fit.latent({ hyperDraws: 100 });
  const curve = (process: number) => {
    const own = (values: number[]): number[] => values.filter((_, i) => i % processes === process);
    return { ...labels, x, mean: own(mean), sd: own(sd) };
  };
  const plots = [latentPlot({ ...curve(0), observations: x.map((at, i) => [at, y[i]]) })];
  if (processes > 1) plots.push(latentPlot({ ...curve(1), yLabel: 'noise sd', transform: Math.exp }));
  console.log(`\n${String(fit)}`);
  saveFigure(name, plots, 1);
}

const EXPERIMENTS: Record<string, Experiment> = {
  motorcycle: {
    spec: () => ({
      ...specOf(loadCase('motorcycle')),
      hyper: { alphaMean: scale, rhoMean: length, alphaScale: scale, rhoScale: length },
    }),
    options: { warmup: 300, draws: 500, init: 'pathfinder' },
    show: (fit) =>
      showCurve('motorcycle', fit, 2, { xLabel: 'time, standardised', yLabel: 'acceleration, standardised' }),
  },
  student: {
    spec: () => ({
      ...specOf(loadCase('student')),
      hyper: { alpha: scale, rho: length, nu: priors.gamma(2, 0.1), sigma: priors.halfNormal(1) },
    }),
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
  'sids-webgpu': {
    spec: () => posteriorSpecOf(loadCase('sids')),
    backend: 'webgpu',
    options: { warmup: 150, draws: 400 },
    show: (fit) => console.log(`\n${String(fit)}\n\nReference:`, loadCase('sids').posterior),
  },
};

const asked = process.argv.slice(2);
for (const name of asked.length > 0 ? asked : ['motorcycle', 'student', 'horseshoe']) {
  if (!(name in EXPERIMENTS)) throw new Error(`The experiments are: ${Object.keys(EXPERIMENTS).join(', ')}.`);
  const { spec, options, backend = 'float64', show } = EXPERIMENTS[name];
  if (backend === 'webgpu') ensureAdapter();
  const model = await createModel(spec(), { backend });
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
  const [rhat, ess] = [Math.max(...rows.map((row) => row.rhat)), Math.min(...rows.map((row) => row.essBulk))];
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
