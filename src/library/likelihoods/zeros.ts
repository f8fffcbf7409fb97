/** Families with a chance of their own for a zero. */
import * as tf from '@tensorflow/tfjs';
import { sigmoid } from '../../../kernels/scalar/special.js';
import { COUNT, FINITE } from '../define.js';
import { logAddExp } from '../special.js';
import type { Family } from './family.js';

/** With probability sigmoid(logitZero) the observation is zero, and otherwise it comes from the family. */
export function zeroInflated<Name extends string>(
  name: string,
  family: Family<Name>,
): Family<Name | 'logitZero'> {
  return {
    name,
    support: family.support,
    parameters: { ...family.parameters, logitZero: FINITE },
    logDensity(tensors) {
      const { y, logitZero } = tensors;
      const fromFamily = family.logDensity(tensors).add(logitZero.neg().logSigmoid());
      return tf.where(y.equal(0), logAddExp(logitZero.logSigmoid(), fromFamily), fromFamily);
    },
    draw: (random, values, vector) =>
      random() < sigmoid(values.logitZero) ? 0 : family.draw(random, values, vector),
  };
}

/** The same for a family of counts that has no zeros, so that sigmoid(logitZero) is the whole chance of one. */
export function hurdle<Name extends string>(name: string, family: Family<Name>): Family<Name | 'logitZero'> {
  return {
    ...zeroInflated(name, family),
    support: COUNT,
    logDensity(tensors) {
      const { y, logitZero } = tensors;
      const positive = family.logDensity({ ...tensors, y: y.maximum(1) }).add(logitZero.neg().logSigmoid());
      return tf.where(y.equal(0), logitZero.logSigmoid(), positive);
    },
  };
}
