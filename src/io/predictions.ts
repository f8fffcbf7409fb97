/** Predictions as a table: the link scale with its interval, then the outcome's own scale, then the inputs or labels. */
import type { Cell } from '../formula/columns.js';
import { MS_PER_DAY, showDate } from '../formula/values.js';
import type { Prediction } from '../regression/prediction/predict.js';
import { noteOf, type Note } from '../support/notes/note.js';

export type Column = readonly [name: string, values: readonly (string | number)[]];

export interface Predicted {
  readonly link: Prediction;
  /** On the scale that was asked for. */
  readonly outcome?: Prediction;
  readonly labels: readonly Column[];
}

export const shownCell = (cell: Cell): string | number =>
  cell instanceof Date
    ? showDate(Number(cell) / MS_PER_DAY)
    : typeof cell === 'number'
      ? cell
      : String(cell ?? 'NA');

const STATISTICS = ['mean', 'sd', 'lower', 'upper'] as const;

/** The probabilities come first, side by side, and then their errors and intervals. */
function categoryColumns({ byCategory = [], probabilities }: Prediction): Column[] {
  const nameOf = (category: string): string => `${probabilities ? 'P' : 'log_odds'}(${category})`;
  return [
    ...byCategory.map(({ category, mean }): Column => [nameOf(category), mean]),
    ...byCategory.flatMap((each) =>
      STATISTICS.slice(1).map((key): Column => [`${nameOf(each.category)}_${key}`, each[key]]),
    ),
  ];
}

const columnsFor = (prediction: Prediction, prefix: string, hasMean: boolean): Column[] => [
  ...(hasMean ? STATISTICS : []).map((key): Column => [prefix + key, prediction[key]]),
  ...categoryColumns(prediction),
];

/** An input that has the name of an earlier column, such as `mean`, becomes `input_mean`. */
export function distinctlyNamed(
  labels: readonly Column[],
  earlier: readonly string[],
): { columns: Column[]; notes: Note[] } {
  const taken = new Set(earlier);
  const notes: Note[] = [];
  const columns = labels.map(([name, values]): Column => {
    let own = name;
    while (taken.has(own) || (own !== name && labels.some(([other]) => other === own))) own = `input_${own}`;
    taken.add(own);
    if (own !== name)
      notes.push(noteOf('column-renamed', `The input ${name} is written as ${own}, as its name is taken.`));
    return [own, values];
  });
  return { columns, notes };
}

/** The first row is the header. */
export function predictionTable(
  { link, outcome, labels }: Predicted,
  scale: string,
): { rows: (string | number)[][]; notes: Note[] } {
  // Only a categorical outcome has a link scale for each category.
  const hasMean = link.byCategory === undefined;
  const results = [
    ...columnsFor(link, '', hasMean),
    ...(outcome ? columnsFor(outcome, `${scale}_`, hasMean) : []),
  ];
  const inputs = distinctlyNamed(labels, ['index', ...results.map(([name]) => name)]);
  const columns = [...results, ...inputs.columns];
  const lines = link.mean.map((_, i) => [i, ...columns.map(([, values]) => values[i])]);
  return { rows: [['index', ...columns.map(([name]) => name)], ...lines], notes: inputs.notes };
}
