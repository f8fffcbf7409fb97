/** A regression's optimum as facts and tables, laid out as lme4's summary is. */
import { logNormalCdf } from '../../kernels/scalar/special.js';
import { formatTable, printable } from '../draws/table.js';
import type { Optimum } from '../fit/optimum.js';
import { withCommas } from '../model/spec/limits.js';
import { normalQuantile } from '../support/normal.js';
import type { Coefficient } from './coefficients.js';
import type { FormulaModel, Part } from './formula-model.js';

export interface Account {
  readonly facts: readonly string[];
  /** The first row of each is its header. */
  readonly tables: readonly {
    readonly title: string;
    readonly rows: string[][];
    readonly labelColumns: number;
  }[];
  readonly warnings: readonly string[];
  /** The main formula's. */
  readonly coefficients: readonly Coefficient[];
}

/** To five digits. */
function brief(x: number): string {
  if (Number.isNaN(x)) return '-';
  const size = Math.abs(x);
  return size !== 0 && (size < 1e-4 || size >= 1e9)
    ? x.toExponential(4)
    : size >= 1e4
      ? x.toFixed(0)
      : x.toPrecision(5);
}

const valuesOf = (values: Optimum['hyper'], key: string): number[] =>
  [values[key] as number | number[][]].flat(2);

function estimatesOf(
  { hyper, standardErrors }: Optimum,
  key: string,
  names: readonly string[],
): Coefficient[] {
  const [estimates, errors, z] = [valuesOf(hyper, key), valuesOf(standardErrors, key), normalQuantile(0.975)];
  return names.map((name, j) => {
    const [estimate, standardError] = [estimates[j], errors[j]];
    return {
      name,
      estimate,
      standardError,
      lower: estimate - z * standardError,
      upper: estimate + z * standardError,
    };
  });
}

function coefficientRows(coefficients: readonly Coefficient[]): string[][] {
  const rows = coefficients.map(({ name, estimate, standardError, lower, upper }) => {
    const z = standardError > 0 ? estimate / standardError : NaN;
    const p = 2 * Math.exp(logNormalCdf(-Math.abs(z)));
    const test = Number.isNaN(z) ? ['-', '-'] : [z.toFixed(2), p < 1e-4 ? '<0.0001' : p.toFixed(4)];
    return [name, ...[estimate, standardError, lower, upper].map(brief), ...test];
  });
  return [['', 'Estimate', 'Std. error', '2.5%', '97.5%', 'z', 'p'], ...rows];
}

const TITLES: Record<Part, string> = {
  mean: 'Fixed effects',
  zero: 'Extra zeros, on the logit scale',
  dispersion: 'Dispersion, on the log scale',
};

const prefixOf = (part: Part): string => (part === 'mean' ? '' : `${part}: `);

function groupRows({ predictors, ownHyper, response }: FormulaModel, optimum: Optimum): string[][] {
  const rows = [...predictors].flatMap(([part, { terms }]) =>
    terms.flatMap(({ effects, grouping }) => {
      if (!effects || !grouping) return [];
      const { names, sd, correlation } = effects;
      const correlations = correlation ? valuesOf(optimum.hyper, correlation) : [];
      return estimatesOf(optimum, sd, names).map(({ name, estimate, standardError }, j) => [
        ...[j === 0 ? prefixOf(part) + grouping.name : '', name, brief(estimate), brief(standardError)],
        ...correlations.slice(j * names.length, j * names.length + j).map((value) => value.toFixed(3)),
      ]);
    }),
  );
  if (rows.length === 0) return [];
  if (response.outcome.name === 'normal' && ownHyper.includes('sigma'))
    rows.push([
      'Residual',
      '',
      ...[optimum.hyper, optimum.standardErrors].map((values) => brief(valuesOf(values, 'sigma')[0])),
    ]);
  const width = Math.max(...rows.map(({ length }) => length));
  return [['Groups', 'Name', 'Std. dev.', 'Std. error', 'Corr.'], ...rows].map((row) =>
    Array.from({ length: width }, (_, column) => row[column] ?? ''),
  );
}

const termsOf = ({ predictors }: FormulaModel) => [...predictors.values()].flatMap(({ terms }) => terms);

