/** A regression's optimum as facts and tables, laid out as lme4's summary is. */
import { factsOf } from '../fit/facts.js';
import { wordsForError, type Optimum } from '../fit/optimum.js';
import { INTERCEPT } from '../formula/design.js';
import { IDENTITY } from '../library/links.js';
import type { Description } from '../model/spec/description.js';
import { brief, shownDf, shownP, withDecimals, type Tables } from '../support/printing.js';
import { ratiosOf } from './analysis/means-scale.js';
import { isLinearNormal, statisticOf } from './analysis/sampling.js';
import { conventionsOf, factsOfShares, obstacleTo, sharesAt, valuesIn } from './analysis/shares.js';
import { exponentiated, withTest, type Coefficient, type TestedCoefficient } from './coefficients.js';
import { isSide, type FormulaModel, type Part } from './formula-model.js';
import type { Predictor } from './predictor.js';
import { tableOfSmooths, type SmoothTest } from './smooths/smooths.js';

export interface Printout extends Tables {
  /** The main formula's. */
  readonly coefficients: readonly TestedCoefficient[];
  readonly smooths: readonly SmoothTest[];
  /** Those of every formula, by the names of their hyperparameters' elements. */
  readonly tests: ReadonlyMap<string, TestedCoefficient>;
}

function estimatesOf(
  { hyper, standardErrors }: Optimum,
  key: string,
  names: readonly string[],
): TestedCoefficient[] {
  const estimates = valuesIn(hyper, key);
  const errors = valuesIn(standardErrors, key);
  return names.map((name, j) =>
    withTest(name, { estimate: estimates[j], standardError: errors[j], df: Infinity }),
  );
}

function coefficientRows(coefficients: readonly TestedCoefficient[], isByT = false): string[][] {
  const rows = coefficients.map((row) => [
    row.name,
    ...[row.estimate, row.standardError, row.lower, row.upper].map(brief),
    ...(isByT ? [shownDf(row.df)] : []),
    withDecimals(statisticOf(row), 2),
    shownP(row.pValue),
  ]);
  return [['', 'Estimate', 'Std. error', '2.5%', '97.5%', ...(isByT ? ['df', 't'] : ['z']), 'p'], ...rows];
}

/** Undefined unless the coefficients' exponentials are ratios. With no intercept, a factor's are odds or rates. */
export const titleOfRatios = (model: FormulaModel): string | undefined =>
  model.main.fixed.design.names.includes(INTERCEPT) ? ratiosOf(model) : undefined;

export function ratioRows(coefficients: readonly Coefficient[]): string[][] {
  const rows = coefficients
    .filter(({ name }) => name !== INTERCEPT && !name.endsWith(`:${INTERCEPT}`))
    .map(exponentiated)
    .map(({ name, estimate, lower, upper }) => [name, ...[estimate, lower, upper].map(brief)]);
  return [['', 'Estimate', '2.5%', '97.5%'], ...rows];
}

const TITLES = {
  zero: 'Extra zeros, on the logit scale',
  dispersion: 'Dispersion, on the log scale',
};

const prefixOf = (part: Part): string => (part === 'mean' ? '' : `${part}: `);

/** The likelihood's own hyperparameters, but for a sigma that is held to stand for no noise. */
const shownHyper = ({ ownHyper, isNoiseless }: FormulaModel, { standardErrors }: Optimum): string[] =>
  ownHyper.filter((key) => !(isNoiseless && standardErrors[key] === 0));

function groupRows(model: FormulaModel, optimum: Optimum): string[][] {
  const { predictors, response } = model;
  const rows = [...predictors].flatMap(([part, { terms }]) =>
    terms.flatMap(({ effects, grouping }) => {
      if (!effects || !grouping) return [];
      const { names, sd, correlation } = effects;
      const correlations = correlation ? valuesIn(optimum.hyper, correlation) : [];
      return estimatesOf(optimum, sd, names).map(({ name, estimate, standardError }, j) => [
        j === 0 ? prefixOf(part) + grouping.name : '',
        name,
        brief(estimate),
        brief(standardError),
        ...correlations.slice(j * names.length, j * names.length + j).map((value) => value.toFixed(3)),
      ]);
    }),
  );
  if (rows.length === 0) return [];
  if (
    response.outcome.isQuadratic &&
    response.outcome.link === IDENTITY &&
    shownHyper(model, optimum).includes('sigma')
  )
    rows.push([
      'Residual',
      '',
      ...[optimum.hyper, optimum.standardErrors].map((values) => brief(valuesIn(values, 'sigma')[0])),
    ]);
  const width = Math.max(...rows.map(({ length }) => length));
  return [['Groups', 'Name', 'Std. dev.', 'Std. error', 'Corr.'], ...rows].map((row) =>
    Array.from({ length: width }, (_, column) => row[column] ?? ''),
  );
}

