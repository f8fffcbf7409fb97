/** The variance of a mixed model's outcome, on the link scale, in three parts (Nakagawa, Johnson and Schielzeth 2017). */
import { moved } from '../../algorithms/vectors.js';
import { weightedMean } from '../../library/extents.js';
import { IDENTITY } from '../../library/links.js';
import { UNKNOWN_LINK } from '../../model/spec/description.js';
import type { HyperSpec, HyperValues } from '../../model/spec/types.js';
import { shownP } from '../../support/printing.js';
import { sum } from '../../support/statistics.js';
import { listOf } from '../../support/words.js';
import { Places, SLOT } from '../distribution/places.js';
import type { FormulaModel } from '../formula-model.js';
import type { LatentTerm } from '../terms/term.js';
import { heterogeneityOf, type Heterogeneity } from './heterogeneity.js';

type Values = HyperValues<HyperSpec>;

export interface Shares {
  /** The intraclass correlation: the groups' share of what the fixed effects leave. With known variances, this is I². */
  readonly icc: number;
  /** Nakagawa's: the share of all the variance that the fixed effects have, and that they and the groups have. */
  readonly marginalR2: number;
  readonly conditionalR2: number;
  readonly variances: { readonly fixed: number; readonly groups: number; readonly residual: number };
  /** With known variances. */
  readonly heterogeneity?: Heterogeneity;
}

export const valuesIn = (hyper: Values, key: string): number[] => [hyper[key] as number | number[][]].flat(2);

/** Why a model has no such shares, if it has none. */
export function obstacleTo({ main, predictors, response, isNoiseless }: FormulaModel): string | undefined {
  const others = main.terms.filter(({ effects }) => !effects).map(({ text }) => text);
  if (others.length > 0) return `it has ${listOf(others)}, and they are defined for group terms alone`;
  if (response.outcome.categories?.isNominal) return 'each of its categories has a link scale of its own';
  if (isNoiseless) return 'its group terms stand for the noise too';
  if (response.outcome.whyNoLinkVariance) return response.outcome.whyNoLinkVariance;
  if (response.outcome.isInflated) return 'extra zeros have no variance on the link scale';
  const { link, linkVariance, lacks, needs } = response.outcome;
  if (!linkVariance && (lacks?.variance || needs?.observation.length || link.name === UNKNOWN_LINK))
    return "its likelihood's variance on the link scale is not known";
  return predictors.get('dispersion')?.terms.length ? 'its dispersion has latent terms' : undefined;
}

/** The mean over the rows of zᵀΣz. */
function varianceOfTerm({ effects }: LatentTerm, hyper: Values): number {
  if (!effects) return 0;
  const sd = valuesIn(hyper, effects.sd);
  const given = effects.correlation ? valuesIn(hyper, effects.correlation) : undefined;
  const correlation = (i: number, j: number): number => given?.[i * sd.length + j] ?? Number(i === j);
  return sum(
    effects.moments().flatMap((row, i) => row.map((moment, j) => moment * sd[i] * sd[j] * correlation(i, j))),
  );
}

interface Residual {
  /** The variance, as a function of the likelihood's dispersion. */
  readonly at: (hyper: Values) => (spread: number) => number;
  /** How that was chosen, unless it is plain. */
  readonly words?: string;
}

function residualOf({ response: { outcome, data } }: FormulaModel): Residual {
  const { link, linkVariance } = outcome;
  if (linkVariance) return { at: () => linkVariance.of, words: linkVariance.words };
  const mean = weightedMean(data.y, data.weights ?? data.y.map(() => 1));
  const from =
    (convert: (mean: number, variance: number) => number): Residual['at'] =>
    (hyper) => {
      const u = new Places(outcome).vectorOf(link.apply(mean), hyper);
      return (spread) => convert(...outcome.moments(u.with(SLOT.dispersion, Math.log(spread)), 1));
    };
  if (link === IDENTITY) return { at: from((_, variance) => variance) };
  const atMean = `at the outcome's mean of ${Number(mean.toPrecision(4))}`;
  if (link.name === 'log')
    return {
      at: from((own, variance) => Math.log1p(variance / own ** 2)),
      words: `that of the log of a log-normal like it, ${atMean}`,
    };
  return {
    at: from((_, variance) => variance / link.slope(link.apply(mean)) ** 2),
    words: `that by the delta method, ${atMean}`,
  };
}

