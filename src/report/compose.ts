/** Puts a report together, for the library, the command and the workbench. */
import type { PredictiveCheck } from '../after-fit/predictive-check.js';
import { tablesOfComparison, type ComparisonTable } from '../fit/compare.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { contentsFor, solveOptimum } from '../fit/subject.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import type { Bootstrap } from '../refits/bootstrap/summary.js';
import type { MarginalMeans } from '../regression/analysis/means-result.js';
import { withPrintout } from '../regression/explain.js';
import { misuse } from '../support/checks.js';
import { Notes } from '../support/notes/note.js';
import type { Vocabulary } from '../support/notes/remedies.js';
import { withMeans, withTables, withUsualAnalyses } from './analyses.js';
import { optimumReport, posteriorReport, runOf } from './contents.js';
import { usualDiagnosis } from './diagnosis.js';
import type { Estimate } from './estimate.js';
import { figuresOf } from './figures.js';
import { reportPage, type Report } from './page.js';
import type { Presented } from './presented.js';
import { bootstrapReport } from './refits.js';
import { glossaryOf, reportedFactsOf, withColumn } from './words.js';

/** Results that a report shows besides the fit's own. */
export interface Additions {
  readonly check?: Report['check'];
  readonly bootstrap?: Bootstrap;
  readonly means?: MarginalMeans | readonly MarginalMeans[];
  readonly comparison?: ComparisonTable;
  readonly predictiveCheck?: PredictiveCheck;
}

/** With the model's glossary, and given an estimate its usual analyses and figures. */
export async function pageOf(
  plain: Report,
  vocabulary: Vocabulary,
  presented?: Presented,
  estimate?: Estimate,
  { means = [], comparison, predictiveCheck }: Omit<Additions, 'check' | 'bootstrap'> = {},
): Promise<string> {
  const analysed = presented && estimate ? await withUsualAnalyses(plain, presented, estimate) : plain;
  const report = [means]
    .flat()
    .reduce(withMeans, comparison ? withTables(analysed, tablesOfComparison(comparison)) : analysed);
  if (!presented) return reportPage(report, vocabulary);
  const figures = [
    ...(report.figures ?? []),
    ...(estimate ? await figuresOf(presented, estimate, vocabulary) : []),
    ...(estimate ? await usualDiagnosis(presented, estimate, vocabulary, predictiveCheck) : []),
  ];
  const tables = report.tables.map((table) => ({
    ...table,
    rows: table.rows.map(([name, ...cells]) => [withColumn(presented, name), ...cells]),
  }));
  return reportPage(
    { ...report, tables, figures, glossary: glossaryOf(presented, !report.isPosterior) },
    vocabulary,
  );
}

function withBootstrap(
  report: Report,
  bootstrap: Bootstrap,
  { hyper }: ModelParts,
  optimum: Optimum,
): Report {
  const estimates = hyper.flatten('optimum', optimum.hyper);
  const isOwn = new Unconstrained(hyper).elements.every(
    ({ name, index }) => bootstrap.summary[name]?.estimate === estimates[index],
  );
  if (!isOwn) throw new TypeError('The bootstrap is of another optimum.');
  const { facts, notes, tables, draws } = bootstrapReport(bootstrap, report.facts);
  return {
    ...report,
    facts,
    notes: [...new Notes([...report.notes, ...notes])],
    tables: [...report.tables, ...tables],
    draws,
  };
}

/** A fit that failed or was stopped has its tables and notes, and no figures of the model. */
export async function pageOfSubject(
  presented: Presented,
  subject: Estimate,
  vocabulary: Vocabulary,
  { check, bootstrap, ...additions }: Additions = {},
): Promise<string> {
  const parts = CompiledModel.partsOf(presented.model);
  if (Fit.contentsOf(subject)) {
    if (bootstrap) throw new TypeError('A bootstrap belongs to an optimum, and not to a posterior.');
    const fit = subject as Fit;
    const isComplete = fit.status === 'complete';
    if (isComplete) contentsFor(parts, fit);
    const report = posteriorReport(runOf(fit), reportedFactsOf(presented, 'posterior'));
    return pageOf({ ...report, check }, vocabulary, presented, isComplete ? fit : undefined, additions);
  }
  if (!(subject as Partial<Optimum> | undefined)?.covariance)
    throw misuse('The subject', 'a fit, or the result of `await optimize(…)`', subject);
  const hasConverged = subject.status === 'converged';
  if (hasConverged) await solveOptimum(parts, subject, undefined, 'value');
  const optimum = await withPrintout(presented.model, subject as Optimum);
  const report = optimumReport(presented, optimum, optimum.notes);
  const whole = bootstrap ? withBootstrap(report, bootstrap, parts, optimum) : report;
  return pageOf({ ...whole, check }, vocabulary, presented, hasConverged ? optimum : undefined, additions);
}
