/** The workbench's work, which is done in the page's worker. It keeps nothing between jobs. */
import { Fit } from '../../src/fit/fit.js';
import { cellsOf, columnsIn, type Cell } from '../../src/formula/columns.js';
import * as library from '../../src/index.js';
import { contrastsFrom, valuesFrom } from '../../src/io/analyses.js';
import { toCsv } from '../../src/io/csv.js';
import { readGraph } from '../../src/io/graph.js';
import { readTable } from '../../src/io/index.js';
import { predictionTable, shownCell } from '../../src/io/predictions.js';
import { withChoices } from '../../src/library/hyper-choices.js';
import { columnsOfMeans } from '../../src/regression/analysis/means-grid.js';
import type { FormulaModel } from '../../src/regression/formula-model.js';
import { pageOfSubject } from '../../src/report/compose.js';
import { estimateRows, summaryRows, tabulated, type Rows } from '../../src/report/contents.js';
import type { Estimate } from '../../src/report/estimate.js';
import type { Report } from '../../src/report/page.js';
import { presentedOf } from '../../src/report/presented.js';
import { Notes, wordedError, type Note } from '../../src/support/notes/note.js';
import type { Vocabulary } from '../../src/support/notes/remedies.js';
import type { Context, Task } from '../shell/task.js';
import { SILENT } from '../shell/vocabulary.js';
import type { DataFile, Settings, Values } from './options.js';
import { readKnown } from './read.js';
import { commandFor, programFor, programToOpen, type Made } from './repeat.js';
import { FOR_SAVED_FIT, WORKBENCH } from './vocabulary.js';

export interface Result {
  readonly hasFailed: boolean;
  readonly html: string;
  /** As CSV. */
  readonly table: string;
  readonly draws?: string;
  /** Unless it failed. */
  readonly saved?: string;
  /** For a formula: the first row of the inputs, as CSV to start new rows from. */
  readonly firstRow?: string;
  /** For a formula: the columns that marginal means can be of. */
  readonly columns?: readonly string[];
  /** For an optimum that converged: what `compare` needs, and the model in a line. */
  readonly comparable?: { readonly optimum: library.Optimum; readonly name: string };
  readonly program: string;
  readonly command?: string;
}

export interface Question {
  readonly saved: string;
  readonly rows: DataFile;
  readonly reading: Values;
  readonly scale: 'response' | 'observation';
  readonly population: boolean;
}

export interface Answer {
  readonly rows: Rows;
  readonly notes: readonly Note[];
}

export type WorkbenchJob =
  | { readonly settings: Settings }
  | { readonly saved: DataFile }
  | { readonly question: Question }
  | { readonly means: Values; readonly of: string };

export interface WorkbenchState {
  readonly result: Result;
  readonly answer: Answer;
  readonly means: library.MarginalMeans;
}

type Working = Context<WorkbenchState>;

async function inWordsOf<T>(vocabulary: Vocabulary, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    // With no cause, which would be worded again.
    // eslint-disable-next-line preserve-caught-error
    throw new Error(wordedError(error, vocabulary));
  }
}

function drawsAsCsv({ draws }: Fit): string {
  const columns = Object.values(draws);
  const rows = columns[0].flatMap((chain, c) =>
    chain.map((_, i) => [c + 1, i + 1, ...columns.map((chains) => chains[c][i])]),
  );
  return toCsv([['.chain', '.iteration', ...Object.keys(draws)], ...rows]);
}

function firstRowOf({ inputs, rows }: FormulaModel): string {
  const names = inputs.length > 0 ? inputs : ['row'];
  const cells = inputs.map((name) => shownCell(cellsOf(rows.columns, name, true)[0]));
  return toCsv([names, inputs.length > 0 ? cells : [1]], { forSpreadsheet: false });
}

function nameOf(
  { formula, zero, dispersion, likelihood }: library.Description,
  { quadrature }: library.Optimum,
): string {
  const parts = [
    formula,
    likelihood?.label,
    zero && `zeros ${zero}`,
    dispersion && `dispersion ${dispersion}`,
    quadrature && `${quadrature} nodes`,
  ];
  return parts.filter(Boolean).join(', ');
}

async function resultOf(
  { model, subject }: library.LoadedFit,
  source: string,
  vocabulary: Vocabulary,
  check?: Report['check'],
): Promise<Omit<Result, 'program'>> {
  const presented = presentedOf(model, source);
  const hasFailed = subject.status !== 'converged' && subject.status !== 'complete';
  return {
    hasFailed,
    html: await pageOfSubject(presented, subject, vocabulary, { check }),
    table: toCsv(subject instanceof Fit ? summaryRows(tabulated(subject)) : estimateRows(presented, subject)),
    draws: subject instanceof Fit && !hasFailed ? drawsAsCsv(subject) : undefined,
    firstRow: presented.formulas && firstRowOf(presented.formulas),
    columns: presented.formulas && columnsOfMeans(presented.formulas),
    comparable:
      subject.status === 'converged'
        ? { optimum: { ...subject }, name: nameOf(model.description, subject) }
        : undefined,
  };
}

