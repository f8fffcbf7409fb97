/** Results as a table, a summary file and a report. */
import { join } from 'node:path';
import { formatSummary, printable, SUMMARY_COLUMNS, summaryCells } from '../draws/table.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { toCsv } from '../io/csv.js';
import type { Latent, LatentOptions } from '../model/spec/types.js';
import { descriptionOf } from '../regression/account.js';
import type { Report } from '../report/page.js';
import type { LatentCurve } from '../report/plots.js';
import type { Loaded } from './load.js';
import { save } from './results-folder.js';
import { isFromNuts, type SavedRun } from './saved-run.js';
import { printResult } from './terminal.js';

export type Estimate = Fit | Optimum;

export const latentOf = (
  { model }: Loaded,
  estimate: Estimate,
  options: LatentOptions,
  hyperDraws?: number,
): Promise<Latent> =>
  estimate instanceof Fit
    ? estimate.latent({ ...options, hyperDraws })
    : model.latent(estimate.hyper, options);

/** Enough to mix over for a picture. */
const PLOTTED_DRAWS = 50;

export async function curveOf(loaded: Loaded, estimate: Estimate): Promise<LatentCurve | undefined> {
  // A formula's latent values are several terms' end to end, which make no one curve.
  if (loaded.formulas) return undefined;
  const { status, mean, sd } = await latentOf(loaded, estimate, {}, PLOTTED_DRAWS);
  const { flags, table } = loaded;
  if (status !== 'converged') return undefined;
  const x = flags.x?.length === 1 ? (table?.column(flags.x[0]) as number[]) : undefined;
  if (typeof x?.[0] !== 'number') return { mean, sd };
  const isOnDataScale = ['normal', 'studentT'].includes(flags.likelihood ?? 'normal');
  const observations = isOnDataScale
    ? (table?.column(flags.y as string) as number[]).map((y, i) => [x[i], y] as const)
    : [];
  return {
    mean,
    sd,
    x,
    xLabel: flags.x?.[0],
    yLabel: isOnDataScale ? flags.y : `${flags.y}, on the link scale`,
    observations,
  };
}

export const levelsOf = (loaded?: Loaded): Record<string, readonly string[]> =>
  Object.fromEntries(loaded?.table?.levels ?? []);

export function sourceOf({ model, flags }: Loaded): string {
  const kind = flags.formula === undefined ? `A Gaussian process for ${flags.y}` : 'A regression';
  const source = `${flags.modelFile ?? kind}${flags.data ? ` on ${flags.data}` : ''}`;
  return `${source}, with ${model.latentSize} latent values. Backend: ${model.backend} (${model.device}).`;
}

export function factsOf(loaded?: Loaded): string[] {
  if (!loaded) return [];
  const levels = Object.entries(levelsOf(loaded)).map(
    ([name, all]) => `Levels of ${name}, from 0: ${all.join(', ')}.`,
  );
  return [...(loaded.formulas ? descriptionOf(loaded.formulas) : []), sourceOf(loaded), ...levels];
}

/** The plotting library takes a while to load, and most commands never need it. */
export async function saveReport(path: string, report: Report): Promise<void> {
  save(path, (await import('../report/page.js')).reportPage(report));
}

export function reportOf({ chains, summary, warnings, remarks, draws }: SavedRun, loaded?: Loaded): Report {
  const [{ method, seed }] = chains;
  const count = chains.reduce((total, { values }) => total + values.length, 0);
  return {
    title: 'Posterior of the hyperparameters',
    facts: [
      ...factsOf(loaded),
      `${count} draws by ${method} in ${chains.length} ${chains.length === 1 ? 'chain' : 'chains'}, with seed ${seed}.`,
      ...remarks,
    ],
    tables: [
      {
        rows: [
          ['', ...SUMMARY_COLUMNS],
          ...Object.entries(summary).map(([name, row]) => [name, ...summaryCells(row)]),
        ],
      },
    ],
    warnings,
    draws,
    hasTraces: isFromNuts(chains[0]),
  };
}

export async function saveSummary(
  folder: string,
  run: SavedRun,
  loaded?: Loaded,
  latent?: LatentCurve,
): Promise<void> {
  const rows = Object.entries(run.summary).map(([name, row]) => [
    name,
    ...SUMMARY_COLUMNS.map((column) => row[column]),
  ]);
  save(join(folder, 'summary.csv'), toCsv([['name', ...SUMMARY_COLUMNS], ...rows]));
  await saveReport(join(folder, 'report.html'), { ...reportOf(run, loaded), latent });
}

export function printRun(
  { chains, summary, warnings, remarks, weighing, superchains }: SavedRun,
  status: Fit['status'],
  json?: boolean,
  loaded?: Loaded,
): void {
  const [{ method, seed }] = chains;
  const transitions = chains.flatMap(({ sampler }) => sampler);
  const result = {
    ...{
      status,
      method,
      seed,
      backend: loaded?.model.backend,
      draws: chains.map(({ values }) => values.length),
      summary,
    },
    divergences: transitions.filter(({ divergent }) => divergent).length,
    solverFailures: weighing?.solverFailures ?? transitions.filter(({ failure }) => failure).length,
    ...{ approximation: weighing?.approximation, logEvidence: weighing?.logEvidence, superchains },
    ...{ warnings, levels: levelsOf(loaded) },
  };
  const remark = loaded?.formulas?.response.remark;
  printResult(
    json,
    result,
    [formatSummary(summary), ...(remark ? [printable(remark)] : []), ...remarks].join('\n\n'),
    warnings,
  );
}
