import { checkApproximation, derive, type FieldModel, type FitCheck, type Latent } from '../../src/index.js';
import type { Sampled } from '../shell/results.js';
import { posteriorOf } from '../shell/sampling.js';
import type { Task } from '../shell/task.js';
import { diseaseMap, neighbourMap, START } from './model.js';

export interface DiseaseState extends Sampled {
  readonly risk: Latent;
  readonly isPosterior: boolean;
  readonly check: FitCheck;
  readonly bym2: Partial<Sampled> & { readonly risk?: Pick<Latent, 'mean' | 'sd'> };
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

  const byNeighbours = (await open(neighbourMap)) as FieldModel;
  let bym2: DiseaseState['bym2'] = {};
  const second = await posteriorOf(byNeighbours, {
    stage,
    show: (change) => show({ bym2: (bym2 = { ...bym2, ...change }) }),
  });
  const { logRisk } = await derive(
    byNeighbours,
    second,
    ({ county }, h) => ({ logRisk: county.add(h.mean) }),
    {
      hyperDraws: 1000,
      ...stage('Mapping the risk by neighbours'),
    },
  );
  show({
    bym2: { ...bym2, risk: { mean: logRisk.estimate as number[], sd: logRisk.standardError as number[] } },
  });
};
