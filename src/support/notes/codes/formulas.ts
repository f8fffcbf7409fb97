/** Notes on a formula's fixed effects and outcome, and on its fit. */
import { remark, warning } from '../kind.js';

export const FORMULA_CODES = {
  'aliased-columns': warning(),
  'singular-fit': warning({ option: 'prior' }),
  separation: warning({ option: 'prior' }),
  'group-not-determined': warning(),
  'noise-vanished': warning(),
  noiseless: remark(),
  'noise-needed': warning(),
  'dispersion-held': remark(),
  'rows-weightless': remark(),
  'weights-count-rows': remark(),
  'unlikely-default': warning({ option: 'likelihood' }),
  'whole-outcome': remark({ option: 'likelihood', value: 'poisson' }),
  'codes-as-slope': remark(),
  'unbounded-likelihood': warning({ option: 'reml', value: true }),
  'no-coefficients': warning(),
  'term-choices': remark(),
  'spec-changed': remark(),
  'formulas-carried': remark(),
  'made-to-hold': warning(),
  'mean-not-simulated': warning(),
  'likelihood-lacks': warning(),
  'dispersion-of': remark(),
};
