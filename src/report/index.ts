/** The entry `tfjs-laplace/report`. */
import type { PredictiveCheck } from '../after-fit/predictive-check.js';
import type { ComparisonTable } from '../fit/compare.js';
import type { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import type { FitCheck, PointCheck } from '../model-checks/check.js';
import type { HyperSpec, Model } from '../model/spec/types.js';
import type { Bootstrap } from '../refits/bootstrap/summary.js';
import type { MarginalMeans } from '../regression/analysis/means-result.js';
import * as check from '../support/checks.js';
import { LIBRARY } from '../support/notes/remedies.js';
import { pageOfSubject } from './compose.js';
import { presentedOf } from './presented.js';

export interface ReportOptions {
  /** What to call the data, such as their file's name. */
  readonly source?: string;
  /** The result of `checkApproximation`, whose verdict is then in the report. */
  readonly check?: FitCheck | PointCheck;
  /** The result of `bootstrap` for this optimum, whose table and densities are then in the report. */
  readonly bootstrap?: Bootstrap;
  /** One result of `marginalMeans` for this fit, or several. Each gets its tables and a plot. */
  readonly means?: MarginalMeans | readonly MarginalMeans[];
  /** The result of `compare`. */
  readonly comparison?: ComparisonTable;
  /** The result of `predictiveCheck` for this fit, which takes the place of the one along `time`. */
  readonly predictiveCheck?: PredictiveCheck;
}

/** The command's report, as the text of one HTML page with no scripts. Its plots show the data. */
export async function report<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: ReportOptions = {},
): Promise<string> {
  check.checkOptions('report: options', options, {
    source: check.satisfying('text', (value) => typeof value === 'string'),
    check: check.satisfying('the result of `await checkApproximation(…)`', (value) =>
      Object.hasOwn(Object(value) as object, 'verdict'),
    ),
    bootstrap: check.satisfying('the result of `await bootstrap(…)`', (value) =>
      Object.hasOwn(Object(value) as object, 'level'),
    ),
    means: check.satisfying('the result of `await marginalMeans(…)`, or a list of those', (value) =>
      [value].flat().every((each) => Object.hasOwn(Object(each) as object, 'contrasts')),
    ),
    comparison: check.satisfying('the result of `compare(…)`', (value) =>
      Object.hasOwn(Object(value) as object, 'table'),
    ),
    predictiveCheck: check.satisfying('the result of `await predictiveCheck(…)`', (value) =>
      Object.hasOwn(Object(value) as object, 'quantiles'),
    ),
  });
  return pageOfSubject(presentedOf(model, options.source), subject, LIBRARY, options);
}
