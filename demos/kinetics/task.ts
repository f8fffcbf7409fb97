import {
  optimize,
  predictiveCheck,
  type Model,
  type Optimum,
  type PredictiveCheck,
} from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import type { Context, Task } from '../shell/task.js';
import { forecastOf, type Forecast } from './forecast.js';
import { oralDoses, START } from './model.js';
import { readRegimen, type TypedRegimen } from './regimen.js';
import { studyAsCsv } from './simulate.js';

export interface KineticsInput {
  readonly typed: TypedRegimen;
  /** From an earlier run. The worker keeps nothing, so the page hands it back. */
  readonly optimum?: Optimum;
}

export interface KineticsState {
  readonly optimum: Optimum;
  readonly check: PredictiveCheck;
  readonly forecast: Forecast;
}

async function fit(model: Model, { show, stage, announce }: Context<KineticsState>): Promise<Optimum> {
  announce((await model.marginal(START, { gradient: false })).logMarginal);
  const optimum = await optimize(model, { starts: [START], ...stage('Fitting') });
  if (optimum.status !== 'converged') throw new Error(optimum.message);
  const check = await predictiveCheck(model, optimum, {
    by: 'arm',
    draws: 500,
    ...stage('Checking the fit'),
  });
  show({ optimum, check });
  return optimum;
}

export const kinetics: Task<KineticsInput, KineticsState> = async (input, context) => {
  const regimen = readRegimen(input.typed);
  const { columns } = await readTable(studyAsCsv());
  const model = await context.open(oralDoses(columns));
  const optimum = input.optimum ?? (await fit(model, context));
  context.show({ forecast: await forecastOf(regimen, model, optimum, context) });
};
