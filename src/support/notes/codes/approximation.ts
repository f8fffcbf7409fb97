/** Notes on the Laplace approximation's own error, and on a posterior's tails. */
import { remark, warning } from '../kind.js';

export const APPROXIMATION_CODES = {
  'approximation-good': remark(),
  'approximation-doubtful': warning({ option: 'marginalize', value: false }),
  'approximation-bad': warning({ option: 'marginalize', value: false }),
  'correction-unreliable': warning({ option: 'marginalize', value: false }),
  'poor-approximation': warning({ option: 'correct', value: true }, { option: 'marginalize', value: false }),
  'approximation-unchecked': remark(),
  vecchia: remark(),
  'enough-neighbours': remark(),
  'few-neighbours': warning(),
  quadrature: remark(),
  'few-nodes': warning({ option: 'quadrature' }),
  'no-quadrature': warning({ option: 'correct', value: true }, { option: 'marginalize', value: false }),
  'improper-posterior': warning({ option: 'prior' }),
};
