/** The commands that finish an analysis: tests of terms, marginal means and a comparison. Each returns its exit code. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { comparisonOf, tablesOfComparison } from '../fit/compare.js';
import type { Optimum } from '../fit/optimum.js';
import { contrastsFrom, valuesFrom } from '../io/analyses.js';
import { anova, tablesOfAnova } from '../regression/analysis/anova.js';
import { tablesOfMeans } from '../regression/analysis/means-tables.js';
import { marginalMeans, type MarginalMeansOptions } from '../regression/analysis/means.js';
import type { Estimate } from '../report/estimate.js';
import type { Report } from '../report/page.js';
import { reportedFactsOf } from '../report/words.js';
import { composing, present } from './analysis-results.js';
import { asInput, EXIT, Failure } from './failure.js';
import type { OutputFlags } from './fit-commands.js';
import { loadModel, type Loaded } from './load.js';
import { recordedIn, withRecorded } from './recorded.js';
import type { FromFlags } from './result-commands.js';
import { OPTIMUM_FILE } from './results-folder.js';
import { readEstimate, readOptimum } from './saved-run.js';
import { note, withProgressBar } from './terminal.js';
import { COMMAND } from './vocabulary.js';

export async function open(
  typed: FromFlags,
): Promise<{ loaded: Loaded; estimate: Estimate; flags: FromFlags }> {
  const flags = withRecorded(typed, typed.from, note);
  const loaded = await loadModel(flags, note);
  if (!loaded.formulas)
    throw new Failure('This command needs a model that is written as a formula.', EXIT.badInput);
  return { loaded, flags, estimate: await asInput(() => readEstimate(typed.from, loaded)) };
}

export const reportOf = (title: string, loaded: Loaded, estimate: Estimate): Report => ({
  title,
  facts: reportedFactsOf(loaded, 'covariance' in estimate ? 'optimum' : 'posterior'),
  notes: [],
  tables: [],
});

export async function anovaCommand(typed: FromFlags & { readonly type?: string }): Promise<number> {
  const { loaded, estimate, flags } = await open(typed);
  const tests = await asInput(() =>
    anova(loaded.model, estimate as Optimum, { type: typed.type === '2' ? 2 : 3 }),
  );
  const tables = tablesOfAnova(tests);
  const report = {
    ...reportOf('Tests of the terms', loaded, estimate),
    tables: tables.tables,
    notes: tables.notes,
  };
  return present(
    {
      json: { type: tests.type, test: tests.test, terms: tests },
      tables,
      records: { 'anova.csv': tests },
      pageName: 'anova.html',
      page: async () => (await composing()).pageOf(report, COMMAND),
    },
    flags,
  );
}

type MeansFlags = FromFlags &
  Pick<MarginalMeansOptions, 'slope' | 'scale' | 'level'> &
  Partial<Record<'of' | 'by' | 'at' | 'contrasts', string[]>>;

export async function meansCommand(typed: MeansFlags): Promise<number> {
  const { of = [], by = [], at = [], contrasts = [], slope, scale, level } = typed;
  const { loaded, estimate, flags } = await open(typed);
  const composed = (names: readonly string[]): string[] => names.map((name) => name.normalize());
  const means = await asInput(() =>
    withProgressBar('Averaging', (onProgress) =>
      marginalMeans(loaded.model, estimate, {
        of: composed(of),
        by: composed(by),
        at: valuesFrom(at),
        contrasts: contrastsFrom(contrasts),
        slope: slope?.normalize(),
        scale,
        level,
        onProgress,
      }),
    ),
  );
  const report = reportOf('Marginal means', loaded, estimate);
  return present(
    {
      json: means,
      tables: tablesOfMeans(means),
      records: {
        'means.csv': means.means,
        ...(means.contrasts.length > 0 && { 'contrasts.csv': means.contrasts }),
      },
      pageName: 'means.html',
      page: async () => (await composing()).pageOf(report, COMMAND, undefined, undefined, { means }),
    },
    flags,
  );
}

function optimumIn(folder: string): Optimum {
  const file = join(folder, OPTIMUM_FILE);
  if (!existsSync(file))
    throw new Error(`${folder} holds no ${OPTIMUM_FILE}. A comparison needs the results of optimize.`);
  const optimum = readOptimum(file);
  if (!Number.isInteger(optimum.parameters) || !optimum.outcomes)
    throw new Error(`${folder} is from a release that did not count its parameters. Fit it again.`);
  return optimum;
}

/** It needs neither the models nor the data. */
export async function compareCommand(folders: string[], flags: Partial<OutputFlags>): Promise<number> {
  if (folders.length < 2) throw new Failure('Give the folders of two fits or more.', EXIT.badInput);
  const comparison = await asInput(() => comparisonOf(folders.map(optimumIn), folders));
  const { facts, ...rest } = tablesOfComparison(comparison, folders);
  const models = folders.flatMap((folder) => {
    const { formula, modelFile, likelihood } = recordedIn(folder) ?? {};
    const model = [formula, modelFile, likelihood].filter(Boolean).join(', ');
    return model ? `${folder}: ${model}` : [];
  });
  const tables = { ...rest, facts: [...models, ...facts] };
  const table = comparison.table.map((row) => ({ ...row, fit: folders[row.fit] }));
  return present(
    {
      json: { table },
      tables,
      records: { 'comparison.csv': table },
      pageName: 'comparison.html',
      page: async () => (await composing()).pageOf({ title: 'Comparison', ...tables }, COMMAND),
    },
    flags,
  );
}
