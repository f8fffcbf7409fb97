/** A likelihood as the distribution of one observation, in plain numbers, for predictions and residuals. */
import type { Tensor } from '@tensorflow/tfjs';
import { sigmoid } from '../../kernels/scalar/special.js';
import { FINITE, type Support } from '../library/define.js';
import type { Named, ObservationModel } from '../library/observation-models/record.js';
import { withExtraZeros } from '../library/observation-options.js';
import type { Random } from '../support/random.js';
import { distributionOf, type Distribution } from './distribution/distribution.js';
import { Places, SLOT } from './distribution/places.js';

export { SLOT };

export interface Outcome extends ObservationModel {
  readonly isInflated: boolean;
  /** Whether the extra zeros are the only ones. */
  readonly isHurdle?: boolean;
  readonly support: Support;
  /** What u holds from `SLOT.rest` on: scalars for the other hyperparameters. */
  readonly others?: (h: Named) => Tensor[];
  /** The mean of one trial on the scale of `meanLink`. Undefined if that is just f. */
  readonly linked?: (u: Float64Array) => number;
  readonly meanReadsDispersion?: boolean;
  /** Whether the mean depends on f alone, but for any extra zeros. */
  readonly isMeanOfPredictor?: boolean;
  /** The columns at the end of u that the mean needs, and that a new observation does. */
  readonly needs?: Record<'mean' | 'observation', readonly string[]>;
  /** What a user's likelihood does not give. Its mean, its variance or its draws are then NaN. */
  readonly lacks?: Record<'mean' | 'variance' | 'simulate', boolean>;
  moments(u: Float64Array, size: number): [mean: number, variance: number];
  draw(random: Random, u: Float64Array, size: number): number;
  /** For an ordered or categorical outcome. `values` are what the data call the categories, or else their numbers from 0. */
  readonly categories?: {
    readonly labels: readonly string[];
    readonly values: readonly number[];
    /** Whether they have no order, and so no mean. Each but the first then has a predictor, from `SLOT.rest` on. */
    readonly isNominal?: boolean;
    /** Of each one's probability. */
    logits(u: Float64Array): number[];
  };
}

interface Traced extends Distribution {
  readonly places: Places;
}

/** A record is traced once, as each of many outcomes makes its spec again. */
const traced = new WeakMap<ObservationModel, Traced>();

function tracedOf(record: ObservationModel): Traced {
  let found = traced.get(record);
  if (!found) {
    const places = new Places(record);
    traced.set(record, (found = { places, ...distributionOf(record, places) }));
  }
  return found;
}

const TRIAL_PREDICTORS = [-2.1, -0.4, 0.3, 1.7];

function isInverseLink({ link }: ObservationModel, { mean, meanReads, places }: Traced): boolean {
  if (!mean || meanReads.some((place) => place !== SLOT.f)) return false;
  return TRIAL_PREDICTORS.every((f) => {
    const expected = link.invert(f);
    return Math.abs(mean(new Float64Array(places.size).with(SLOT.f, f), 1) / expected - 1) < 1e-9;
  });
}

/** A hurdle's likelihood has no zeros of its own. */
const withZero = (support: Support): Support =>
  support.holds(0)
    ? support
    : { expected: `0, or ${support.expected}`, holds: (y) => y === 0 || support.holds(y) };

export function outcomeOf(record: ObservationModel, isInflated: boolean): Outcome {
  const base = tracedOf(record);
  const { places, meanReads, callReads } = base;
  const { columns = [], support = base.support ?? FINITE } = record;
  const columnsAt = (slots: readonly number[]): string[] =>
    columns.filter(({ entry }) => slots.includes(places.slotOf(entry))).map(({ name }) => name);
  const simulated = columns.filter(({ isSimulated }) => isSimulated).map(({ entry }) => places.slotOf(entry));
  const keptShare = (u: Float64Array): number => (isInflated ? sigmoid(-u[SLOT.zero]) : 1);
  const meanOf = (u: Float64Array, size: number): number => base.mean?.(u, size) ?? NaN;
  const meanLink = (!isInflated && record.meanLink) || record.link;
  const isPlain = !isInflated && isInverseLink(record, base);
  return {
    ...(isInflated ? withExtraZeros(record) : record),
    isInflated,
    isHurdle: isInflated && !support.holds(0),
    meanLink,
    support: isInflated ? withZero(support) : support,
    others: (h) => places.others(h),
    linked: isPlain ? undefined : (u) => meanLink.apply(keptShare(u) * meanOf(u, 1)),
    meanReadsDispersion: meanReads.includes(SLOT.dispersion),
    isMeanOfPredictor: meanReads.every((place) => place === SLOT.f),
    needs: { mean: columnsAt(meanReads), observation: columnsAt([...meanReads, ...callReads, ...simulated]) },
    lacks: { mean: !base.mean, variance: !base.moments, simulate: !base.draw },
    moments(u, size) {
      const both = base.moments?.(u, size);
      const mean = both ? both[0] : meanOf(u, size);
      const kept = keptShare(u);
      const variance = both ? both[1] : NaN;
      return [kept * mean, kept * (variance + (1 - kept) * mean ** 2)];
    },
    draw(random, u, size) {
      if (isInflated && random() > keptShare(u)) return 0;
      return base.draw?.(random, u, size) ?? NaN;
    },
  };
}

const FOUND =
  "It is found for you only if logLikelihood is just one uncensored call to the library's `likelihoods`.";

/** Throws if a user's likelihood lacks the function that `purpose`, such as "The response scale", needs. */
export function checkGives({ lacks }: Outcome, part: 'mean' | 'simulate', purpose: string): void {
  if (!lacks?.[part]) return;
  const signature = part === 'mean' ? 'mean(eta, h, d)' : 'simulate(eta, h, d, random)';
  throw new TypeError(`${purpose} needs the likelihood to have a ${signature}. ${FOUND}`);
}

/** As a user would name it, without its link. */
export const familyOf = (name: string): string => name.replace(/(Log|Logit|Probit|Cloglog)$/, '');
