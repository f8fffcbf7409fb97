/** Each observation's prediction as a function of θ and h: for its own subject, or for the population. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf } from '../../kernels/memory.js';
import { inUserOrder } from '../fit/delta-method.js';
import { valuesOverDraws } from '../fit/derive.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { checkSameData, solveOptimum } from '../fit/subject.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { Theta } from '../model/spec/field.js';
import { heldIn } from '../refits/simulation/simulator.js';
import { withDerived } from '../regression/prediction/parameters.js';
import type { Named } from '../regression/terms/term.js';
import { mean } from '../support/statistics.js';
import { broadcast, fill } from '../trace/primitives.js';
import { callsIn, parametersOf, type Call } from '../library/likelihoods/calls.js';
import { centreOf } from '../library/likelihoods/means.js';
import { byObservation, type Observations } from './observations.js';
import { VARIANCES } from '../library/likelihoods/variances.js';

/** A flat field or a smooth keeps its values, which are the population's, as its coefficients are under REML. */
export function atPriorMean({ spec, problem }: ModelParts, theta: Theta, h: Named, d: Named): Theta {
  if (!problem.layout) return broadcast(spec.mean?.(h, d) ?? 0, [problem.latentSize]);
  const held = new Set(heldIn(problem));
  const fields: Record<string, Tensor> = {};
  let start = 0;
  for (const [name, shape] of problem.layout) {
    fields[name] = held.has(start) ? (theta as Named)[name] : fill(0, shape);
    start += sizeOf(shape);
  }
  return fields;
}

export function predictor(
  parts: ModelParts,
  observations: Observations,
  { population = false, isLink = false },
): (theta: Theta, h: Named, d: Named) => Tensor {
  const centres = observations.calls.map(centreOf);
  function predicted(call: Call, i: number): Tensor {
    const parameters = parametersOf(call);
    return isLink ? parameters[centres[i].location] : centres[i].mean(parameters);
  }
  return (theta, h, d) => {
    const used = population ? atPriorMean(parts, theta, h, d) : theta;
    const { calls } = callsIn(() => parts.spec.logLikelihood(used, h, d));
    return byObservation(observations, calls.map(predicted));
  };
}

/** Each observation's variance about its own subject's mean. */
function varianceOf(parts: ModelParts, observations: Observations): ReturnType<typeof predictor> {
  function variance(call: Call): Tensor {
    const parameters = parametersOf(call);
    const mean = centreOf(call).mean(parameters);
    return VARIANCES[call.name as keyof typeof VARIANCES](mean, parameters);
  }
  return (theta, h, d) => {
    const { calls } = callsIn(() => parts.spec.logLikelihood(theta, h, d));
    return byObservation(observations, calls.map(variance));
  };
}

export interface FittedValues {
  readonly population: number[];
  readonly individual: number[];
  /** Of an observation, given the latent values. */
  readonly variance: number[];
}

/** The means with no intervals: at an optimum's mode, or averaged over a fit's draws. */
export async function fittedValues(
  parts: ModelParts,
  observations: Observations,
  subject: Optimum | Fit,
  options: { readonly seed?: number; readonly hyperDraws?: number; readonly signal?: AbortSignal } = {},
): Promise<FittedValues> {
  const predictors = [
    predictor(parts, observations, { population: true }),
    predictor(parts, observations, { population: false }),
    varianceOf(parts, observations),
  ];
  const define = (theta: Theta, h: Named, d: Named): Tensor[] => predictors.map((each) => each(theta, h, d));
  const draws = await withDerived(parts, define, options.signal, async (derived) => {
    if (!Fit.contentsOf(subject))
      return derived.valuesAt([
        inUserOrder(parts, await solveOptimum(parts, subject as Optimum, options.signal)),
      ]);
    checkSameData(parts, subject as Fit);
    return (await valuesOverDraws(parts, derived, subject as Fit, options)).map(({ values }) => values);
  });
  const averaged = (output: number): number[] =>
    observations.rows.map(({ isUnclaimed }, row) =>
      isUnclaimed ? NaN : mean(draws.map((values) => values[output][row])),
    );
  return { population: averaged(0), individual: averaged(1), variance: averaged(2) };
}
