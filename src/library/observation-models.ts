/** The likelihoods that `regression` and `gaussianProcess` offer, by name. */
import { familyOf } from './likelihoods/family.js';
import * as likelihoods from './likelihoods/index.js';
import { AMOUNTS } from './observation-models/amounts.js';
import { COUNTS } from './observation-models/counts.js';
import { MEASUREMENTS } from './observation-models/measurements.js';
import { PROPORTIONS } from './observation-models/proportions.js';
import type { ObservationModel } from './observation-models/record.js';

const { normal, studentT, logNormal, ...BOUNDED } = MEASUREMENTS;

/** In the order in which messages list them. */
const MODELS = { normal, studentT, logNormal, ...PROPORTIONS, ...COUNTS, ...BOUNDED, ...AMOUNTS };

export type BaseName = keyof typeof MODELS;

export const OBSERVATION_MODELS = Object.fromEntries(
  Object.entries(MODELS).map(([name, record]): [string, ObservationModel] => [name, { ...record, name }]),
) as Readonly<Record<BaseName, ObservationModel>>;

/** Each family's usual link. */
const SHORT_NAMES = {
  bernoulli: 'bernoulliLogit',
  binomial: 'binomialLogit',
  poisson: 'poissonLog',
  negativeBinomial: 'negativeBinomialLog',
  gamma: 'gammaLog',
  beta: 'betaLogit',
  weibull: 'weibullLog',
} as const;

/** These have one chance of an extra zero, or of a hurdle's zero, for all rows. */
const ZERO_INFLATED_NAMES = {
  zeroInflatedPoisson: 'poissonLog',
  zeroInflatedPoissonLog: 'poissonLog',
  zeroInflatedNegativeBinomial: 'negativeBinomialLog',
  zeroInflatedNegativeBinomialLog: 'negativeBinomialLog',
  hurdlePoisson: 'truncatedPoisson',
  hurdleNegativeBinomial: 'truncatedNegativeBinomial',
} as const;

export type LikelihoodName = BaseName | keyof typeof SHORT_NAMES | keyof typeof ZERO_INFLATED_NAMES;

export const LIKELIHOOD_NAMES = [SHORT_NAMES, MODELS, ZERO_INFLATED_NAMES].flatMap(Object.keys);

const ALIASES: Partial<Record<LikelihoodName, BaseName>> = { ...SHORT_NAMES, ...ZERO_INFLATED_NAMES };

/** The record that a name stands for, and whether the name adds extra zeros to it. */
export const baseOf = (likelihood: LikelihoodName): [record: ObservationModel, isInflated: boolean] => [
  OBSERVATION_MODELS[ALIASES[likelihood] ?? (likelihood as BaseName)],
  likelihood in ZERO_INFLATED_NAMES,
];

/** The shortest name of each likelihood that passes the test. */
export function namesWhere(test: (model: ObservationModel) => unknown): string[] {
  const shortNames = new Map<string, string>(
    Object.entries(SHORT_NAMES).map(([short, name]) => [name, short]),
  );
  return Object.entries(OBSERVATION_MODELS)
    .filter(([, model]) => test(model))
    .map(([name]) => shortNames.get(name) ?? name);
}

const NARROWEST_FIRST = ['bernoulli', 'poisson', 'beta', 'gamma', 'tweedie'] as const;

const supportOf = (name: LikelihoodName) =>
  familyOf(likelihoods[ALIASES[name] ?? (name as BaseName)]).support;

/** The usual likelihood with the narrowest support that holds these outcomes. */
export const likelihoodFor = (y: readonly number[]): LikelihoodName =>
  NARROWEST_FIRST.find((name) => y.every(supportOf(name).holds)) ?? 'normal';
