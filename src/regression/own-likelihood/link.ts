/** The link of a user's likelihood, as far as its mean shows it. */
import { CLOGLOG, IDENTITY, LOG, LOGIT, PROBIT, type Link } from '../../library/links.js';
import { UNKNOWN_LINK } from '../../model/spec/description.js';
import type { Distribution } from '../distribution/distribution.js';
import { SLOT } from '../distribution/places.js';

const LINKS = [IDENTITY, LOG, LOGIT, PROBIT, CLOGLOG];

const PREDICTORS = [-1.9, -0.4, 0.3, 1.1];

/** A relative step for a derivative. */
const STEP = 1e-6;

/** Its inverse is the mean, if that depends on the predictor alone, and otherwise NaN. It may fall as the predictor rises. */
function unknownLink({ mean, meanReads }: Distribution, size: number): Link {
  const isOfPredictor = mean && meanReads.every((place) => place === SLOT.f);
  const invert = (f: number): number =>
    isOfPredictor ? mean(new Float64Array(size).with(SLOT.f, f), 1) : NaN;
  return {
    name: UNKNOWN_LINK,
    apply: () => NaN,
    invert,
    slope(f) {
      const step = STEP * (Math.abs(f) || 1);
      return (invert(f + step) - invert(f - step)) / (2 * step);
    },
  };
}

export interface FoundLink {
  readonly link: Link;
  /** Whether the link of the mean differs from the predictor. */
  readonly isShifted: boolean;
}

/**
 * A link fits if that of the mean is the predictor plus a shift, which may depend on the rest of u. `points` are some
 * values of u.
 */
export function linkOf(distribution: Distribution, points: readonly Float64Array[]): FoundLink {
  const { mean, meanReads } = distribution;
  for (const link of LINKS) {
    const shifts = points.map((u) =>
      PREDICTORS.map((f) => link.apply(mean?.(u.with(SLOT.f, f), 1) ?? NaN) - f),
    );
    const fits = shifts.every(([first, ...others]) =>
      others.every((shift) => Math.abs(shift - first) < 1e-9 * (1 + Math.abs(first))),
    );
    if (fits) return { link, isShifted: meanReads.length > 1 || Math.abs(shifts[0][0]) > 1e-9 };
  }
  return { link: unknownLink(distribution, points[0].length), isShifted: false };
}
