/** Notes on a search, a sampler's run or a comparison. */
import { remark, warning } from '../kind.js';
import type { Remedy } from '../remedies.js';

const PRIOR: Remedy = { option: 'prior' };
const STARTS: Remedy = { option: 'starts' };
const SAMPLE: Remedy = { method: 'sample' };

const SEARCH = {
  'no-valid-start': warning({ option: 'init' }),
  'search-out-of-iterations': warning({ option: 'maxIterations' }, PRIOR),
  'search-stuck': warning(PRIOR, { option: 'backend', value: 'float64' }),
  'marginal-not-smooth': warning({ option: 'marginalize', value: false }),
  'search-at-saddle': warning(STARTS),
  'no-finite-estimate': warning(PRIOR),
  'at-bound': warning(),
  undetermined: warning(),
  ridge: warning({ option: 'fixed' }, PRIOR),
  'several-maxima': warning(STARTS),
  'local-maximum': warning(),
  'search-repeated': warning(),
  'fewer-starts': remark(STARTS),
  'higher-than-optimum': warning(STARTS),
  'open-interval': warning(),
};

const SAMPLING = {
  stopped: warning(),
  'short-chain': warning(),
  divergences: warning({ option: 'targetAcceptance' }),
  'tree-depth': warning({ option: 'metric', value: 'dense' }, { option: 'maxDepth' }),
  'solver-failures': warning(),
  'chains-disagree': warning({ option: 'warmup' }),
  'few-effective-draws': warning({ option: 'draws' }),
  'several-latent-modes': warning({ option: 'marginalize', value: false }),
  'several-modes': warning(SAMPLE),
  'too-many-hyperparameters': warning(SAMPLE),
  'importance-failed': warning(SAMPLE),
  'importance-imprecise': warning({ option: 'maxEvaluations' }, SAMPLE),
  'importance-inefficient': warning(SAMPLE),
  'posterior-cut-off': warning(PRIOR),
  'gaussian-misses-tails': warning(SAMPLE),
  'advi-unsettled': warning({ option: 'maxIterations' }, { option: 'batch' }, SAMPLE),
  /** From a file that holds a warning's words alone. */
  saved: warning(),
  'step-unknown': warning(),
};

const COMPARISON = {
  'observations-may-differ': warning(),
  'density-against-probability': warning(),
  'reml-not-comparable': warning({ option: 'reml', value: false }),
  'quadrature-not-comparable': warning({ option: 'quadrature' }),
  'equal-parameters': warning(),
  'larger-model-worse': warning(STARTS),
  'comparison-too-close': warning({ option: 'solver', value: 'direct' }),
  'approximations-differ': warning(),
  'priors-in-comparison': warning({ method: 'loo' }),
  'no-cavity': warning(),
  'influential-terms': warning(),
  'terms-not-refitted': warning(),
  calibrated: remark(),
  'not-calibrated': warning(),
};

const REFITS = {
  'outcome-refused': warning(),
  'fitted-alone': remark(),
  'outcomes-read': remark(),
  'unclear-outcomes': warning({ option: 'outcomesIn' }),
  'fits-missing': warning(),
  'not-simulable': warning({ option: 'weights', value: false }),
  'bootstrap-method': remark(),
  'bootstrap-from-bound': warning(),
  'bootstrap-of-latent': warning(),
  'refits-failed': warning(),
  'refits-at-bound': remark(),
  'refits-undetermined': remark(),
  'many-refits-undetermined': warning(PRIOR),
  'refits-infinite': warning(PRIOR),
  'refits-undefined': warning(),
  'few-refits': warning({ option: 'draws' }),
  'least-p-value': remark({ option: 'draws' }),
};

export const FIT_CODES = { ...SEARCH, ...SAMPLING, ...COMPARISON, ...REFITS };
