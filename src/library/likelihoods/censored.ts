/** Likelihoods that take censoring as a last argument, with the signs that a formula's `censored` has. */
import * as tf from '@tensorflow/tfjs';
import { censoredDensityOf } from '../../model/spec/outcomes.js';
import { broadcast } from '../../trace/primitives.js';
import { apply, type TensorLike as T } from '../define.js';
import {
  censoredOn,
  normalTails,
  uncensoredLogNormal,
  uncensoredNormal,
  withCensoring,
  type Tails,
} from './continuous.js';
import { checkFits, familyOf, type Likelihood } from './family.js';

export interface Censorable<Parameters extends T[]> extends Likelihood<Parameters> {
  /** Where `censored` is −1 the outcome is known only to lie below y, and where it is 1, above. `simulate` censors nothing. */
  (y: T, ...parameters: [...Parameters, censored: T]): tf.Tensor;
}

function censorable(
  uncensored: Likelihood<[location: T, scale: T]>,
  tails: (y: tf.Tensor, location: tf.Tensor, scale: tf.Tensor) => Tails,
): Censorable<[T, T]> {
  const { name, parameters } = familyOf(uncensored);
  function logDensity(y: T, location: T, scale: T, ...rest: T[]): tf.Tensor {
    // A misspelt entry of the data is undefined, and must not pass for no censoring.
    if (rest.length === 0) return uncensored(y, location, scale);
    const [censored] = rest;
    return tf.tidy(() => {
      const density = uncensored(y, location, scale);
      return withCensoring(density, censored !== 0, () =>
        apply(`likelihoods.${name}`, { y, location, scale, censored, density }, (t) => {
          if (rest.length > 1)
            throw new TypeError(
              `it takes y, ${Object.keys(parameters).join(', ')}, censored and nothing more.`,
            );
          checkFits('censored', t.censored.shape, t.y);
          const terms = censoredOn(t.censored, t.density, () => tails(t.y, t.location, t.scale));
          return censoredDensityOf(broadcast(t.y, terms.shape), broadcast(t.censored, terms.shape), terms);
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
