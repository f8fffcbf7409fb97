import { optimize, predict, type Optimum, type Prediction } from '../../src/index.js';
import { mean } from '../../src/support/statistics.js';
import type { Task } from '../shell/task.js';
import { processOn, START } from './model.js';
import { SIDE, survey, type Places } from './simulate.js';

export interface KrigingInput {
  readonly points: number;
  readonly neighbours: number;
}

interface Score {
  readonly where: string;
  readonly count: number;
  /** These two are root mean squares, and so are equal if the sd is right. */
  readonly error: number;
  readonly sd: number;
  readonly coverage: number;
}

export interface KrigingState {
  /** The cells' centres along either axis. Maps run along y first. */
  readonly centres: number[];
  readonly truth: number[];
  readonly places: Places;
  readonly optimum: Optimum;
  readonly seconds: number;
  readonly map: Pick<Prediction, 'mean' | 'sd'>;
  readonly scores: Score[];
}

const CELLS = 80;

const rootMeanSquare = (values: readonly number[]): number => Math.sqrt(mean(values.map((x) => x * x)));

function scoreOf(where: string, truth: readonly number[], predicted: Prediction): Score {
  const { lower, upper } = predicted;
  return {
    where,
    count: truth.length,
    error: rootMeanSquare(truth.map((value, i) => predicted.mean[i] - value)),
    sd: rootMeanSquare(predicted.sd),
    coverage: mean(truth.map((value, i) => Number(lower[i] <= value && value <= upper[i]))),
  };
}

export const kriging: Task<KrigingInput, KrigingState> = async (
  { points, neighbours },
  { open, show, stage, announce },
) => {
  stage('Simulating');
  const { data, heldOut, truthAt } = survey(points);
  const centres = Array.from({ length: CELLS }, (_, i) => (SIDE * (i + 0.5)) / CELLS);
  const grid = { x: centres.flatMap((x) => centres.map(() => x)), y: centres.flatMap(() => centres) };
  show({ centres, truth: truthAt(grid), places: data });

  const model = await open(processOn(data, neighbours));
  announce((await model.marginal(START, { gradient: false })).logMarginal);
  const started = performance.now();
  const optimum = await optimize(model, { starts: [START], ...stage('Optimising') });
  show({ optimum, seconds: (performance.now() - started) / 1000 });
  if (optimum.status !== 'converged') return;

  const map = await predict(model, optimum, { at: grid, ...stage('Predicting the map') });
  show({ map: { mean: map.mean, sd: map.sd } });
  const scores: Score[] = [];
  for (const [where, at] of Object.entries(heldOut)) {
    const predicted = await predict(model, optimum, { at, ...stage('Predicting the held-out points') });
    scores.push(scoreOf(where, truthAt(at), predicted));
  }
  show({ scores });
};
