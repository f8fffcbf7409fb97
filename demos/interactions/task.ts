import { optimize, type Model } from '../../src/index.js';
import type { Note } from '../../src/support/notes/note.js';
import { sum } from '../../src/support/statistics.js';
import type { Task } from '../shell/task.js';
import { COVARIATES, sparseInteractions } from './model.js';

export interface InteractionsState {
  readonly relevance: number[];
  readonly effects: { name: string; mean: number; sd: number; truth: number }[];
  readonly notes: Note[];
}

const KEPT = 4;
const PLANTED: Record<string, number> = { x1: 3, x2: -3, 'x1 × x2': 1 };

/** A coefficient is a contrast of the latent function at corners of the unit cube. */
async function effectOf(
  model: Model,
  lambda: number[],
  covariates: number[],
): Promise<InteractionsState['effects'][number]> {
  const corners = covariates.reduce(
    (all: number[][]) =>
      all.flatMap((signs) => [
        [...signs, 1],
        [...signs, -1],
      ]),
    [[]],
  );
  const x = corners.map((signs) =>
    Array.from({ length: COVARIATES }, (_, j) => signs[covariates.indexOf(j)] ?? 0),
  );
  const weights = corners.map((signs) => signs.reduce((product, sign) => (product * sign) / 2, 1));
  const { mean, covariance = [] } = await model.latent({ lambda }, { at: { x }, covariance: true });
  const contrast = (values: number[]): number => sum(values.map((value, i) => value * weights[i]));
  const name = covariates.map((j) => `x${j + 1}`).join(' × ');
  return {
    name,
    mean: contrast(mean),
    sd: Math.sqrt(Math.max(0, contrast(covariance.map(contrast)))),
    truth: PLANTED[name] ?? 0,
  };
}

export const interactions: Task<null, InteractionsState> = async (_, { open, show, stage, announce }) => {
  const model = await open(sparseInteractions);
  const start = Array<number>(COVARIATES).fill(0.05);
  announce((await model.marginal({ lambda: start }, { gradient: false })).logMarginal);
  show({ relevance: start });
  const { hyper, notes } = await optimize(model, {
    starts: 1,
    standardErrors: false,
    ...stage('Optimising 200 hyperparameters'),
  });
  const relevance = hyper.lambda as unknown as number[];
  show({ relevance, notes });

  stage('Estimating the effects');
  const kept = [...relevance.keys()]
    .sort((i, j) => relevance[j] - relevance[i])
    .slice(0, KEPT)
    .sort((i, j) => i - j);
  const terms = [
    ...kept.map((i) => [i]),
    ...kept.flatMap((i) => kept.filter((j) => j > i).map((j) => [i, j])),
  ];
  show({ effects: await Promise.all(terms.map((covariates) => effectOf(model, relevance, covariates))) });
};