function methodOf(model: FormulaModel, { terms }: Description, { hasPrior, quadrature }: Optimum): string {
  const { reml } = model.main;
  const isExact = isLinearNormal(model) || (terms.length === 0 && !reml);
  const how = quadrature ? `adaptive quadrature with ${quadrature} nodes an axis` : 'Laplace approximation';
  return `Fitted by ${reml ? 'REML' : 'maximum likelihood'}${hasPrior ? ', with priors' : ''}${isExact ? '' : ` (${how})`}`;
}

function sharesOf(
  model: FormulaModel,
  { hyper }: Optimum,
  coefficients: readonly TestedCoefficient[],
): string[] {
  const { main, knownVariances } = model;
  const hasGroups = main.terms.length > 0;
  if (obstacleTo(model) || !(hasGroups || knownVariances) || coefficients.length < main.fixed.names.length)
    return [];
  const shares = sharesAt(
    model,
    hyper,
    Float64Array.from(coefficients, ({ estimate }) => estimate),
  );
  return [...factsOfShares(shares, hasGroups), ...conventionsOf(model)];
}

function factsAbout(
  model: FormulaModel,
  description: Description,
  optimum: Optimum,
  coefficients: readonly TestedCoefficient[],
): string[] {
  const { status, logMarginal, aic, parameters } = optimum;
  const facts = factsOf(description, 'optimum');
  if (status !== 'converged')
    return [`The fit failed (${status}). These are the best values reached.`, ...facts];
  return [
    methodOf(model, description, optimum),
    ...facts,
    `${model.main.reml ? 'Restricted log' : 'Log'} likelihood: ${logMarginal.toFixed(4)}${wordsForError(optimum)}. AIC: ${aic.toFixed(2)}. Parameters: ${parameters}`,
    ...sharesOf(model, optimum, coefficients),
  ];
}

const BY_T = "The fixed effects' tests and intervals use t, with Satterthwaite's degrees of freedom.";

/** `tested` are the main formula's coefficients, where they take more than the optimum holds. */
export function printoutOf(
  model: FormulaModel,
  description: Description,
  optimum: Optimum,
  tested: TestedCoefficient[] | undefined,
  smooths: readonly SmoothTest[],
): Printout {
  const { predictors, hyper } = model;
  const labelsOf = ({ beta, fixed: { parametric } }: Predictor): readonly string[] =>
    hyper[beta ?? '']?.labels?.slice(0, parametric.length) ?? parametric;
  const estimated = ({ beta, fixed }: Predictor): TestedCoefficient[] =>
    beta ? estimatesOf(optimum, beta, fixed.parametric) : [];
  const { mains, coefficientNames } = model;
  const fixed = [
    {
      title: 'Fixed effects',
      labels: model.main.reml ? coefficientNames : mains.flatMap(labelsOf),
      coefficients:
        tested ?? mains.flatMap(estimated).map((row, j) => ({ ...row, name: coefficientNames[j] })),
      isByT: tested !== undefined && isLinearNormal(model),
    },
    ...[...predictors].flatMap(([part, each]) =>
      isSide(part)
        ? {
            title:
              part === 'zero' && model.response.outcome.isHurdle ? 'Zeros, on the logit scale' : TITLES[part],
            labels: labelsOf(each),
            coefficients: estimated(each),
            isByT: false,
          }
        : [],
    ),
  ];
  const [{ coefficients }] = fixed;
  const groups = groupRows(model, optimum);
  const others = [
    ...[...predictors.values()].flatMap(({ terms }) =>
      terms.flatMap((term) => (term.effects ? [] : Object.keys(term.hyper))),
    ),
    ...shownHyper(model, optimum).filter((key) => key !== 'sigma' || groups.at(-1)?.[1] !== ''),
  ].flatMap((key) => estimatesOf(optimum, key, hyper[key].labels ?? [key]));
  const [ofMean, ...ofSides] = fixed.map((each) => ({
    title: each.title,
    rows: coefficientRows(each.coefficients, each.isByT),
    labelColumns: 1,
  }));
  const ratios = optimum.status === 'converged' && titleOfRatios(model);
  const tables = [
    { title: 'Random effects', rows: groups, labelColumns: 2 },
    ofMean,
    ...(ratios ? [{ title: ratios, rows: ratioRows(coefficients), labelColumns: 1 }] : []),
    ...ofSides,
    tableOfSmooths(smooths),
    {
      title: 'Other parameters',
      rows: coefficientRows(others).map((row) => row.slice(0, 3)),
      labelColumns: 1,
    },
  ];
  return {
    facts: [
      ...factsAbout(model, description, optimum, coefficients),
      ...(fixed[0].isByT && coefficients.length > 0 ? [BY_T] : []),
    ],
    tables: tables.filter(({ rows }) => rows.length > 1),
    notes: optimum.notes,
    coefficients,
    smooths,
    tests: new Map(
      fixed.flatMap((each) => each.coefficients.map((row, j) => [each.labels[j], row] as const)),
    ),
  };
}
