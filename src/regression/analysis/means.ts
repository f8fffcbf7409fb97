/** Marginal means and their contrasts, as emmeans gives them. */
import type { DeriveOptions } from '../../fit/derive.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import type { Link } from '../../library/links.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import { untilDisposed } from '../../model/prediction/until-disposed.js';
import type { HyperSpec, Model } from '../../model/spec/types.js';
import { range } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { noteOf, withMessage, type Note } from '../../support/notes/note.js';
import { printingAs } from '../../support/printing.js';
import { centralInterval, mean, smallest, variance } from '../../support/statistics.js';
import { criticalValue } from '../../support/tails.js';
import { listOf } from '../../support/words.js';
import { checkText } from '../rows.js';
import type { Grid } from './cells.js';
import {
  familyOf,
  familyReach,
  MOST_CONTRASTS,
  type Combination,
  type ContrastChoice,
  type Family,
} from './contrasts.js';
import { Estimation } from './estimation.js';
import { levelsAt, sizeOfGrid, type Axis } from './grid.js';
import { gridOf, notesOnGrid, type GridOptions } from './means-grid.js';
import type { MarginalMeans, Numbers, Test } from './means-result.js';
import { scaleOf, type Scale } from './means-scale.js';
import { tablesOfMeans } from './means-tables.js';
import { isLinearNormal, statisticOf, type Estimated } from './sampling.js';
import { doubtsAbout, formulaModelOf, noteOnDegrees, ownOptimum, samplingOf } from './subject.js';

export interface MarginalMeansOptions extends GridOptions, Omit<DeriveOptions, 'at'> {
  /** `'link'` by default. On the `'response'` scale of a log or a logit, contrasts are ratios. */
  readonly scale?: 'link' | 'response';
  /** All `'pairs'`, each level against the first as `'reference'`, or weights for the means: a list, several, or several by name. */
  readonly contrasts?: ContrastChoice;
}

interface Plan {
  readonly grid: Grid;
  readonly estimation: Estimation;
  readonly family?: Family;
  readonly scale: Scale;
  readonly level: number;
}

interface Found {
  readonly means: Numbers[];
  readonly contrasts: (Numbers & Test)[];
  readonly open: number;
  /** The least variance of a mean, on the link scale. */
  readonly least: number;
  readonly notes: Note[];
}

function transformed(
  { estimate, standardError, df }: Estimated,
  reach: number,
  { invert, slope }: Link,
): Numbers {
  const half = standardError === 0 ? 0 : reach * standardError;
  // A mean may fall as its predictor rises.
  const ends = [invert(estimate - half), invert(estimate + half)];
  return {
    estimate: invert(estimate),
    standardError: Math.abs(slope(estimate)) * standardError,
    df,
    lower: Math.min(...ends),
    upper: Math.max(...ends),
  };
}

const leastOf = (variances: readonly number[]): number => smallest(variances.filter((each) => each > 0));

async function fromOptimum(
  parts: ModelParts,
  optimum: Optimum,
  plan: Plan,
  options: DeriveOptions,
): Promise<Found> {
  const { grid, estimation, family, scale, level } = plan;
  const { formulas } = grid;
  const isExact = isLinearNormal(formulas) && formulas.main.beta && grid.terms.length === 0;
  const sampling = isExact ? await samplingOf(parts, optimum, 'marginalMeans', options.signal) : undefined;
  const { values, open } = await (sampling
    ? estimation.fromSampling(sampling)
    : estimation.byDeltaMethod(optimum, options));
  const means = values.splice(0, sizeOfGrid(grid.kept));
  // Finding a family's reach takes many integrals, and degrees of freedom recur.
  const reaches = new Map<number, number>();
  const contrasts = values.map((each) => {
    const df = Number(each.df.toPrecision(6));
    if (!reaches.has(df)) reaches.set(df, familyReach(family as Family, level, df));
    const statistic = statisticOf(each);
    const pValue = (family as Family).tail(statistic, each.df);
    return { ...transformed(each, reaches.get(df) as number, scale.ofContrasts), statistic, pValue };
  });
  const notes = [noteOnDegrees(formulas, sampling)];
  if (family && family.contrasts.length > 1) {
    const within = contrasts.length > family.contrasts.length ? ', within each group' : '';
    const how = family.method
      ? `allow for their number, by ${family.method}${within}`
      : 'do not allow for their number';
    notes.push(noteOf('multiple-comparisons', `The contrasts' p-values and intervals ${how}.`));
  }
  return {
    means: means.map((each) => transformed(each, criticalValue(level, each.df), scale.ofMeans)),
    contrasts,
    open,
    least: leastOf(means.map(({ standardError }) => standardError ** 2)),
    notes,
  };
}

