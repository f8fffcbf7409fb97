/** All that the report and the command show of a hand-written model's observations, from one set of simulations. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import type { Residuals } from '../regression/prediction/residuals.js';
import { correctionFor } from './correction.js';
import { fittedValues, type FittedValues } from './fitted.js';
import type { Observations } from './observations.js';
import {
  axesOf,
  checkAmong,
  type Axes,
  type PredictiveCheck,
  type PredictiveCheckOptions,
} from './predictive-check.js';
import { replicatesOf, USUAL_DRAWS } from './replicates.js';
import { residualsAmong } from './residuals.js';

/** What needs no simulation. */
export interface Fitted extends FittedValues, Axes {
  readonly observations: Observations;
}

export interface Simulated {
  readonly residuals: Required<Residuals>;
  /** If there is something to bin. */
  readonly check?: PredictiveCheck;
}

export async function fittedFor(
  parts: ModelParts,
  observations: Observations,
  subject: Optimum | Fit,
  options: PredictiveCheckOptions & { readonly hyperDraws?: number },
): Promise<Fitted> {
  const { hyperDraws, seed } = options;
  const axes = axesOf(parts, observations, options);
  return {
    observations,
    ...axes,
    ...(await fittedValues(parts, observations, subject, { hyperDraws, seed })),
  };
}

export async function simulatedFor(
  parts: ModelParts,
  fitted: Fitted,
  subject: Optimum | Fit,
  options: PredictiveCheckOptions,
): Promise<Simulated> {
  const { draws = USUAL_DRAWS, seed = Fit.contentsOf(subject)?.seed ?? 1, onProgress } = options;
  const drawing = { draws, seed, signal: untilDisposed(parts, options.signal), onProgress };
  const { observations, population, along } = fitted;
  const correction = options.correction && correctionFor(options.correction, observations, population);
  const replicates = await replicatesOf(parts, observations, subject, drawing);
  return {
    residuals: await residualsAmong(parts, replicates, fitted, drawing),
    check: along && checkAmong(replicates, { ...fitted, along }, options, correction),
  };
}
