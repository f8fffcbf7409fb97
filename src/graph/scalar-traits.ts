/** What the analyses of a graph must know about each scalar op. */
import type { ScalarOp } from '../../kernels/scalar/ops.js';

interface Traits {
  /** Where it is defined: everywhere, from a least first argument up, or by the rule of a quotient or a power. */
  readonly domain: 'all' | { readonly from: number } | 'quotient' | 'power';
  /**
   * How its arguments reach its result. A `sum` is linear, and so are a `product`, `quotient` and `choice` if the other
   * argument is data. One that is `flat` has no slope, and one that is `zeroAtZero` is 0 where all its arguments are.
   */
  readonly form: 'sum' | 'product' | 'quotient' | 'choice' | 'flat' | 'zeroAtZero' | 'curved';
}

export const SCALAR_TRAITS: Record<ScalarOp, Traits> = {
  barrier: { domain: 'all', form: 'flat' },
  add: { domain: 'all', form: 'sum' },
  sub: { domain: 'all', form: 'sum' },
  mul: { domain: 'all', form: 'product' },
  scale: { domain: 'all', form: 'product' },
  div: { domain: 'quotient', form: 'quotient' },
  neg: { domain: 'all', form: 'sum' },
  less: { domain: 'all', form: 'flat' },
  lessEqual: { domain: 'all', form: 'flat' },
  equal: { domain: 'all', form: 'flat' },
  isFinite: { domain: 'all', form: 'flat' },
  select: { domain: 'all', form: 'choice' },
  max: { domain: 'all', form: 'zeroAtZero' },
  min: { domain: 'all', form: 'zeroAtZero' },
  pow: { domain: 'power', form: 'curved' },
  abs: { domain: 'all', form: 'zeroAtZero' },
  sign: { domain: 'all', form: 'flat' },
  floor: { domain: 'all', form: 'flat' },
  trunc: { domain: 'all', form: 'flat' },
  round: { domain: 'all', form: 'flat' },
  sqrt: { domain: { from: 0 }, form: 'curved' },
  exp: { domain: 'all', form: 'curved' },
  expm1: { domain: 'all', form: 'curved' },
  log: { domain: { from: 0 }, form: 'curved' },
  log1p: { domain: { from: -1 }, form: 'curved' },
  sin: { domain: 'all', form: 'curved' },
  cos: { domain: 'all', form: 'curved' },
  atan2: { domain: 'all', form: 'curved' },
  tanh: { domain: 'all', form: 'curved' },
  asinh: { domain: 'all', form: 'curved' },
  sigmoid: { domain: 'all', form: 'curved' },
  softplus: { domain: 'all', form: 'curved' },
  erf: { domain: 'all', form: 'curved' },
  lgamma: { domain: { from: 0 }, form: 'curved' },
  polygamma: { domain: { from: 0 }, form: 'curved' },
  logNormalCdf: { domain: 'all', form: 'curved' },
  mills: { domain: 'all', form: 'curved' },
  exprel: { domain: 'all', form: 'curved' },
};
