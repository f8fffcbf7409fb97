/** The time of one gradient against the number of hyperparameters, with automatic and with analytic derivatives. */
import * as Plot from '@observablehq/plot';
import * as tf from '@tensorflow/tfjs';
import { MODELS } from '../../reference/models.js';
import { sparseClassification } from '../../reference/sparse.js';
import type { Derivatives } from '../../src/autodiff/likelihood.js';
import { trace } from '../../src/autodiff/tape.js';
import { createModel } from '../../src/index.js';
import { approximationOf } from '../../src/laplace/schedule/approximation.js';
import type { DenseParts } from '../../src/model/compiled/parts.js';
import { CompiledModel } from '../../src/model/model.js';
import { saveFigure } from '../figure.js';
import { brief, startTable } from '../table.js';
import { interleavedTimes } from '../../src/support/timing.js';

/** The Bernoulli logit by hand. Everything else in the method is shared, so only the derivatives differ. */
function analytic(y: number[]): Derivatives {
  const weights = (theta: tf.Tensor): tf.Tensor => theta.sigmoid().mul(theta.neg().sigmoid());
  return {
    score: (theta) => tf.tensor(y, theta.shape).sub(theta.sigmoid()),
    curvature: (theta) => weights(theta).reshape([-1, 1, 1]),
    traceGradients: (theta, h, A) => [
      A.reshape(theta.shape).mul(weights(theta)).mul(theta.sigmoid().sub(0.5)),
      h.zerosLike(),
    ],
    directGradient: (_, h) => h.zerosLike(),
  };
}

const printRow = startTable(
  'hyperparameters',
  'automatic ms',
  'analytic ms',
  'ratio',
  'gap between gradients',
);
const points: { count: number; ms: number; derivatives: string }[] = [];
for (const count of [2, 8, 32, 128, 512, 1536]) {
  const data = sparseClassification(100, count);
  const hyper = { lambda: { shape: [count] }, eta1: { fixed: 0.1 }, eta2: { fixed: 0.01 } };
  const model = await createModel({ ...MODELS.skim, data, hyper }, { backend: 'float64' });
  const parts = CompiledModel.partsOf(model) as DenseParts;
  const byHand = trace(() =>
    approximationOf({ ...parts.problem, derivatives: analytic(data.y) }, parts.backend.device, {}),
  );
  const proposal = { hyper: parts.hyper.flatten('h', { lambda: Array<number>(count).fill(1) }) };
  const calls = [parts.approximation.current, byHand].map(
    (solver) => () => solver.solve([proposal], { goal: 'gradient' }),
  );
  const [[first], [second]] = await Promise.all(calls.map((call) => call()));
  const gap = Math.max(...first.gradient.map((value, i) => Math.abs(value - second.gradient[i])));
  const times = await interleavedTimes(calls, 2000);
  printRow(count, ...[...times, times[0] / times[1]].map(brief), gap.toExponential(0));
  points.push(...['automatic', 'analytic'].map((derivatives, i) => ({ count, ms: times[i], derivatives })));
  model.dispose();
  byHand.dispose();
}

const series = { x: 'count', y: 'ms', stroke: 'derivatives' };
const labels = points.slice(-2).map((point, i) =>
  Plot.text([point], {
    x: 'count',
    y: 'ms',
    fill: 'derivatives',
    text: 'derivatives',
    dx: -44,
    dy: 14 * i - 4,
  }),
);
saveFigure('skim', [
  {
    width: 560,
    height: 300,
    marginBottom: 42,
    style: { fontSize: '12px' },
    x: { type: 'log', label: 'hyperparameters' },
    y: { label: 'ms per value and gradient', zero: true, grid: true },
    marks: [Plot.line(points, series), Plot.dot(points, series), ...labels],
  },
]);
