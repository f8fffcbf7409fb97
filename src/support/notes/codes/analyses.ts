/** Notes on tests of terms, marginal means, shares of the variance, and checks against the observations. */
import { remark, warning } from '../kind.js';

export const ANALYSIS_CODES = {
  satterthwaite: remark(),
  'wald-tests': remark(),
  'type-of-tests': remark(),
  'tested-at-zero': remark(),
  'fixed-effects-alone': remark(),
  'incomplete-tests': warning(),
  'not-estimable': warning(),
  'reference-grid': remark(),
  'averaged-interaction': remark(),
  'scale-of-means': remark(),
  'multiple-comparisons': remark(),
  'from-draws': remark(),
  'means-beyond-data': warning(),
  'shares-of-variance': remark(),
  'estimates-held': remark(),
  'observations-simulated': remark(),
  'observations-left-out': remark(),
  'censored-imputed': remark(),
  'other-terms': remark(),
  'no-npde': remark(),
  'bins-chosen': remark(),
  'prediction-corrected': remark(),
  'endpoint-unknown': warning(),
  'effects-left-out': remark(),
};
