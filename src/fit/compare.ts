/** Maximum-likelihood fits of the same observations, side by side. */
import type { HyperSpec } from '../model/spec/types.js';
import { advised, noteOf, Notes, warningsOf, type Note } from '../support/notes/note.js';
import { printingAs, shownP, withDecimals, type Tables } from '../support/printing.js';
import { chiSquaredTail } from '../support/tails.js';
import type { Optimum } from './optimum.js';
import { checkSameOutcomes } from './same-outcomes.js';
import { checkOptimum } from './subject.js';

interface Test {
  /** Twice the log marginal of the model with more parameters, less twice the other's. */
  readonly statistic: number;
  /** Its Monte Carlo error, if either fit is by the iterative solver. */
  readonly statisticError?: number;
  readonly degreesOfFreedom: number;
  /** From the chi-squared distribution. It holds only if the smaller model is a special case of the larger. */
  readonly pValue: number;
}

export interface Comparison extends Test {
  /** The first's AIC less the second's. Below zero favours the first. */
  readonly aicDifference: number;
  readonly notes: Note[];
  readonly warnings: string[];
}

/** Its test is against the row before, and is NaN in the first. */
export interface ComparedFit extends Test {
  /** Its place among the arguments, from 0. */
  readonly fit: number;
  readonly parameters: number;
  readonly logMarginal: number;
  readonly aic: number;
  /** log(observations) × `parameters` − 2 × `logMarginal`. NaN if the model does not show how many observations it has. */
  readonly bic: number;
}

export interface ComparisonTable {
  /** A row for each fit, with the fewest parameters first. */
  readonly table: ComparedFit[];
  readonly notes: Note[];
  readonly warnings: string[];
}

/** A larger model may fit this much worse than one nested in it, from the searches' tolerances. */
export const SHORTFALL = 0.02;

const NO_TEST: Test = { statistic: NaN, degreesOfFreedom: NaN, pValue: NaN };

/** Throws unless the two have likelihoods of one kind, for the same observations. */
function checkPair(first: Optimum, second: Optimum): Note[] {
  if (first.restrictedTo !== second.restrictedTo)
    throw advised(
      new RangeError('A REML fit can be compared only with another that has the same fixed effects.'),
      'reml-not-comparable',
    );
  const nodes = first.quadrature ?? second.quadrature;
  if (nodes !== undefined && [first, second].some(({ quadrature, isExact }) => !quadrature && !isExact))
    throw advised(
      new RangeError(
        "One fit is by quadrature, and the Laplace approximation's error in the other would count as evidence.",
      ),
      'quadrature-not-comparable',
      [{ option: 'quadrature', value: nodes }],
    );
  return checkSameOutcomes(first.outcomes, second.outcomes, 'unordered');
}

/** How many Monte Carlo errors make a range for the statistic, and how many rule a value out. */
const ERRORS = { inRange: 2, toRuleOut: 4 };

const USUAL_LEVEL = 0.05;

/** It is a warning if the error could turn the test at the usual level, or the order of the AICs. */
function noteOnError({ statistic, degreesOfFreedom, pValue }: Test, error: number, which: string): Note {
  const reach = ERRORS.inRange * error;
  const lowest = chiSquaredTail(statistic + reach, degreesOfFreedom);
  const highest = chiSquaredTail(statistic - reach, degreesOfFreedom);
  const hasTest = !Number.isNaN(pValue);
  const range = hasTest ? `, so p is between ${shownP(lowest)} and ${shownP(highest)}` : '';
  const text = `${which}The statistic and the difference in AIC have a Monte Carlo error of ${error.toPrecision(2)}${range}.`;
  const isClose =
    (hasTest && lowest < USUAL_LEVEL && highest > USUAL_LEVEL) ||
    Math.abs(statistic - 2 * degreesOfFreedom) < reach;
  return isClose
    ? noteOf('comparison-too-close', `${text} That could change which model is preferred.`)
    : noteOf('iterative', text);
}

/** `notes` hears if there is no test. */
function testOf(smaller: Optimum, larger: Optimum, which: string, notes: Note[]): Test {
  const statistic = 2 * (larger.logMarginal - smaller.logMarginal);
  const degreesOfFreedom = larger.parameters - smaller.parameters;
  const error = 2 * Math.hypot(smaller.logMarginalError ?? 0, larger.logMarginalError ?? 0);
  const isWorse = degreesOfFreedom > 0 && statistic < -SHORTFALL - ERRORS.toRuleOut * error;
  if (degreesOfFreedom === 0)
    notes.push(
      noteOf(
        'equal-parameters',
        `${which}The models have as many parameters as each other, so there is no test. Use the AIC.`,
      ),
    );
  if (isWorse) {
    const text =
      'The larger model fits worse, so there is no test: the models are not nested, or its search missed the highest maximum.';
    notes.push(noteOf('larger-model-worse', which + text));
  }
  const pValue = degreesOfFreedom === 0 || isWorse ? NaN : chiSquaredTail(statistic, degreesOfFreedom);
  const test = { statistic, degreesOfFreedom, pValue };
  if (error === 0) return test;
  notes.push(noteOnError(test, error, which));
  return { ...test, statisticError: error };
}

