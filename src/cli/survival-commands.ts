/** The commands for times to an event: survival curves with quantiles, and hazard ratios. */
import { distinctlyNamed, type Column } from '../io/predictions.js';
import { survival, type SurvivalOptions } from '../regression/survival/curves.js';
import { hazardRatios } from '../regression/survival/hazard-ratios.js';
import { tablesOfHazardRatios, tablesOfSurvival } from '../regression/survival/results.js';
import { labelsFrom } from '../regression/survival/row-labels.js';
import type { Estimate } from '../report/estimate.js';
import type { Figure } from '../report/plots.js';
import type { Note } from '../support/notes/note.js';
import type { Tables } from '../support/printing.js';
import { open, reportOf } from './analysis-commands.js';
import { composing, present } from './analysis-results.js';
import type { Loaded } from './load.js';
import { openRows } from './new-data.js';
import { inputsEchoed, newRowsFor } from './predict-command.js';
import type { FromFlags } from './result-commands.js';
import { NOT_FOR_NEW_ROWS, notOffering } from './second-file.js';
import { withProgressBar } from './terminal.js';
import { COMMAND } from './vocabulary.js';

type SurvivalFlags = FromFlags &
  Pick<SurvivalOptions, 'times' | 'quantiles' | 'population' | 'level'> & { readonly at?: string };

const RESULT_COLUMNS = ['row', 'time', 'probability', 'estimate', 'standardError', 'lower', 'upper'];

/** Works out a result at the rows of --at, and finds the inputs that tell its rows apart. */
function atRows<Result extends { readonly notes: readonly Note[] }>(
  { at, times, population, level }: SurvivalFlags,
  loaded: Loaded,
  work: (options: SurvivalOptions) => Promise<Result>,
): Promise<{ result: Result; inputs: Column[]; notes: readonly Note[] }> {
  return notOffering(NOT_FOR_NEW_ROWS, async () => {
    const rows = at === undefined ? undefined : await openRows(at, loaded);
    const result = await withProgressBar('Predicting', (onProgress) =>
      work({ at: newRowsFor(loaded, rows), times, population, level, onProgress }),
    );
    const count = (rows ?? loaded.table)?.rows ?? 0;
    const { columns, notes } = distinctlyNamed(inputsEchoed(loaded, rows, count), RESULT_COLUMNS);
    return { result, inputs: columns, notes: [...(rows?.notes ?? []), ...notes, ...result.notes] };
  });
}

/** Each record of a row gains that row's inputs. */
const withInputs = (records: readonly { readonly row?: number }[], inputs: readonly Column[]): object[] =>
  records.map((record) => {
    const { row } = record;
    const own = row === undefined ? [] : inputs.map(([name, values]) => [name, values[row]] as const);
    return { ...record, ...Object.fromEntries(own) };
  });

async function pageWith(
  title: string,
  { loaded, estimate }: { loaded: Loaded; estimate: Estimate },
  { tables, notes }: Tables,
  figures: Figure[] = [],
): Promise<string> {
  return (await composing()).pageOf(
    { ...reportOf(title, loaded, estimate), tables, notes, figures },
    COMMAND,
  );
}

export async function survivalCommand(typed: SurvivalFlags): Promise<number> {
  const opened = await open(typed);
  const { loaded, estimate, flags } = opened;
  const { result, inputs, notes } = await atRows(typed, loaded, (options) =>
    survival(loaded.model, estimate, { ...options, quantiles: typed.quantiles }),
  );
  const labels = labelsFrom(inputs);
  const tables = { ...tablesOfSurvival(result, labels), notes };
  const curves = withInputs(result.curves, inputs);
  const quantiles = withInputs(result.quantiles, inputs);
  return present(
    {
      json: { curves, quantiles, level: result.level },
      tables,
      records: { ...(curves.length > 0 && { 'curves.csv': curves }), 'quantiles.csv': quantiles },
      pageName: 'survival.html',
      async page() {
        const { figuresOfCurves } = await import('../report/survival.js');
        return pageWith('Survival', opened, tables, figuresOfCurves(result, labels));
      },
    },
    flags,
  );
}

export async function hazardRatiosCommand(typed: SurvivalFlags): Promise<number> {
  const opened = await open(typed);
  const { loaded, estimate, flags } = opened;
  const { result, inputs, notes } = await atRows(typed, loaded, (options) =>
    hazardRatios(loaded.model, estimate, options),
  );
  const tables = { ...tablesOfHazardRatios(result, labelsFrom(inputs)), notes };
  const ratios = withInputs(result.ratios, inputs);
  return present(
    {
      json: { ratios, level: result.level },
      tables,
      records: { 'hazard-ratios.csv': ratios },
      pageName: 'hazard-ratios.html',
      page: () => pageWith('Hazard ratios', opened, tables),
    },
    flags,
  );
}
