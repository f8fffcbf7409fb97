/** Hazard ratios: of each coefficient where the hazards are proportional, and otherwise between rows at stated times. */
import type { Tensor } from '@tensorflow/tfjs';
import { derive, type Quantity } from '../../fit/derive.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { INTERCEPT } from '../../formula/design.js';
import { CompiledModel } from '../../model/model.js';
import type { FieldModel, HyperSpec, Model } from '../../model/spec/types.js';
import { range } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { noteOf, withMessage, type Note } from '../../support/notes/note.js';
import { printingAs } from '../../support/printing.js';
import { listOf } from '../../support/words.js';
import { broadcast, fromValues } from '../../trace/primitives.js';
import { take } from '../../trace/sparse.js';
import { axesOfTerm } from '../analysis/cells.js';
import { doubtsAbout, formulaModelOf } from '../analysis/subject.js';
import type { FormulaModel } from '../formula-model.js';
import { SLOT } from '../outcome.js';
import { meansOf } from '../prediction/parameters.js';
import { PREDICT_CHECKS } from '../prediction/predict.js';
import { ofFormulas, type TargetRows } from '../prediction/target-rows.js';
import { isRandomByGroup, type Named } from '../terms/term.js';
import type { SurvivalOptions } from './curves.js';
import { isLifetime, lifetimeOf, type Lifetime } from './lifetimes.js';
import { tablesOfHazardRatios, type Estimated, type HazardRatios } from './results.js';
import { labelsAt } from './row-labels.js';
import { checkTimes, notesOnFollowUp } from './times.js';

export interface HazardRatioOptions extends Omit<SurvivalOptions, 'at' | 'times' | 'quantiles'> {
  /** Rows, of which each later one is compared with the first. Without them, there is a ratio for each coefficient. */
  readonly at?: SurvivalOptions['at'];
  /** At which to compare the rows. They are needed unless the likelihood is Weibull with one shape. */
  readonly times?: ArrayLike<number>;
}

interface Plan {
  readonly labels: readonly Omit<HazardRatios['ratios'][number], keyof Estimated>[];
  /** One for each label. */
  readonly logRatios: (theta: Named, h: Named) => Tensor;
  /** The rows whose ratios are not known. */
  readonly unknown: ReadonlySet<number | undefined>;
  readonly notes: readonly Note[];
}

const areProportional = ({ response: { outcome }, predictors }: FormulaModel): boolean =>
  isLifetime(outcome) &&
  Boolean(lifetimeOf(outcome, 'Hazard ratios').hasProportionalHazards) &&
  !predictors.has('dispersion');

/** With no intercept, a factor's coefficients give hazards and not ratios. */
export const hasRatiosOfCoefficients = (formulas: FormulaModel): boolean =>
  areProportional(formulas) && formulas.main.fixed.names.includes(INTERCEPT);

const NOT_PROPORTIONAL = 'Hazard ratios change with time unless the likelihood is Weibull with one shape';

const AT_ZERO = noteOf(
  'tested-at-zero',
  'A term that is part of an interaction has its ratio where the others are 0, or at their first level.',
);

/** log h(t) = log k + (k − 1) log t − kf, so a coefficient β adds −kβ. */
function ofCoefficients(formulas: FormulaModel, { times, population }: HazardRatioOptions): Plan {
  const { main } = formulas;
  if (!areProportional(formulas))
    throw new TypeError(`${NOT_PROPORTIONAL}. Give the rows to compare, and the times.`);
  if (times !== undefined || population !== undefined)
    throw new TypeError(
      'Times and the population apply to rows. Give the rows to compare, or leave those out.',
    );
  if (!hasRatiosOfCoefficients(formulas))
    throw new TypeError('With no intercept, coefficients are not comparisons. Give the rows to compare.');
  const names = main.fixed.parametric;
  const places = Int32Array.from(range(names.length).filter((j) => names[j] !== INTERCEPT));
  const curves = main.terms.filter(axesOfTerm).map(({ text }) => text);
  const notes = [
    ...(main.interactions.length > 0 ? [AT_ZERO] : []),
    ...(curves.length > 0
      ? [noteOf('fixed-effects-alone', `The ratios do not cover ${listOf(curves)}. Compare rows for that.`)]
      : []),
  ];
  return {
    labels: Array.from(places, (j) => ({ name: names[j] })),
    logRatios: (theta, h) => take(main.coefficients(theta, h), places).mul(h.shape).neg(),
    unknown: new Set(),
    notes,
  };
}

function notesOnUnfitted({ newGroups, undetermined }: TargetRows): Note[] {
  if (newGroups.length > 0)
    throw new RangeError(
      'The rows to compare have a group that the fit did not have. Use a fitted group, or ask for the population.',
    );
  if (undetermined.length === 0) return [];
  const text = `The intervals may be too narrow, as they leave out how ${listOf(undetermined)} may vary away from the fitted inputs.`;
  return [noteOf('means-beyond-data', text)];
}