const FORMULAS: Record<Part, string> = { mean: 'Formula', zero: 'Extra zeros', dispersion: 'Dispersion' };

/** The model and its data, however it is fitted. */
export function descriptionOf(model: FormulaModel): string[] {
  const { texts, response, rows } = model;
  const { name, link, isInflated } = response.outcome;
  const groups = new Map(
    termsOf(model).flatMap(({ grouping }) =>
      grouping ? [[grouping.name, grouping.levels.keys.length]] : [],
    ),
  );
  const counts = [...groups].map(([group, count]) => `${group} ${withCommas(count)}`);
  const extras = (['weights', 'censored'] as const)
    .filter((key) => response.data[key])
    .map((key) => (key === 'weights' ? ', weighted' : ', censored'));
  return [
    ...[...texts].map(([part, text]) => `${FORMULAS[part]}: ${text}`),
    `Likelihood: ${isInflated ? 'zero-inflated ' : ''}${name.replace(/(Log|Logit|Probit)$/, '')}${extras.join('')}, with the ${link.name} link`,
    ...(response.remark ? [response.remark] : []),
    `Observations: ${withCommas(rows.frame.rows)}${counts.length > 0 ? `. Groups: ${counts.join(', ')}` : ''}`,
  ];
}

function factsOf(model: FormulaModel, { status, logMarginal, aic, parameters, hasPrior }: Optimum): string[] {
  if (status !== 'converged')
    return [`The fit failed (${status}). These are the best values reached.`, ...descriptionOf(model)];
  const { response, predictors, main } = model;
  const isQuadratic =
    ['normal', 'logNormal'].includes(response.outcome.name) &&
    !response.data.censored &&
    !predictors.get('dispersion')?.terms.length;
  const isExact = isQuadratic || (termsOf(model).length === 0 && !main.reml);
  return [
    `Fitted by ${main.reml ? 'REML' : 'maximum likelihood'}${hasPrior ? ', with priors' : ''}${isExact ? '' : ' (Laplace approximation)'}`,
    ...descriptionOf(model),
    `${main.reml ? 'Restricted log' : 'Log'} likelihood: ${logMarginal.toFixed(4)}. AIC: ${aic.toFixed(2)}. Parameters: ${parameters}`,
  ];
}

/** Under REML the main formula's coefficients are given, as the optimum does not hold them. */
export function accountOf(
  model: FormulaModel,
  optimum: Optimum,
  integrated: Coefficient[] | undefined,
  warnings: readonly string[],
): Account {
  const { predictors, hyper, ownHyper } = model;
  const fixed = [...predictors].map(
    ([
      part,
      {
        beta,
        fixed: { names },
      },
    ]) => ({
      title: TITLES[part],
      coefficients:
        (part === 'mean' ? integrated : undefined) ?? (beta ? estimatesOf(optimum, beta, names) : []),
    }),
  );
  const groups = groupRows(model, optimum);
  const others = [
    ...[...predictors.values()].flatMap(({ terms }) =>
      terms.flatMap((term) => (term.effects ? [] : Object.keys(term.hyper))),
    ),
    ...ownHyper.filter((key) => key !== 'sigma' || groups.at(-1)?.[1] !== ''),
  ].flatMap((key) => estimatesOf(optimum, key, hyper[key].labels ?? [key]));
  const tables = [
    { title: 'Random effects', rows: groups, labelColumns: 2 },
    ...fixed.map(({ title, coefficients }) => ({
      title,
      rows: coefficientRows(coefficients),
      labelColumns: 1,
    })),
    {
      title: 'Other parameters',
      rows: coefficientRows(others).map((row) => row.slice(0, 3)),
      labelColumns: 1,
    },
  ];
  return {
    facts: factsOf(model, optimum),
    tables: tables.filter(({ rows }) => rows.length > 1),
    warnings,
    coefficients: fixed[0].coefficients,
  };
}

export const formatAccount = ({ facts, tables, warnings }: Account): string =>
  [
    facts.map(printable).join('\n'),
    ...tables.map(({ title, rows, labelColumns }) => `${title}:\n${formatTable(rows, labelColumns)}`),
    ...warnings.map((warning) => `Warning: ${printable(warning)}`),
  ].join('\n\n');
