/** Notes on likelihoods, Gaussian processes and predictions. */
import { remark, warning } from '../kind.js';

export const LIKELIHOOD_CODES = {
  'unsuited-likelihood': warning({ option: 'likelihood' }),
  'given-twice': warning(),
  'constant-outcome': warning({ option: 'prior' }),
  censoring: remark(),
  'dosing-records': remark(),
  'adaptive-steps': remark(),
  'moving-events': warning(),
  'period-and-kernel': warning({ option: 'period' }),
  'period-estimated': remark({ option: 'fixed', of: 'period' }),
  'predicted-scale': remark(),
  'no-interval': warning(),
};