function ofRows(formulas: FormulaModel, lifetime: Lifetime, options: HazardRatioOptions): Plan {
  const { at, population } = options;
  const times = Array.from(options.times ?? []);
  if (times.length === 0 && !areProportional(formulas))
    throw new TypeError(`${NOT_PROPORTIONAL}. Give the times at which to compare the rows.`);
  const transformed = times.length > 0 ? times.map((time) => lifetime.transform.apply(time)) : [0];
  if (!transformed.every(Number.isFinite)) throw new RangeError('A hazard needs a time above 0.');
  const rows = ofFormulas(formulas, { at, population, isLink: false });
  if (rows.count < 2)
    throw new RangeError('Hazard ratios need two rows or more, as each is compared with the first.');
  const labels = range(rows.count)
    .slice(1)
    .flatMap((row) => (times.length > 0 ? times.map((time) => ({ row, time })) : [{ row }]));
  function logRatios(theta: Named, h: Named): Tensor {
    const u = meansOf(rows)(theta, h);
    const when = fromValues(labels.map((_, i) => transformed[i % transformed.length]));
    // The slope of the time's transform is the same for both rows, and cancels.
    function logHazards(places: Int32Array): Tensor {
      const [f, logDispersion] = [SLOT.f, SLOT.dispersion].map((slot) =>
        take(broadcast(u[slot], [rows.count]), places),
      );
      const logScale = logDispersion.mul(lifetime.power);
      return lifetime.logHazard(when.sub(f).div(logScale.exp())).sub(logScale);
    }
    return logHazards(Int32Array.from(labels, ({ row }) => row)).sub(
      logHazards(new Int32Array(labels.length)),
    );
  }
  return {
    labels,
    logRatios,
    unknown: new Set(rows.unknown.includes(0) ? range(rows.count) : rows.unknown),
    notes: [...rows.notes, ...notesOnUnfitted(rows)],
  };
}

function notesOnGroups({ predictors }: FormulaModel): Note[] {
  const terms = [...predictors.values()].flatMap((each) => each.terms).filter(isRandomByGroup);
  if (terms.length === 0) return [];
  const text =
    `The ratios are conditional on the effects in ${listOf(terms.map((term) => term.text))}. ` +
    'Those of all the groups pooled would differ, and change with time.';
  return [noteOf('conditional-on-groups', text)];
}

const OF_POSTERIOR = "Each estimate is the exponential of the posterior mean of the ratio's log.";

const OPTION_CHECKS: Record<keyof HazardRatioOptions, check.Check> = {
  at: PREDICT_CHECKS.at,
  times: checkTimes,
  population: check.boolean,
  level: check.probability,
  hyperDraws: PREDICT_CHECKS.hyperDraws,
  seed: check.seed,
  ...check.WATCHING,
};

/** A hazard ratio for each coefficient of a Weibull model, or for each row of `at` against the first. */
export async function hazardRatios<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: HazardRatioOptions = {},
): Promise<HazardRatios> {
  const parts = CompiledModel.partsOf(model);
  const formulas = formulaModelOf(parts, 'hazardRatios');
  check.checkOptions('options', options, OPTION_CHECKS);
  const { at, times = [], level = 0.95, hyperDraws, seed, signal, onProgress } = options;
  const lifetime = lifetimeOf(formulas.response.outcome, 'Hazard ratios');
  const plan = at === undefined ? ofCoefficients(formulas, options) : ofRows(formulas, lifetime, options);
  if (plan.labels.length === 0)
    throw new TypeError(
      'The formula has no parametric coefficient but its intercept. Give the rows to compare.',
    );
  const { logs } = await derive(
    model as FieldModel<H>,
    subject,
    (theta, h) => ({ logs: plan.logRatios(theta, h) }),
    { level, hyperDraws, seed, signal, onProgress },
  );
  const { estimate, standardError, lower, upper } = logs as Record<keyof Quantity, number[]>;
  const ratios = plan.labels.map((label, i) => {
    const ratio = (log: number): number => (plan.unknown.has(label.row) ? NaN : Math.exp(log));
    return {
      ...label,
      estimate: ratio(estimate[i]),
      standardError: ratio(estimate[i]) * standardError[i],
      lower: ratio(lower[i]),
      upper: ratio(upper[i]),
    };
  });
  const notes = [
    ...plan.notes,
    ...notesOnGroups(formulas),
    ...notesOnFollowUp(parts, 'times', Array.from(times)),
    ...(Fit.contentsOf(subject) ? [noteOf('from-draws', OF_POSTERIOR)] : []),
    ...doubtsAbout(subject),
  ];
  const result = { ratios, level, ...withMessage(notes) };
  const labels = labelsAt(formulas, at);
  return printingAs(result, () => tablesOfHazardRatios(result, labels));
}
