/** Likelihoods that take censoring as their last arguments, with the signs that a formula's `censored` has. */
import * as tf from '@tensorflow/tfjs';
import { BETWEEN, censoredDensityOf } from '../../model/spec/outcomes.js';
import { broadcast } from '../../trace/primitives.js';
import { apply, type TensorLike as T } from '../define.js';
import {
  censoredOn,
  censoredWithin,
  normalTails,
  uncensoredLogNormal,
  uncensoredNormal,
  uncensoredWeibull,
  weibullTails,
  withCensoring,
  type Tails,
} from './continuous.js';
import { checkFits, familyOf, type Likelihood } from './family.js';

export interface Censorable<Parameters extends T[]> extends Likelihood<Parameters> {
  /** Where `censored` is −1 the outcome is known only to lie below y, and where it is 1, above. `simulate` censors nothing. */
  (y: T, ...parameters: [...Parameters, censored: T]): tf.Tensor;
  /** Where `censored` is 2 it lies between y and `upper`, which is not read elsewhere. */
  (y: T, ...parameters: [...Parameters, censored: T, upper: T]): tf.Tensor;
}

type Arguments = Record<'y' | 'location' | 'scale' | 'censored' | 'density', tf.Tensor> & {
  upper?: tf.Tensor;
};

function censorable(
  uncensored: Likelihood<[location: T, scale: T]>,
  tails: (y: tf.Tensor, location: tf.Tensor, scale: tf.Tensor) => Tails,
): Censorable<[T, T]> {
  const { name, parameters } = familyOf(uncensored);
  function termsOf({ y, location, scale, censored, density, upper }: Arguments): tf.Tensor {
    checkFits('censored', censored.shape, y);
    if (!upper) return censoredOn(censored, density, () => tails(y, location, scale));
    checkFits('upper', upper.shape, y);
    return censoredWithin(censored, y, upper, density, {
      logDensity: (x) => uncensored(x, location, scale),
      tails: (x) => tails(x, location, scale),
    });
  }
  function logDensity(y: T, location: T, scale: T, ...rest: T[]): tf.Tensor {
    // A misspelt entry of the data is undefined, and must not pass for no censoring.
    if (rest.length === 0) return uncensored(y, location, scale);
    const [censored, upper] = rest;
    return tf.tidy(() => {
      const density = uncensored(y, location, scale);
      const given = { y, location, scale, censored, density, ...(rest.length > 1 && { upper }) };
      return withCensoring(density, censored !== 0, () =>
        apply(`likelihoods.${name}`, given as Record<keyof Arguments, T>, (t) => {
          if (rest.length > 2)
            throw new TypeError(
              `it takes y, ${Object.keys(parameters).join(', ')}, censored, upper and nothing more.`,
            );
          const terms = termsOf(t);
          const spread = (x: tf.Tensor): tf.Tensor => broadcast(x, terms.shape);
          const ends =
            'upper' in given ? spread(tf.where(t.censored.equal(BETWEEN), t.upper, t.y)) : undefined;
          return censoredDensityOf(spread(t.y), spread(t.censored), terms, ends);
        }),
      );
    });
  }
  return Object.assign(logDensity, { simulate: uncensored.simulate });
}

export const normal: Censorable<[mean: T, sd: T]> = censorable(uncensoredNormal, normalTails);

export const logNormal: Censorable<[meanLog: T, sdLog: T]> = censorable(
  uncensoredLogNormal,
  (y, meanLog, sdLog) => normalTails(y.log(), meanLog, sdLog),
);

const weibull = censorable(uncensoredWeibull, weibullTails);

/** Its `censored` may also be undefined, for none. */
export const weibullLog: Censorable<[logScale: T, shape: T]> = Object.assign(
  (y: T, logScale: T, shape: T, censored?: T, ...rest: T[]): tf.Tensor =>
    censored === undefined && rest.length === 0
      ? weibull(y, logScale, shape)
      : weibull(y, logScale, shape, censored as T, ...(rest as [upper: T])),
  { simulate: weibull.simulate },
);
