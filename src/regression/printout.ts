/** A regression's optimum as facts and tables, laid out as lme4's summary is. */
import { logNormalCdf } from '../../kernels/scalar/special.js';
import { formatTable, printable } from '../draws/table.js';
import { factsOf } from '../fit/facts.js';
import type { Optimum } from '../fit/optimum.js';
import type { Description } from '../model/spec/description.js';
import { normalQuantile } from '../support/normal.js';
import { labelled, type Note } from '../support/notes/note.js';
import type { Vocabulary } from '../support/notes/remedies.js';
import type { Coefficient } from './coefficients.js';
import type { FormulaModel, Part } from './formula-model.js';

export interface Printout {
  readonly facts: readonly string[];
  /** The first row of each is its header. */
  readonly tables: readonly {
    readonly title: string;
    readonly rows: string[][];
    readonly labelColumns: number;
  }[];
  readonly notes: readonly Note[];
  /** The main formula's. */
  readonly coefficients: readonly Coefficient[];
}

/** To five digits. */
export function brief(x: number): string {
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
  const estimates = valuesOf(hyper, key);
  const errors = valuesOf(standardErrors, key);
  const z = normalQuantile(0.975);
  return names.map((name, j) => {
    const estimate = estimates[j];
    const standardError = errors[j];
    return {
      name,
      estimate,
      standardError,
      lower: estimate - z * standardError,
      upper: estimate + z * standardError,
    };
  });
}

/** Of a standard normal. */
export const twoSidedTail = (z: number): number =>
  Number.isNaN(z) ? NaN : 2 * Math.exp(logNormalCdf(-Math.abs(z)));

function coefficientRows(coefficients: readonly Coefficient[]): string[][] {
  const rows = coefficients.map(({ name, estimate, standardError, lower, upper }) => {
    const z = standardError > 0 ? estimate / standardError : NaN;
    const p = twoSidedTail(z);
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

/** The likelihood's own hyperparameters, but for a sigma that is held to stand for no noise. */
const shownHyper = ({ ownHyper, isNoiseless }: FormulaModel, { standardErrors }: Optimum): string[] =>
  ownHyper.filter((key) => !(isNoiseless && standardErrors[key] === 0));

function groupRows(model: FormulaModel, optimum: Optimum): string[][] {
  const { predictors, response } = model;
  const rows = [...predictors].flatMap(([part, { terms }]) =>
    terms.flatMap(({ effects, grouping }) => {
      if (!effects || !grouping) return [];
      const { names, sd, correlation } = effects;
      const correlations = correlation ? valuesOf(optimum.hyper, correlation) : [];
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
  if (response.outcome.name === 'normal' && shownHyper(model, optimum).includes('sigma'))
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

function factsAbout(model: FormulaModel, description: Description, optimum: Optimum): string[] {
  const { status, logMarginal, aic, parameters, hasPrior } = optimum;
  const facts = factsOf(description, 'optimum');
  if (status !== 'converged')
    return [`The fit failed (${status}). These are the best values reached.`, ...facts];
  const { response, predictors, main } = model;
  const isQuadratic =
    response.outcome.isQuadratic && !response.data.censored && !predictors.get('dispersion')?.terms.length;
  const isExact = isQuadratic || (description.terms.length === 0 && !main.reml);
  return [
    `Fitted by ${main.reml ? 'REML' : 'maximum likelihood'}${hasPrior ? ', with priors' : ''}${isExact ? '' : ' (Laplace approximation)'}`,
    ...facts,
    `${main.reml ? 'Restricted log' : 'Log'} likelihood: ${logMarginal.toFixed(4)}. AIC: ${aic.toFixed(2)}. Parameters: ${parameters}`,
  ];
}

/** Under REML the main formula's coefficients are given, as the optimum does not hold them. */
export function printoutOf(
  model: FormulaModel,
  description: Description,
  optimum: Optimum,
  integrated: Coefficient[] | undefined,
): Printout {
  const { predictors, hyper } = model;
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
    ...shownHyper(model, optimum).filter((key) => key !== 'sigma' || groups.at(-1)?.[1] !== ''),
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
    facts: factsAbout(model, description, optimum),
    tables: tables.filter(({ rows }) => rows.length > 1),
    notes: optimum.notes,
    coefficients: fixed[0].coefficients,
  };
}

export const formatPrintout = ({ facts, tables, notes }: Printout, vocabulary?: Vocabulary): string =>
  [
    facts.map(printable).join('\n'),
    ...tables.map(({ title, rows, labelColumns }) => `${title}:\n${formatTable(rows, labelColumns)}`),
    ...notes.map((note) => printable(labelled(note, vocabulary))),
  ].join('\n\n');
