/** `predict`, for each way to give a model. */
import { predict } from '../after-fit/predict.js';
import type { Cell } from '../formula/columns.js';
import { toCsv } from '../io/csv.js';
import { isNumber } from '../io/numbers.js';
import { predictionTable, shownCell, type Column, type Predicted as Predictions } from '../io/predictions.js';
import { inputsFrom } from '../io/process-from-table.js';
import { dataOf } from '../io/regression-from-table.js';
import type { Table } from '../io/types.js';
import { isWrittenByHand } from '../model/spec/origin.js';
import type { Data, FieldSummary, Latent } from '../model/spec/types.js';
import type { Prediction, PredictOptions } from '../regression/prediction/predict.js';
import { latentOf, type Estimate } from '../report/estimate.js';
import { groupsOf, inputColumnsOf, remarksOn } from '../report/words.js';
import { isList } from '../support/checks.js';
import { bandOf } from '../support/normal.js';
import { labelled, noteOf, Notes, warningsOf, type Note } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { EXIT, Failure, messageOf } from './failure.js';
import { loadModel, type Loaded } from './load.js';
import { specFromFile } from './model-file.js';
import { checkSameDates, openRows, withNewSubjects } from './new-data.js';
import { labelsOfObservations } from './observation-labels.js';
import { withRecorded } from './recorded.js';
import type { FromFlags } from './result-commands.js';
import { checkFree, save } from './results-folder.js';
import { readEstimate } from './saved-run.js';
import { NOT_FOR_NEW_ROWS, notOffering } from './second-file.js';
import { note, printResult, withProgressBar } from './terminal.js';
import { COMMAND } from './vocabulary.js';

type PredictFlags = FromFlags &
  Pick<PredictOptions, 'scale' | 'population'> &
  Partial<Record<'at' | 'new', string>>;

interface Job extends Watching, Pick<PredictOptions, 'scale' | 'population'> {
  readonly loaded: Loaded;
  readonly estimate: Estimate;
  readonly rows?: Table;
}

interface Predicted extends Predictions {
  readonly notes?: readonly Note[];
}

const has = (table: Table | undefined, name: string): table is Table =>
  Boolean(table?.names.some((header) => header.toLowerCase() === name.toLowerCase()));

/** As numbers, unless that would lose something of a label, as it would of 007. */
function cellsOf(table: Table, name: string): ReturnType<Table['cells']> {
  const labels = table.cells(name, true);
  const texts = [...new Set(isList(labels) ? Array.from(labels) : [])].filter(
    (cell) => typeof cell === 'string',
  );
  if (
    texts.length === 0 ||
    !texts.every((text) => isNumber(text) && !/^0\d|\d{16}$/.test(text.replace(/[.,].*/, '')))
  )
    return labels;
  return table.levels.has(name) ? labels : table.cells(name, false);
}

/** Those of these columns that the file has, with a value for each prediction. */
function echoed(table: Table | undefined, names: readonly string[], count: number): Column[] {
  return names.flatMap((name): Column[] => {
    const cells = has(table, name) ? cellsOf(table, name) : undefined;
    const isPlain = isList(cells) && cells.length === count && !isList(cells[0]);
    return isPlain ? [[name, Array.from(cells as Cell[], shownCell)]] : [];
  });
}

async function latentValues(
  { loaded, estimate, onProgress }: Job,
  at?: Data,
): Promise<Prediction & Pick<Latent, 'fields'>> {
  const { status, message, mean, sd, fields } = await latentOf(loaded, estimate, { at, onProgress });
  if (status !== 'converged')
    throw new Failure(`The solver failed (${status}). ${message ?? ''}`, EXIT.failedFit);
  const { lower, upper } = bandOf(mean, sd);
  return { mean, sd, lower, upper, fields };
}

/** Each latent value's field, and the label of its group. */
function labelsOf(loaded: Loaded, { mean, fields }: Pick<Latent, 'mean' | 'fields'>): Column[] {
  const sizes = Object.entries<Pick<FieldSummary, 'mean'>>(fields ?? { '': { mean } }).map(
    ([field, own]) => [field, (own.mean as number[][][]).flat(2).length] as const,
  );
  const rows = sizes.flatMap(([field, size]) => {
    const groups = groupsOf(loaded, field, size);
    return Array.from({ length: size }, (_, i) => ({
      field,
      entry: groups?.entry,
      label: groups?.labels[Math.floor(i / groups.width)],
    }));
  });
  const entries = [...new Set(rows.flatMap(({ entry }) => entry ?? []))];
  return [
    ...(fields ? [['field', rows.map(({ field }) => field)] as const] : []),
    ...entries.map((name): Column => [
      name,
      rows.map(({ entry, label = '' }) => (entry === name ? label : '')),
    ]),
  ];
}

async function ofModelFile(job: Job, modelFile: string): Promise<Predicted> {
  const { loaded, rows } = job;
  const { fields, ...link } = await latentValues(job, rows && (await specFromFile(modelFile, rows)).data);
  const inputs = echoed(rows ?? loaded.table, inputColumnsOf(loaded), link.mean.length);
  return { link, labels: inputs.length > 0 || rows ? inputs : labelsOf(loaded, { ...link, fields }) };
}

/** A row for each observation of a model file. */
async function ofObservations({ loaded, estimate, scale, population, onProgress }: Job): Promise<Predicted> {
  const link = await predict(loaded.model, estimate, { population, onProgress, scale: 'link' });
  const outcome = await predict(loaded.model, estimate, { population, onProgress, scale });
  return { link, outcome, labels: labelsOfObservations(loaded) };
}