async function graphOf({ graph: file }: Settings): Promise<{ graph?: Made['pairs']; pairs?: Made['pairs'] }> {
  if (!file) return {};
  const { graph } = await inWordsOf(SILENT, () => readGraph(file.bytes, file.name));
  const table = await readTable(file.bytes).catch(() => undefined);
  const hasHeader = Object.values(table?.columns ?? {})[0]?.length === graph.from.length;
  return { graph, pairs: hasHeader ? undefined : graph };
}

async function fit(settings: Settings, { open, show, stage }: Working): Promise<void> {
  const { data, reading, solving, method, fitting, isChecked } = settings;
  stage('Reading');
  const { columns } = await readTable(data.bytes, { name: data.name, ...reading });
  const { graph, pairs } = await graphOf(settings);
  const options = { ...settings.model, formula: String(settings.model.formula), data: columns, graph };
  let hyper: Made['hyper'];
  const spec = withChoices(settings.hyper, (chosen) =>
    library.regression({ ...options, hyper: (hyper = chosen) }),
  );
  const model = await open(spec, { solver: solving.solver as library.SolverName });
  const run = library[method] as (model: library.Model, options: object) => Promise<Estimate>;
  const subject = await run(model, { ...fitting, ...stage('Fitting') });

  const isSound = subject.status === 'converged' || subject.status === 'complete';
  const checking = () => ({ seed: fitting.seed as number, ...stage('Checking the approximation') });
  let check: Report['check'];
  if (isChecked && isSound)
    check =
      subject instanceof Fit
        ? await library.checkApproximation(model, subject, checking())
        : await library.checkApproximation(model, subject.hyper, checking());
  stage('Drawing the report');
  const result = await resultOf({ model, subject }, data.name, WORKBENCH, check);
  stage('Saving');
  const saved = isSound ? await library.saveFit(model, subject) : undefined;
  show({
    result: {
      ...result,
      saved,
      program: programFor(settings, { hyper, pairs }),
      command: commandFor(settings),
    },
  });
}

async function withSaved(text: string, work: (loaded: library.LoadedFit) => Promise<void>): Promise<void> {
  const loaded = await library.loadFit(text, undefined, { backend: 'float64' });
  try {
    await work(loaded);
  } finally {
    loaded.model.dispose();
  }
}

function reopen({ name, bytes }: DataFile, { show, stage }: Working): Promise<void> {
  stage('Opening');
  const saved = new TextDecoder().decode(bytes);
  return withSaved(saved, async (loaded) => {
    stage('Drawing the report');
    const result = await resultOf(loaded, `those in ${name}`, FOR_SAVED_FIT);
    show({ result: { ...result, saved, program: programToOpen(name) } });
  });
}

function answer(
  { saved, rows, reading, scale, population }: Question,
  { show, stage }: Working,
): Promise<void> {
  return withSaved(saved, async ({ model, subject }) => {
    const { columns } = await readKnown(rows, reading);
    const options = { at: columns, population, ...stage('Predicting') };
    const link = await library.predict(model, subject, { ...options, scale: 'link' });
    const outcome = await library.predict(model, subject, { ...options, scale });
    const given = columnsIn('at', columns);
    const echoed = (presentedOf(model).formulas?.inputs ?? []).filter((name) => given.names.includes(name));
    const isLabels = (name: string): boolean =>
      model.description.columns.some((column) => column.name === name && column.kind === 'labels');
    const labels = echoed.map(
      (name) => [name, Array.from(given.read(name, isLabels(name)) as Cell[], shownCell)] as const,
    );
    const table = predictionTable({ link, outcome, labels }, scale);
    show({
      answer: {
        rows: table.rows,
        notes: [...new Notes([...(given.notes?.() ?? []), ...outcome.notes, ...table.notes])],
      },
    });
  });
}

function average(
  saved: string,
  { of, at, contrasts, ...rest }: Values,
  { show, stage }: Working,
): Promise<void> {
  return withSaved(saved, async ({ model, subject }) => {
    const means = await library.marginalMeans(model, subject, {
      ...rest,
      of: (of as string | undefined) ?? [],
      at: valuesFrom((at as string[] | undefined) ?? []),
      contrasts: contrastsFrom((contrasts as string[] | undefined) ?? []),
      ...stage('Averaging'),
    });
    show({ means });
  });
}

export const workbench: Task<WorkbenchJob, WorkbenchState> = (job, context) => {
  if ('settings' in job) return inWordsOf(WORKBENCH, () => fit(job.settings, context));
  if ('saved' in job) return inWordsOf(FOR_SAVED_FIT, () => reopen(job.saved, context));
  if ('means' in job) return inWordsOf(FOR_SAVED_FIT, () => average(job.of, job.means, context));
  return inWordsOf(FOR_SAVED_FIT, () => answer(job.question, context));
};
