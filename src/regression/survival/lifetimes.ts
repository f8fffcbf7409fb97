/** The likelihoods of times to an event. In each, a transform of the time is f + σZ, where Z has no parameters. */
import type { Tensor } from '@tensorflow/tfjs';
import { logNormalCdf as logCdf } from '../../../kernels/scalar/special.js';
import { IDENTITY, LOG, type Link } from '../../library/links.js';
import { logNormalCdf } from '../../library/special.js';
import { normalQuantile } from '../../support/normal.js';
import { advised } from '../../support/notes/note.js';
import { familyOf, type Outcome } from '../outcome.js';

interface Standard {
  /** Between P(Z > z) and z. Its slope is negative. */
  readonly survival: Link;
  /** Up to a constant. */
  logHazard(z: Tensor): Tensor;
}

export interface Lifetime extends Standard {
  readonly transform: Link;
  /** σ is the likelihood's dispersion to this power. */
  readonly power: 1 | -1;
  /** Whether a change in f multiplies the hazard by the same number at all times. */
  readonly hasProportionalHazards?: boolean;
}

const EXTREME_VALUE: Standard = {
  survival: {
    name: 'log-log',
    apply: (share) => Math.log(-Math.log(share)),
    invert: (z) => Math.exp(-Math.exp(z)),
    slope: (z) => -Math.exp(z - Math.exp(z)),
  },
  logHazard: (z) => z,
};

const NORMAL: Standard = {
  survival: {
    name: 'probit',
    apply: (share) => -normalQuantile(share),
    invert: (z) => Math.exp(logCdf(-z)),
    slope: (z) => -Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI),
  },
  logHazard: (z) => z.square().mul(-0.5).sub(logNormalCdf(z.neg())),
};

const LIFETIMES = new Map<string, Lifetime>([
  ['weibullLog', { ...EXTREME_VALUE, transform: LOG, power: -1, hasProportionalHazards: true }],
  ['logNormal', { ...NORMAL, transform: LOG, power: 1 }],
  ['normal', { ...NORMAL, transform: IDENTITY, power: 1 }],
]);

/** A user's own likelihood may have any name, but has no tails. */
const lookUp = ({ name, tails, isInflated }: Outcome): Lifetime | undefined =>
  tails && !isInflated ? LIFETIMES.get(name) : undefined;

export const isLifetime = (outcome: Outcome): boolean => lookUp(outcome) !== undefined;

/** `what` is a plural, such as "Hazard ratios". */
export function lifetimeOf(outcome: Outcome, what: string): Lifetime {
  const found = lookUp(outcome);
  if (found) return found;
  const name = `${familyOf(outcome.name)}${outcome.isInflated ? ' with extra zeros' : ''}`;
  throw advised(
    new TypeError(`${what} need the likelihood weibull, logNormal or normal, but this is ${name}.`),
    'unsuited-likelihood',
    [{ option: 'likelihood', value: 'weibull' }],
  );
}
