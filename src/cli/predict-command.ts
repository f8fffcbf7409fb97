/** `predict`: the latent values of any model, or a formula's predictions. */
import type { Cell } from '../formula/columns.js';
import { toCsv } from '../io/csv.js';
import { inputsFrom } from '../io/process-from-table.js';
import { dataOf } from '../io/regression-from-table.js';
import type { Table } from '../io/table.js';
import type { Data } from '../model/spec/types.js';
import { predict, type Prediction, type PredictOptions } from '../regression/prediction/predict.js';
import { isList } from '../support/checks.js';
import type { Watching } from '../support/progress.js';
import { asInput, EXIT, Failure } from './failure.js';
import { loadModel, openTable, type Loaded } from './load.js';
import { latentOf, type Estimate } from './present.js';
import type { FromFlags } from './result-commands.js';
import { checkFree, save } from './results-folder.js';
import { readEstimate } from './saved-run.js';
import { note, printResult, withProgressBar } from './terminal.js';

type PredictFlags = FromFlags & Pick<PredictOptions, 'scale' | 'population'> & { readonly at?: string };

type Column = readonly [name: string, values: readonly (string | number)[]];

interface Predicted {
  readonly json: object;
  readonly columns: readonly Column[];
}

async function latentValues(
  loaded: Loaded,
  estimate: Estimate,
  rows: Table | undefined,
  watching: Watching,
): Promise<Predicted> {
  const { x } = loaded.flags;
  const at = rows && (x ? { x: inputsFrom(rows, x) } : ((await loaded.specFor(rows)).data as Data));
  const { status, message, mean, sd } = await latentOf(loaded, estimate, { at, ...watching });
  if (status !== 'converged')
    throw new Failure(`The solver failed (${status}). ${message ?? ''}`, EXIT.failedFit);
  return { json: { mean, sd }, columns: Object.entries({ mean, sd }) };
}

const STATISTICS = ['mean', 'sd', 'lower', 'upper'] as const;

const columnsFor = (prediction: Prediction, prefix: string): Column[] => [
  ...STATISTICS.map((key): Column => [prefix + key, prediction[key]]),
  ...(prediction.categories ?? []).map((label, j): Column => [
    `P(${label})`,
    prediction.probabilities?.map((row) => row[j]) ?? [],
  ]),
];

const shown = (cell: Cell): string | number => (typeof cell === 'number' ? cell : String(cell ?? 'NA'));

/** The link scale first, as for the latent values of other models. Then the other scale, and the inputs. */
async function predictions(
  loaded: Loaded,
  estimate: Estimate,
  rows: Table | undefined,
  flags: PredictFlags,
  watching: Watching,
): Promise<Predicted> {
  const { scale = 'response', population } = flags;
  const { readsFile, inputs: names = [] } = loaded.formulas ?? {};
  if (rows && !readsFile)
    throw new Error(
      '--at needs the model file to give regression() its data as they came, as it cannot tell how else they were changed. Put any transformations in the formula.',
    );
  const options = { at: rows && dataOf(rows), population, ...watching };
  const link = await predict(loaded.model, estimate, { ...options, scale: 'link' });
  const other = await predict(loaded.model, estimate, { ...options, scale });
  if (other.message) note(other.message);
  const table = rows ?? loaded.table;
  const inputs = (readsFile ? names : []).flatMap((name): Column[] => {
    const cells = table?.names.some((header) => header.toLowerCase() === name.toLowerCase())
      ? table.cells(name, true)
      : undefined;
    return isList(cells) && cells.length === link.mean.length
      ? [[name, Array.from(cells as Cell[], shown)]]
      : [];
  });
  return {
    json: { ...link, [scale]: other },
    columns: [...columnsFor(link, ''), ...columnsFor(other, `${scale}_`), ...inputs],
  };
}

export async function predictCommand(flags: PredictFlags): Promise<number> {
  const loaded = await loadModel(flags, note);
  if (!loaded.formulas && (flags.scale ?? flags.population))
    throw new Failure('--scale and --population need a model that is written as a formula.', EXIT.badInput);
  if (flags.out !== undefined) checkFree([flags.out], flags.force);
  const { json, columns } = await asInput(() => {
    const estimate = readEstimate(flags.from, loaded);
    const rows =
      flags.at === undefined
        ? undefined
        : openTable(flags.at, { ...flags, headerRow: undefined, levels: loaded.table?.levels }, note);
    return withProgressBar('Predicting', (onProgress) =>
      loaded.formulas
        ? predictions(loaded, estimate, rows, flags, { onProgress })
        : latentValues(loaded, estimate, rows, { onProgress }),
    );
  });
  const lines = columns[0][1].map((_, i) => [i, ...columns.map(([, values]) => values[i])]);
  const csv = toCsv([['index', ...columns.map(([name]) => name)], ...lines]);
  if (flags.out !== undefined) save(flags.out, csv);
  printResult(
    flags.json,
    json,
    flags.out === undefined ? csv.trimEnd() : `Wrote ${lines.length} rows to ${flags.out}`,
  );
  return EXIT.success;
}
