/** A likelihood that is just one call to the library's has that one's mean, variance, support and simulator. */
import type { Tensor } from '@tensorflow/tfjs';
import { inputNode } from '../../graph/build.js';
import { underlying, uniformValue } from '../../graph/node.js';
import { callsIn, parametersOf, type Call } from '../../library/likelihoods/calls.js';
import { centreOf } from '../../library/likelihoods/means.js';
import { VARIANCES } from '../../library/likelihoods/variances.js';
import { fill, map, reshape } from '../../trace/primitives.js';
import { nodeOf, Traced } from '../../trace/traced.js';

/** Two outcomes, which no likelihood would give as constants of its own. */
const TRIAL_OUTCOMES = [1.0000123, 1.0000456];

function callAt(y: number, termsOf: (y: Tensor) => Tensor): Call | undefined {
  const standIn = inputNode([1]);
  const { calls, terms } = callsIn(
    () => termsOf(fill(y, [1])),
    (shape) => reshape(new Traced(standIn), shape),
  );
  const isSole = calls.length === 1 && underlying(nodeOf(terms)) === standIn;
  return isSole && uniformValue(calls[0].y) === y ? calls[0] : undefined;
}

/** `termsOf` is for one row. Its call must be of y itself, with arguments that do not depend on y. Call it within a trace. */
export function soleCallIn(termsOf: (y: Tensor) => Tensor): Call | undefined {
  const [first, second] = TRIAL_OUTCOMES.map((y) => callAt(y, termsOf));
  if (!first || !second || !(first.name in VARIANCES)) return undefined;
  const isSame = Object.entries(first.parameters).every(([name, node]) => second.parameters[name] === node);
  return isSame ? first : undefined;
}

/** Of the outcome itself, which for trials is the count. */
export function momentsOf(call: Call): { mean: Tensor; variance: Tensor } {
  const parameters = parametersOf(call);
  const mean = centreOf(call).mean(parameters);
  const variance = VARIANCES[call.name as keyof typeof VARIANCES](mean, parameters);
  const trials = parameters.trials as Tensor | undefined;
  if (!trials) return { mean, variance };
  return { mean: mean.mul(trials), variance: map('scale', variance, trials.square()) };
}
