/** The commands that work from saved results. Each returns its exit code. */
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { checkApproximation, isExact } from '../model-checks/check.js';
import { Fit } from '../fit/fit.js';
import { withIntegrated } from '../fit/integrated.js';
import type { Optimum } from '../fit/optimum.js';
import { withPrintout } from '../regression/explain.js';
import { reportedFactsOf } from '../report/words.js';
import { worded } from '../support/notes/note.js';
import { formatTable } from '../support/printing.js';
import { asInput, EXIT, Failure, messageOf } from './failure.js';
import type { OutputFlags } from './fit-commands.js';
import { journalsAt, readMerged } from './jobs/journal.js';
import { printResults, resultsOf, saveResults } from './jobs/results.js';
import { loadModel, type Loaded, type ModelFlags } from './load.js';
import { printOptimum, printRun, reportOf, saveEstimates, saveReport, saveSummary } from './present.js';
import { recordedIn, withRecorded } from './recorded.js';
import { checkFree, isChainFile, OPTIMUM_FILE, save } from './results-folder.js';
import { asFit, readEstimate, readRun, statusOf, type SavedRun } from './saved-run.js';
import { note, printResult, withProgressBar } from './terminal.js';
import { COMMAND } from './vocabulary.js';

export type FromFlags = ModelFlags & Partial<OutputFlags> & { readonly from: string };

type SummaryFlags = Partial<OutputFlags> & Pick<ModelFlags, 'data'>;

const checkFreeForSummary = (out: string, flags: SummaryFlags): void =>
  checkFree(
    ['summary.csv', 'report.html'].map((name) => join(out, name)),
    flags,
  );

async function summariseOptimum(folder: string, { data, ...flags }: SummaryFlags): Promise<number> {
  const recorded = recordedIn(folder);
  if (!recorded || recorded.modelFile !== undefined)
    throw new Failure(
      `${folder} holds an optimum, but ${recorded?.formula ? 'its likelihood is in a model file, which this command does not run' : 'records no formula to show it by'}. Its table is in summary.csv and report.html there.`,
      EXIT.badInput,
    );
  const loaded = await loadModel(withRecorded({ data }, folder, note), note);
  const optimum = await withPrintout(
    loaded.model,
    (await asInput(() => readEstimate(folder, loaded))) as Optimum,
  );
  if (flags.out !== undefined) {
    checkFreeForSummary(flags.out, { ...flags, data: loaded.flags.data });
    await saveEstimates(flags.out, loaded, optimum);
  }
  printOptimum(loaded, optimum, flags.json);
  return EXIT.success;
}

/** The draws can be summarised without their model, which only adds figures to the report, and the coefficients under REML. */
async function modelOf(run: SavedRun, from: string, data?: string): Promise<{ loaded?: Loaded; fit?: Fit }> {
  const recorded = recordedIn(from);
  if (!recorded || recorded.modelFile !== undefined || statusOf(run) !== 'complete') return {};
  try {
    const loaded = await loadModel(withRecorded({ data }, from, note), note);
    return { loaded, fit: await withIntegrated(asFit(run, loaded, from)) };
  } catch (error) {
    const lacking = recorded.reml ? 'The table has no coefficients, and a report' : 'The report has';
    note(`${lacking} no figures of the model. ${messageOf(error)}`);
    return {};
  }
}

async function summariseJob(journals: readonly string[], flags: SummaryFlags): Promise<number> {
  const { out } = flags;
  const results = resultsOf(await asInput(() => readMerged(journals)));
  if (out !== undefined) {
    checkFree(
      [...Object.keys(results.tables), 'report.html'].map((name) => join(out, name)),
      flags,
    );
    await saveResults(out, results);
  }
  return printResults(results, flags.json);
}

export async function summaryCommand(paths: string[], flags: SummaryFlags): Promise<number> {
  const journals = journalsAt(paths);
  if (journals.length > 0) return summariseJob(journals, flags);
  const [first] = paths;
  if (paths.length === 1 && existsSync(join(first, OPTIMUM_FILE)) && !readdirSync(first).some(isChainFile))
    return summariseOptimum(first, flags);
  const saved = await asInput(() => readRun(paths));
  const { out } = flags;
  const recorded = recordedIn(first);
  if (out !== undefined) checkFreeForSummary(out, { ...flags, data: flags.data ?? recorded?.data });
  const { loaded, fit } = out !== undefined || recorded?.reml ? await modelOf(saved, first, flags.data) : {};
  const run = { ...saved, summary: { ...Fit.contentsOf(fit)?.integrated, ...saved.summary } };
  if (out !== undefined) await saveSummary(out, run, loaded, fit);
  const status = statusOf(run);
  printRun(run, status, flags.json);
  return status === 'failed' ? EXIT.failedFit : EXIT.success;
}

export async function checkCommand(typed: FromFlags & { readonly draws?: number }): Promise<number> {
  const flags = withRecorded(typed, typed.from, note);
  const { from, out = from, draws, seed } = flags;
  const loaded = await loadModel(flags, note);
  const estimate = await asInput(() => readEstimate(from, loaded));
  const run = estimate instanceof Fit ? readRun([from]) : undefined;
  if (run?.chains[0].method === 'joint')
    throw new Failure(`${from} sampled theta too, so it has no approximation to check.`, EXIT.badInput);
  if (!(estimate instanceof Fit) && estimate.quadrature)
    note(`${from} was fitted by quadrature, so its estimates are free of the error that this measures.`);
  const [jsonPath, reportPath] = ['check.json', 'check.html'].map((name) => join(out, name));
  checkFree([jsonPath, reportPath], flags);
  const found = await withProgressBar('Checking', async (onProgress) => {
    const options = { draws, seed, onProgress };
    return estimate instanceof Fit
      ? checkApproximation(loaded.model, estimate, options)
      : checkApproximation(loaded.model, estimate.hyper, options);
  });
  const check = { ...found, message: found.notes.map((each) => worded(each, COMMAND)).join(' ') };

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
        facts: reportedFactsOf(loaded, 'optimum'),
        notes: loaded.notes,
        tables: isExact(check) ? [] : [{ rows }],
      };
  save(jsonPath, `${JSON.stringify(check, undefined, 2)}\n`);
  await saveReport(reportPath, { ...report, check }, loaded, estimate);
  printResult(flags.json, check, `${check.message}\n\n${formatTable(rows)}`);
  return check.verdict === 'bad' ? EXIT.failedFit : EXIT.success;
}