/** A term with a group for each row of a discrete outcome is more noise. */
const noiseTerms = ({ main, rows, response }: FormulaModel): LatentTerm[] =>
  main.terms.filter(
    ({ grouping }) => response.outcome.isDiscrete && grouping?.levels.keys.length === rows.frame.rows,
  );

/** The choices behind the shares, in sentences. */
export function conventionsOf(formulas: FormulaModel): string[] {
  const { words } = residualOf(formulas);
  const noise = noiseTerms(formulas).map(({ text }) => text);
  const hasSlopes = formulas.main.terms.some(({ effects }) => effects?.names.join() !== '(Intercept)');
  const { response, predictors, knownVariances } = formulas;
  const sentences: string[] = [];
  if (words)
    sentences.push(
      `On the ${response.outcome.link.name} scale, an observation's variance is taken as ${words}.`,
    );
  if (noise.length > 0) sentences.push(`${listOf(noise)} counts as noise.`);
  if (hasSlopes || (predictors.has('dispersion') && !knownVariances))
    sentences.push('These take the average of a variance that differs by row.');
  return sentences;
}

const weightsOf = ({ response: { data } }: FormulaModel): Float64Array => data.weights ?? data.y.map(() => 1);

/** The sample variance of Xβ. */
function varianceOfFixed(formulas: FormulaModel, beta: Float64Array): number {
  const weights = weightsOf(formulas);
  const fitted = formulas.main.fixed.fittedValues(beta);
  const centre = weightedMean(fitted, weights);
  const squares = fitted.map((x) => (x - centre) ** 2);
  const count = sum(weights);
  return weightedMean(squares, weights) * (count > 1 ? count / (count - 1) : 1);
}

/** The likelihood's own, averaged over the rows. */
function varianceOfNoise(formulas: FormulaModel, hyper: Values): number {
  const { predictors, response, rows } = formulas;
  const variance = residualOf(formulas).at(hyper);
  const side = predictors.get('dispersion');
  if (!side) return variance(Number(hyper[response.outcome.dispersion ?? '']));
  const beta = Float64Array.from(side.beta ? valuesIn(hyper, side.beta) : []);
  const logSpreads = moved(side.offsetAt(rows.frame), 1, side.fixed.fittedValues(beta));
  const variances = logSpreads.map((x) => variance(Math.exp(x)));
  return weightedMean(variances, weightsOf(formulas));
}

/** For a model that has no obstacle. */
export function sharesAt(formulas: FormulaModel, hyper: Values, beta: Float64Array): Shares {
  const { main, knownVariances } = formulas;
  const fixed = varianceOfFixed(formulas, beta);
  const meta = knownVariances && heterogeneityOf(formulas, knownVariances);
  const noise = noiseTerms(formulas);
  const ofTerms = (terms: readonly LatentTerm[]): number =>
    sum(terms.map((term) => varianceOfTerm(term, hyper)));
  const residual = meta?.typical ?? varianceOfNoise(formulas, hyper) + ofTerms(noise);
  const groups = ofTerms(main.terms.filter((term) => !noise.includes(term)));
  return {
    icc: groups / (groups + residual),
    marginalR2: fixed / (fixed + groups + residual),
    conditionalR2: (fixed + groups) / (fixed + groups + residual),
    variances: { fixed, groups, residual },
    ...(meta && { heterogeneity: { q: meta.q, df: meta.df, pValue: meta.pValue } }),
  };
}

/** To print. */
export function factsOfShares(
  { icc, marginalR2, conditionalR2, heterogeneity }: Shares,
  hasGroups = true,
): string[] {
  if (!heterogeneity)
    return [
      `Intraclass correlation: ${icc.toFixed(3)}. R²: ${marginalR2.toFixed(3)} marginal, ${conditionalR2.toFixed(3)} conditional`,
    ];
  const { q, df, pValue } = heterogeneity;
  return [
    `Heterogeneity: Q ${q.toFixed(2)} on ${df} df, p ${shownP(pValue)}${hasGroups ? `. I²: ${(100 * icc).toFixed(1)}%` : ''}`,
  ];
}
