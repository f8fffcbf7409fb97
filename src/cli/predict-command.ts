/** `predict`: the link scale with its interval, then the outcome's own scale, then the inputs or labels. */
import type { Cell } from '../formula/columns.js';
import { MS_PER_DAY, showDate } from '../formula/values.js';
import { toCsv } from '../io/csv.js';
import { isNumber } from '../io/numbers.js';
import { inputsFrom } from '../io/process-from-table.js';
import { dataOf } from '../io/regression-from-table.js';
import type { Table } from '../io/types.js';
import type { Data, FieldSummary, Latent } from '../model/spec/types.js';
import { predict, type Prediction, type PredictOptions } from '../regression/prediction/predict.js';
import { isList } from '../support/checks.js';
import { DataError } from '../support/lazy.js';
import { bandOf } from '../support/normal.js';
import type { Watching } from '../support/progress.js';
import { groupsOf, inputColumnsOf, remarksOn } from './description.js';
import { latentOf, type Estimate } from './estimate.js';
import { asInput, EXIT, Failure, messageOf } from './failure.js';
import { loadModel, openTable, type Loaded } from './load.js';
import { specFromFile } from './model-file.js';
import type { FromFlags } from './result-commands.js';
import { checkFree, save } from './results-folder.js';
import { readEstimate } from './saved-run.js';
import { note, printResult, withProgressBar } from './terminal.js';

type PredictFlags = FromFlags & Pick<PredictOptions, 'scale' | 'population'> & { readonly at?: string };

interface Job extends Watching, Pick<PredictOptions, 'scale' | 'population'> {
  readonly loaded: Loaded;
  readonly estimate: Estimate;
  readonly rows?: Table;
}

type Column = readonly [name: string, values: readonly (string | number)[]];

interface Predicted {
  readonly link: Prediction;
  /** On the scale that was asked for. */
  readonly outcome?: Prediction;
  readonly labels: readonly Column[];
}

const columnsFor = (prediction: Prediction, prefix: string): Column[] => [
  ...(['mean', 'sd', 'lower', 'upper'] as const).map((key): Column => [prefix + key, prediction[key]]),
  ...(prediction.categories ?? []).map((label, j): Column => [
    `P(${label})`,
    prediction.probabilities?.map((row) => row[j]) ?? [],
  ]),
];

const shown = (cell: Cell): string | number =>
  cell instanceof Date
    ? showDate(Number(cell) / MS_PER_DAY)
    : typeof cell === 'number'
      ? cell
      : String(cell ?? 'NA');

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
    return isPlain ? [[name, Array.from(cells as Cell[], shown)]] : [];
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

/** The link scale is the process itself, with no exposure. New rows that have none get a rate. */
async function ofProcess(job: Job, names: readonly string[]): Promise<Predicted> {
  const { loaded, estimate, rows, scale, onProgress } = job;
  const { exposure, trials } = loaded.flags;
  const x = rows && inputsFrom(rows, names);
  const given = (name?: string) =>
    name !== undefined && has(rows, name) ? rows.column(name, true) : undefined;
  const [exposures, sizes] = [given(exposure), scale === 'observation' ? given(trials) : undefined];
  if (rows && exposure && !exposures)
    note(`The new rows have no ${exposure}, so the ${scale} is for an exposure of 1.`);
  const at =
    x === undefined
      ? undefined
      : { x, exposure: exposures ?? 1, ...(sizes !== undefined && { trials: sizes }) };
  const { mean, sd, lower, upper } = await latentValues(job, at && { x: at.x });
  const outcome = await predict(loaded.model, estimate, { at, scale, onProgress }).catch((error: unknown) => {
    if (scale === 'observation') throw error;
    return void note(`There is only the link scale. ${messageOf(error)}`);
  });
  return {
    link: { mean, sd, lower, upper },
    outcome,
    labels: echoed(rows ?? loaded.table, names, mean.length),
  };
}

async function ofFormula({ loaded, estimate, rows, scale, population, onProgress }: Job): Promise<Predicted> {
  const { readsFile, inputs = [] } = loaded.formulas ?? {};
  if (rows && !readsFile)
    throw new Error(
      '--at needs the model file to give regression() its data as they came, as it cannot tell how else they were ' +
        'changed. Put any transformations in the formula.',
    );
  const options = { at: rows && dataOf(rows), population, onProgress };
  const link = await predict(loaded.model, estimate, { ...options, scale: 'link' });
  const outcome = await predict(loaded.model, estimate, { ...options, scale });
  return { link, outcome, labels: echoed(rows ?? loaded.table, readsFile ? inputs : [], link.mean.length) };
}

/** Read as the data were. */
function openRows(path: string, { flags, table, indexing }: Loaded): Promise<Table> {
  const dateOrder = flags.dateOrder ?? [...(table?.dates.values() ?? [])].find(Boolean);
  const carried = { dateOrder, levels: table?.levels, indexing: (name: string) => indexing.get(name) };
  return openTable(path, { ...flags, headerRow: undefined, sheet: undefined, ...carried }, note);
}

/** A year taken for a number of days would give a prediction that looks right. */
function checkSameDates(rows: Table, fitted: Table): void {
  const odd = [...rows.used.keys()].find(
    (name) =>
      fitted.used.has(name) && !fitted.levels.has(name) && rows.dates.has(name) !== fitted.dates.has(name),
  );
  if (odd !== undefined)
    throw new DataError(
      `${odd} holds ${rows.dates.has(odd) ? 'dates in the new rows but not in the data' : 'dates in the data but not in the new rows'}.`,
    );
}

export async function predictCommand(flags: PredictFlags): Promise<number> {
  const loaded = await loadModel(flags, note);
  const { scale = 'response', population, modelFile, x } = flags;
  if (!loaded.formulas && (population || (flags.scale && !x)))
    throw new Failure(
      `--${population ? 'population' : 'scale'} needs a model that is written as a formula.`,
      EXIT.badInput,
    );
  if (flags.out !== undefined) checkFree([flags.out], flags.force);
  const { link, outcome, labels } = await asInput(async () => {
    const estimate = await readEstimate(flags.from, loaded);
    const rows = flags.at === undefined ? undefined : await openRows(flags.at, loaded);
    const predicted = await withProgressBar('Predicting', (onProgress) => {
      const job = { loaded, estimate, rows, scale, population, onProgress };
      return loaded.formulas ? ofFormula(job) : x ? ofProcess(job, x) : ofModelFile(job, modelFile as string);
    });
    if (rows && loaded.table && !loaded.formulas) checkSameDates(rows, loaded.table);
    return predicted;
  });
  for (const text of [...remarksOn(loaded), ...(outcome?.message ? [outcome.message] : [])]) note(text);
  const columns = [...columnsFor(link, ''), ...(outcome ? columnsFor(outcome, `${scale}_`) : []), ...labels];
  const lines = link.mean.map((_, i) => [i, ...columns.map(([, values]) => values[i])]);
  const csv = toCsv([['index', ...columns.map(([name]) => name)], ...lines]);
  if (flags.out !== undefined) save(flags.out, csv);
  const json = { ...link, [scale]: outcome, inputs: Object.fromEntries(labels) };
  printResult(
    flags.json,
    json,
    flags.out === undefined ? csv.trimEnd() : `Wrote ${lines.length} rows to ${flags.out}`,
  );
  return EXIT.success;
}