/** The link scale is the process itself, with no exposure. New rows that have none get a rate. */
async function ofProcess(job: Job, names: readonly string[]): Promise<Predicted> {
  const { loaded, estimate, rows, scale, onProgress } = job;
  const { exposure, trials } = loaded.flags;
  const x = rows && inputsFrom(rows, names);
  const given = (name?: string) =>
    name !== undefined && has(rows, name) ? rows.column(name, true) : undefined;
  const exposures = given(exposure);
  const sizes = scale === 'observation' ? given(trials) : undefined;
  const notes: Note[] = [];
  if (rows && exposure && !exposures)
    notes.push(
      noteOf('unit-exposure', `The new rows have no ${exposure}, so the ${scale} is for an exposure of 1.`),
    );
  const at =
    x === undefined
      ? undefined
      : { x, exposure: exposures ?? 1, ...(sizes !== undefined && { trials: sizes }) };
  const { mean, sd, lower, upper } = await latentValues(job, at && { x: at.x });
  const outcome = await predict(loaded.model, estimate, { at, scale, onProgress }).catch((error: unknown) => {
    if (scale === 'observation') throw error;
    return void notes.push(noteOf('link-scale-only', `There is only the link scale. ${messageOf(error)}`));
  });
  return {
    link: { mean, sd, lower, upper },
    outcome,
    labels: echoed(rows ?? loaded.table, names, mean.length),
    notes,
  };
}

/** A file's new rows, as a formula takes them. */
export function newRowsFor({ formulas }: Loaded, rows?: Table): PredictOptions['at'] {
  if (rows && !formulas?.readsFile)
    throw new Error(
      '--at needs the model file to give regression() its data as they came, as it cannot tell how else they were ' +
        'changed. Put any transformations in the formula.',
    );
  return rows && dataOf(rows);
}

/** The columns that a formula reads, in the new rows or else in the data. */
export const inputsEchoed = ({ formulas, table }: Loaded, rows: Table | undefined, count: number): Column[] =>
  echoed(rows ?? table, formulas?.readsFile ? formulas.inputs : [], count);

async function ofFormula({ loaded, estimate, rows, scale, population, onProgress }: Job): Promise<Predicted> {
  const options = { at: newRowsFor(loaded, rows), population, onProgress };
  const link = await predict(loaded.model, estimate, { ...options, scale: 'link' });
  const labels = inputsEchoed(loaded, rows, link.mean.length);
  if (scale === 'response' && loaded.formulas?.response.outcome.lacks?.mean) {
    const text = 'There is only the link scale, as the likelihood has no mean.';
    return { link, labels, notes: [noteOf('link-scale-only', text)] };
  }
  return { link, outcome: await predict(loaded.model, estimate, { ...options, scale }), labels };
}

/** With its `message` in the command's words. */
const reworded = (prediction: Prediction): Prediction => ({
  ...prediction,
  message: warningsOf(prediction.notes ?? [], COMMAND).join(' ') || undefined,
});

async function predictionsFor(
  flags: PredictFlags,
  fitted: Loaded,
  scale: Job['scale'],
): Promise<Predicted & { notes: Note[] }> {
  const { population, modelFile, x } = flags;
  const {
    loaded,
    estimate,
    notes: ofNew,
  } = await withNewSubjects(flags, fitted, await readEstimate(flags.from, fitted));
  const rows = flags.at === undefined ? undefined : await openRows(flags.at, loaded);
  const predicted = await withProgressBar('Predicting', (onProgress) => {
    const job = { loaded, estimate, rows, scale, population, onProgress };
    if (loaded.formulas) return ofFormula(job);
    if (x) return ofProcess(job, x);
    return flags.scale || population ? ofObservations(job) : ofModelFile(job, modelFile as string);
  });
  if (rows && loaded.table && !loaded.formulas) checkSameDates(rows, loaded.table);
  const { link, outcome, notes = [] } = predicted;
  return {
    ...predicted,
    notes: [...(rows?.notes ?? []), ...ofNew, ...notes, ...((outcome ?? link).notes ?? [])],
  };
}

export async function predictCommand(typed: PredictFlags): Promise<number> {
  const flags = withRecorded(typed, typed.from, note);
  const loaded = await loadModel(flags, note);
  const { scale = 'response', population, x, out } = flags;
  const isWritten = isWrittenByHand(loaded.model);
  if (flags.at !== undefined && flags.new !== undefined)
    throw new Failure('--at cannot go with --new.', EXIT.badInput);
  if (!loaded.formulas && (population || (flags.scale && !x)) && (!isWritten || flags.at !== undefined))
    throw new Failure(
      `--${population ? 'population' : 'scale'} needs a model that is written as a formula` +
        `${isWritten ? ', to go with --at. For a model file, give the new data as --new' : ''}.`,
      EXIT.badInput,
    );
  if (out !== undefined) checkFree([out], flags);
  const { link, outcome, labels, notes } = await notOffering(NOT_FOR_NEW_ROWS, () =>
    predictionsFor(flags, loaded, scale),
  );
  const table = predictionTable({ link, outcome, labels }, scale);
  const all = [...new Notes([...loaded.notes, ...notes, ...table.notes])];
  for (const text of remarksOn(loaded)) note(text);
  // The notes on the data were printed as it was read.
  for (const each of all.slice(loaded.notes.length)) note(labelled(each, COMMAND));
  const csv = toCsv(table.rows);
  if (out !== undefined) save(out, csv);
  const json = {
    ...reworded(link),
    [scale]: outcome && reworded(outcome),
    inputs: Object.fromEntries(labels),
    notes: all,
  };
  printResult(
    flags.json,
    json,
    out === undefined ? csv.trimEnd() : `Wrote ${link.mean.length} rows to ${out}`,
  );
  return EXIT.success;
}
