/** The commands that work from saved results. Each returns its exit code. */
import { join } from 'node:path';
import { checkApproximation, isExact } from '../model-checks/check.js';
import { formatTable } from '../draws/table.js';
import { Fit } from '../fit/fit.js';
import { factsOf } from './description.js';
import { asInput, EXIT, Failure } from './failure.js';
import type { OutputFlags } from './fit-commands.js';
import { loadModel, type ModelFlags } from './load.js';
import { printRun, reportOf, saveReport, saveSummary } from './present.js';
import { checkFree, save } from './results-folder.js';
import { readEstimate, readRun, statusOf } from './saved-run.js';
import { note, printResult, withProgressBar } from './terminal.js';
import { inCommand } from './wording.js';

export type FromFlags = ModelFlags & Partial<OutputFlags> & { readonly from: string };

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

export async function checkCommand(flags: FromFlags & { readonly draws?: number }): Promise<number> {
  const { from, out = from, draws, seed } = flags;
  const loaded = await loadModel(flags, note);
  const estimate = await asInput(() => readEstimate(from, loaded));
  const run = estimate instanceof Fit ? readRun([from]) : undefined;
  if (run?.chains[0].method === 'joint')
    throw new Failure(`${from} sampled theta too, so it has no approximation to check.`, EXIT.badInput);
  const [jsonPath, reportPath] = ['check.json', 'check.html'].map((name) => join(out, name));
  checkFree([jsonPath, reportPath], flags.force);
  const found = await withProgressBar('Checking', async (onProgress) => {
    const options = { draws, seed, onProgress };
    return estimate instanceof Fit
      ? checkApproximation(loaded.model, estimate, options)
      : checkApproximation(loaded.model, estimate.hyper, options);
  });
  const check = { ...found, message: inCommand(found.message) };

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
    : {
        title: 'The approximation at the estimate',
        facts: factsOf(loaded),
        warnings: [],
        tables: isExact(check) ? [] : [{ rows }],
      };
  save(jsonPath, `${JSON.stringify(check, undefined, 2)}\n`);
  await saveReport(reportPath, { ...report, check }, loaded, estimate);
  printResult(flags.json, check, `${check.message}\n\n${formatTable(rows)}`);
  return check.verdict === 'bad' ? EXIT.failedFit : EXIT.success;
}