async function fromDraws(
  fit: Fit,
  { grid, estimation, scale, level }: Plan,
  options: DeriveOptions,
): Promise<Found> {
  const { values, open } = await estimation.overDraws(fit, options);
  const summaryOf = (linked: Float64Array, { invert }: Link): Numbers => {
    const draws = linked.map((x) => invert(x));
    return {
      estimate: mean(draws),
      standardError: Math.sqrt(variance(draws)),
      df: NaN,
      ...centralInterval(draws, level),
    };
  };
  const means = values.splice(0, sizeOfGrid(grid.kept));
  const text = `These are the means, sds and central intervals of ${means[0].length} draws from the posterior.`;
  return {
    means: means.map((draws) => summaryOf(draws, scale.ofMeans)),
    contrasts: values.map((draws) => ({
      ...summaryOf(draws, scale.ofContrasts),
      statistic: NaN,
      pValue: NaN,
      probability: mean(draws.map((x) => (Number.isNaN(x) ? NaN : Number(x > 0)))),
    })),
    open,
    least: leastOf(means.map(variance)),
    notes: [noteOf('from-draws', text)],
  };
}

/** The errors may leave out a variance of up to this share of their own. */
const NEGLIGIBLE = 0.05;

function warningsOn({ means, contrasts, open, least }: Found, { terms }: Grid): Note[] {
  const rows = [...means, ...contrasts];
  const missing = rows.filter(({ estimate }) => Number.isNaN(estimate)).length;
  const loose = rows.filter(({ standardError }) => Number.isNaN(standardError)).length - missing;
  const notes: Note[] = [];
  if (missing > 0) {
    const text = `${missing} of the rows are not estimable, as they depend on a combination of levels that has no data, or on another column that was dropped as aliased.`;
    notes.push(noteOf('not-estimable', text));
  }
  if (loose > 0)
    notes.push(
      noteOf('no-interval', `${loose} of the rows have no interval, as the data do not determine them.`),
    );
  if (open > NEGLIGIBLE * least) {
    const curves = listOf(terms.map(({ text }) => text));
    notes.push(
      noteOf(
        'means-beyond-data',
        `The errors are too small, as they leave out how ${curves} may vary away from the fitted inputs. Predictions count that.`,
      ),
    );
  }
  return notes;
}

const names = check.satisfying("a column's name, or a list of them", (value) =>
  [value].flat().every((name) => typeof name === 'string'),
);

const OPTION_CHECKS: Record<keyof MarginalMeansOptions, check.Check> = {
  of: names,
  by: names,
  at: check.checkObject,
  slope: checkText,
  scale: check.oneOf(['link', 'response']),
  contrasts: check.satisfying(
    "'pairs', 'reference' or weights",
    (value) => value === 'pairs' || value === 'reference' || (typeof value === 'object' && value !== null),
  ),
  level: check.probability,
  hyperDraws: check.wholeFrom(2),
  seed: check.seed,
  ...check.WATCHING,
};

const levelsIn = (axes: readonly Axis[], place: number): Record<string, string | number> =>
  Object.fromEntries(levelsAt(axes, place).map(({ label }, a) => [axes[a].name, label]));

/** The model's mean at each level of a factor, averaged with equal weights over the other factors, and with covariates at their means. */
export async function marginalMeans<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: MarginalMeansOptions,
): Promise<MarginalMeans> {
  const parts = CompiledModel.partsOf(model);
  const formulas = formulaModelOf(parts, 'marginalMeans');
  check.checkOptions('options', options, OPTION_CHECKS);
  names('options.of', options.of);
  if (formulas.isCategorical)
    throw new TypeError(
      "A categorical outcome has no marginal means. Predictions give each category's probability at any rows.",
    );
  const { level = 0.95, hyperDraws, seed, onProgress } = options;
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const grid = gridOf(formulas, options);
  const by = grid.kept.slice(grid.of.length);
  const family = options.contrasts && familyOf(grid.of, options.contrasts);
  const scale = scaleOf(grid, options.scale ?? 'link', family);
  const contrasts = range(sizeOfGrid(by)).flatMap((group) =>
    (family?.contrasts ?? []).map((each) => ({ ...each, group })),
  );
  if (contrasts.length > MOST_CONTRASTS)
    throw new RangeError(`That would be ${contrasts.length} contrasts, and the limit is ${MOST_CONTRASTS}.`);
  const combinations: Combination[] = [
    ...range(sizeOfGrid(grid.kept)).map((cell) => [{ cell, weight: 1 }]),
    ...contrasts.map(({ parts: own, group }) =>
      own.map(({ cell, weight }) => ({ cell: cell + group * sizeOfGrid(grid.of), weight })),
    ),
  ];
  const plan = { grid, family, scale, level, estimation: new Estimation(parts, grid, combinations) };
  const working = { hyperDraws, seed, signal, onProgress };
  const found = Fit.contentsOf(subject)
    ? await fromDraws(subject as Fit, plan, working)
    : await fromOptimum(parts, await ownOptimum(parts, subject, 'Means', signal), plan, working);

  const operator = scale.ofContrasts.name === 'log' ? '/' : '-';
  const result = {
    means: found.means.map((row, cell) => ({ ...levelsIn(grid.kept, cell), ...row })),
    contrasts: contrasts.map(({ name, group }, i) => ({
      contrast: name(operator),
      ...levelsIn(by, group),
      ...found.contrasts[i],
    })),
    of: grid.of.map(({ name }) => name),
    by: by.map(({ name }) => name),
    ...(grid.along && { slope: grid.along.name }),
    level,
    ...withMessage([
      ...scale.notes,
      ...notesOnGrid(grid),
      ...found.notes,
      ...warningsOn(found, grid),
      ...doubtsAbout(subject),
    ]),
  };
  return printingAs(result, () => tablesOfMeans(result));
}
