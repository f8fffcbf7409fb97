/** The commands that work from saved results. Each returns its exit code. */
import { join } from 'node:path';
import { checkApproximation } from '../model-checks/check.js';
import { formatTable } from '../draws/table.js';
import { Fit } from '../fit/fit.js';
import { toCsv } from '../io/csv.js';
import { inputsFrom } from '../io/process-from-table.js';
import type { Data } from '../model/spec/types.js';
import { asInput, EXIT, Failure } from './failure.js';
import type { OutputFlags } from './fit-commands.js';
import { loadModel, openTable, type Loaded, type ModelFlags } from './load.js';
import { curveOf, factsOf, latentOf, printRun, reportOf, saveReport, saveSummary } from './present.js';
import { checkFree, save } from './results-folder.js';
import { readEstimate, readRun, statusOf } from './saved-run.js';
import { note, printResult, withProgressBar } from './terminal.js';

type FromFlags = ModelFlags & Partial<OutputFlags> & { readonly from: string };

export async function summaryCommand(
  paths: string[],
  { out, force, json }: Partial<OutputFlags>,
): Promise<number> {
  const run = await asInput(() => readRun(paths));
  if (out !== undefined) {
    checkFree(
      ['summary.csv', 'report.html'].map((name) => join(out, name)),
      force,
    );
    await saveSummary(out, run);
  }
  const status = statusOf(run);
  printRun(run, status, json);
  return status === 'failed' ? EXIT.failedFit : EXIT.success;
}

async function newData(loaded: Loaded, path: string): Promise<Data> {
  const { flags } = loaded;
  const table = openTable(path, { ...flags, headerRow: undefined, levels: loaded.table?.levels }, note);
  return flags.x ? { x: inputsFrom(table, flags.x) } : ((await loaded.specFor(table)).data as Data);
}

export async function predictCommand(flags: FromFlags & { readonly at?: string }): Promise<number> {
  const loaded = await loadModel(flags, note);
  if (flags.out !== undefined) checkFree([flags.out], flags.force);
  const { status, message, mean, sd } = await asInput(async () => {
    const [estimate, at] = [
      readEstimate(flags.from, loaded),
      flags.at === undefined ? undefined : await newData(loaded, flags.at),
    ];
    return withProgressBar('Predicting', (onProgress) => latentOf(loaded, estimate, { at, onProgress }));
  });
  if (status !== 'converged')
    throw new Failure(`The solver failed (${status}). ${message ?? ''}`, EXIT.failedFit);
  const csv = toCsv([['index', 'mean', 'sd'], ...mean.map((value, i) => [i, value, sd[i]])]);
  if (flags.out !== undefined) save(flags.out, csv);
  printResult(
    flags.json,
    { mean, sd },
    flags.out === undefined ? csv.trimEnd() : `Wrote ${mean.length} rows to ${flags.out}`,
  );
  return EXIT.success;
}

export async function checkCommand(flags: FromFlags & { readonly draws?: number }): Promise<number> {
  const { from, out = from, draws, seed } = flags;
  const loaded = await loadModel(flags, note);
  const estimate = await asInput(() => readEstimate(from, loaded));
  const run = estimate instanceof Fit ? readRun([from]) : undefined;
  if (run?.chains[0].method === 'joint')
    throw new Failure(`${from} sampled theta too, so it has no approximation to check.`, EXIT.badInput);
  const [jsonPath, reportPath] = ['check.json', 'check.html'].map((name) => join(out, name));
  checkFree([jsonPath, reportPath], flags.force);
  const check = await withProgressBar('Checking', async (onProgress) => {
    const options = { draws, seed, onProgress };
    return estimate instanceof Fit
      ? checkApproximation(loaded.model, estimate, options)
      : checkApproximation(loaded.model, estimate, options);
  });

  const rows =
    'shifts' in check
      ? [
          ['', 'shift in sds', 'mcse'],
          ...Object.entries(check.shifts).map(([name, { shift, mcse }]) => [
            name,
            shift.toFixed(3),
            mcse.toFixed(3),
          ]),
        ]
      : [
          ['latent values', 'correction', 'Pareto k'],
          ...check.worstGroups.map(({ latent, correction, paretoK }) => [
            latent.length > 4 ? `${latent[0]} to ${latent.at(-1)}` : latent.join(', '),
            correction.toFixed(3),
            paretoK.toFixed(2),
          ]),
        ];
  const report = run
    ? reportOf(run, loaded)
    : { title: 'The approximation at the estimate', facts: factsOf(loaded), warnings: [], table: rows };
  save(jsonPath, `${JSON.stringify(check, undefined, 2)}\n`);
  await saveReport(reportPath, { ...report, check, latent: await curveOf(loaded, estimate) });
  printResult(flags.json, check, `${check.message}\n\n${formatTable(rows)}`);
  return check.verdict === 'bad' ? EXIT.failedFit : EXIT.success;
}