/** A weight counts its row that many times. */
function bicOf({ outcomes, parameters, logMarginal }: Optimum): number {
  const observations = outcomes?.companions?.weights ? outcomes.totalWeight : outcomes?.count;
  return observations ? parameters * Math.log(observations) - 2 * logMarginal : NaN;
}

const FACT = 'Each fit is tested against the one above it, which holds only if that is a special case of it.';

/** `names` are of the fits, in the order of the arguments. */
export function tablesOfComparison({ table, notes }: ComparisonTable, names?: readonly string[]): Tables {
  const rows = table.map(
    ({ fit, parameters, logMarginal, aic, bic, statistic, degreesOfFreedom, pValue }) => [
      names?.[fit] ?? `Fit ${fit + 1}`,
      String(parameters),
      ...[logMarginal, aic, bic, statistic].map((value) => withDecimals(value, 2)),
      withDecimals(degreesOfFreedom, 0),
      shownP(pValue),
    ],
  );
  const header = ['', 'Parameters', 'Log likelihood', 'AIC', 'BIC', 'Chi-squared', 'df', 'p'];
  return {
    facts: [FACT],
    tables: [{ title: 'Comparison of fits', rows: [header, ...rows], labelColumns: 1 }],
    notes,
  };
}

/** For any number of fits. `names` are for errors. */
export function comparisonOf(
  fits: readonly Optimum[],
  names = fits.map((_, i) => ['first', 'second'][i] ?? `fit ${i + 1}`),
): ComparisonTable {
  fits.forEach((fit, i) => checkOptimum(names[i], fit));
  const found = fits.flatMap((fit, i) => fits.slice(i + 1).flatMap((other) => checkPair(fit, other)));
  const order = [...fits.keys()].sort((a, b) => fits[a].parameters - fits[b].parameters);
  const table = order.map((fit, row) => {
    const { parameters, logMarginal, aic } = fits[fit];
    const which = fits.length > 2 ? `Rows ${row} and ${row + 1}: ` : '';
    const test = row > 0 ? testOf(fits[order[row - 1]], fits[fit], which, found) : NO_TEST;
    return { fit, parameters, logMarginal, aic, bic: bicOf(fits[fit]), ...test };
  });
  if (fits.some(({ hasPrior }) => hasPrior)) {
    const text =
      'Priors moved the estimates from the maximum of the likelihood, so the test and the AIC are only rough. They hold for fits with flat priors.';
    found.push(noteOf('priors-in-comparison', text));
  }
  if (new Set(fits.flatMap(({ vecchia }) => vecchia ?? [])).size > 1) {
    const text =
      "The fits are by different kinds of Vecchia's approximation, and the gap between those counts as evidence here. Give their processes the same neighbours, and latent = TRUE.";
    found.push(noteOf('approximations-differ', text));
  }
  if (new Set(fits.flatMap((fit) => (fit.quadrature ? [] : [fit.curvature]))).size > 1) {
    const text =
      'Only some of the fits have the Gauss–Newton curvature, and its gap from the Hessian counts as evidence here.';
    found.push(noteOf('approximations-differ', text, [{ option: 'curvature', value: 'gauss-newton' }]));
  }
  if (fits.some((fit) => fit.notes?.some(({ code }) => code === 'marginal-not-smooth'))) {
    const text = 'A log marginal has jumps of a few units, so trust only a difference that is far larger.';
    found.push(noteOf('marginal-not-smooth', text, []));
  }
  const notes = [...new Notes(found)];
  return { table, notes, warnings: warningsOf(notes) };
}

/** The likelihood-ratio test, with the AIC and the BIC. The models may come in any order. */
export function compare<A extends HyperSpec, B extends HyperSpec>(
  first: Optimum<A>,
  second: Optimum<B>,
): Comparison & ComparisonTable & { readonly bicDifference: number };
export function compare(...fits: Pick<Optimum, 'status' | 'logMarginal' | 'parameters'>[]): ComparisonTable;
export function compare(...given: unknown[]): ComparisonTable {
  const [first, second, ...others] = given as Optimum[];
  const all = comparisonOf([first, second, ...others]);
  const { statistic, statisticError, degreesOfFreedom, pValue } = all.table[1];
  const ofPair = {
    statistic,
    ...(statisticError !== undefined && { statisticError }),
    degreesOfFreedom,
    pValue,
    aicDifference: first.aic - second.aic,
    bicDifference: bicOf(first) - bicOf(second),
  };
  return printingAs(others.length > 0 ? all : { ...ofPair, ...all }, () => tablesOfComparison(all));
}
