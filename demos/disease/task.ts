import { checkApproximation, type FitCheck, type Latent } from '../../src/index.js';
import type { Sampled } from '../shell/results.js';
import { posteriorOf } from '../shell/sampling.js';
import type { Task } from '../shell/task.js';
import { diseaseMap, START } from './model.js';

export interface DiseaseState extends Sampled {
  readonly risk: Latent;
  readonly isPosterior: boolean;
  readonly check: FitCheck;
}

export const disease: Task<null, DiseaseState> = async (_, context) => {
  const { open, show, stage, announce } = context;
  const model = await open(diseaseMap);
  announce((await model.marginal(START)).logMarginal);
  show({ risk: await model.latent(START) });
  const fit = await posteriorOf(model, context);
  show({ risk: await fit.latent(stage('Mapping the risk')), isPosterior: true });
  show({
    check: await checkApproximation(model, fit, {
      hyperDraws: 100,
      seed: 1,
      ...stage('Checking the approximation'),
    }),
  });
};
