/** What a report says of the tests of terms, of marginal means and of a comparison. */
import { shrinkage, tablesOfShrinkage } from '../after-fit/shrinkage.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { isWrittenByHand } from '../model/spec/origin.js';
import type { Model } from '../model/spec/types.js';
import { anova, tablesOfAnova } from '../regression/analysis/anova.js';
import { explainedVariance } from '../regression/analysis/explained.js';
import { shownLevel } from '../regression/analysis/means-grid.js';
import { tablesOfMeans, titleOfMeans } from '../regression/analysis/means-tables.js';
import type { MarginalMeans } from '../regression/analysis/means-result.js';
import { conventionsOf, factsOfShares, obstacleTo } from '../regression/analysis/shares.js';
import { coefficients } from '../regression/coefficients.js';
import type { FormulaModel } from '../regression/formula-model.js';
import { ratioRows, titleOfRatios } from '../regression/printout.js';
import { smooths, tableOfSmooths } from '../regression/smooths/smooths.js';
import { hasRatiosOfCoefficients, hazardRatios } from '../regression/survival/hazard-ratios.js';
import { tablesOfHazardRatios } from '../regression/survival/results.js';
import { causeOf, noteOf } from '../support/notes/note.js';
import { percent, type Tables } from '../support/printing.js';
import type { Estimate } from './estimate.js';
import type { Report } from './page.js';
import { intervalPlot, type Figure } from './plots.js';
import type { Presented } from './presented.js';

/** Their facts and notes stand under them, but for those that the report has already. */
export function withTables(report: Report, { facts, tables, notes }: Tables): Report {
  const own = notes.filter(({ text }) => !report.notes.some((note) => note.text === text));
  const added = tables.map((table, i) => (i < tables.length - 1 ? table : { ...table, facts, notes: own }));
  return { ...report, tables: [...report.tables, ...added] };
}

const MOST_PLOTTED = 60;

function figuresOfMeans(result: MarginalMeans): Figure[] {
  const names = [...result.of, ...result.by];
  const known = result.means.filter(({ lower, upper }) => Number.isFinite(lower + upper));
  const rows = known.slice(0, MOST_PLOTTED);
  if (rows.length < 2) return [];
  const labels = rows.map((row) => names.map((name) => shownLevel(row[name] ?? '')).join(', '));
  const band = {
    mean: rows.map(({ estimate }) => estimate),
    lower: rows.map(({ lower }) => lower),
    upper: rows.map(({ upper }) => upper),
  };
  const cut = rows.length < known.length ? ` These are the first ${rows.length} of ${known.length}.` : '';
  const caption = `With ${percent(result.level)} intervals. Two means may differ clearly although these overlap, so judge by their contrast.${cut}`;
  const plot = intervalPlot(labels, band, result.slope === undefined ? 'mean' : 'slope', names.join(', '));
  return [{ title: titleOfMeans(result), caption, plots: [plot] }];
}

export const withMeans = (report: Report, means: MarginalMeans): Report => ({
  ...withTables(report, tablesOfMeans(means)),
  figures: [...(report.figures ?? []), ...figuresOfMeans(means)],
});

async function ofPosterior(
  report: Report,
  { model }: Presented,
  formulas: FormulaModel,
  fit: Fit,
): Promise<Report> {
  const hasGroups = formulas.main.terms.length > 0;
  const shares = hasGroups && !obstacleTo(formulas) ? await explainedVariance(model, fit) : undefined;
  const facts = shares
    ? [...factsOfShares(shares).map((fact) => `${fact} (posterior medians)`), ...conventionsOf(formulas)]
    : [];
  const title = titleOfRatios(formulas);
  const rows = title ? ratioRows(await coefficients(model, fit, { hyperDraws: 1000 })) : [];
  const withRatios = {
    ...report,
    facts: [...report.facts, ...facts],
    tables: [...report.tables, ...(rows.length > 1 ? [{ title, rows }] : [])],
  };
  const curves = await smooths(model, fit);
  return curves.length > 0
    ? withTables(withRatios, { facts: [], tables: [tableOfSmooths(curves)], notes: curves.notes })
    : withRatios;
}

async function withHazardRatios(
  report: Report,
  model: Model,
  formulas: FormulaModel,
  estimate: Estimate,
): Promise<Report> {
  const hasErrors = Fit.contentsOf(estimate) || (estimate as Optimum).covariance.names.length > 0;
  const hasRatios = hasRatiosOfCoefficients(formulas) && formulas.coefficientNames.length > 1;
  if (!formulas.isOfTimes || !hasRatios || !hasErrors) return report;
  return withTables(report, tablesOfHazardRatios(await hazardRatios(model, estimate, { hyperDraws: 1000 })));
}

/** The tests take a time that grows as the cube of the coefficients. */
const MOST_TESTED = 250;

const UNTESTED = `With over ${MOST_TESTED} coefficients, the terms are tested only on request.`;

/** For the shrinkage of a posterior. */
const HYPER_DRAWS = 100;

/**
 * What every report of a formula has: for an optimum the tests of its terms, and for a posterior what an optimum prints.
 * A model that was written by hand has the shrinkage of its effects.
 */
export async function withUsualAnalyses(
  report: Report,
  presented: Presented,
  estimate: Estimate,
): Promise<Report> {
  const { model, formulas } = presented;
  try {
    if (isWrittenByHand(model))
      return withTables(
        report,
        tablesOfShrinkage(await shrinkage(model, estimate, { hyperDraws: HYPER_DRAWS })),
      );
    if (!formulas) return report;
    const timed = await withHazardRatios(report, model, formulas, estimate);
    if (Fit.contentsOf(estimate)) return await ofPosterior(timed, presented, formulas, estimate as Fit);
    const optimum = estimate as Optimum;
    if (formulas.coefficientNames.length > MOST_TESTED)
      return { ...timed, facts: [...timed.facts, UNTESTED] };
    const hasTests = formulas.main.fixed.parametricTerms.length > 0 && optimum.covariance.names.length > 0;
    return hasTests ? withTables(timed, tablesOfAnova(await anova(model, optimum))) : timed;
  } catch (error) {
    const cause = causeOf(error);
    return {
      ...report,
      notes: [...report.notes, noteOf('no-coefficients', `Some of the usual tables are left out. ${cause}`)],
    };
  }
}
