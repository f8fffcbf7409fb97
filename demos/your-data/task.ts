import { optimize, predict, residuals, type Fit, type Optimum, type Residuals } from '../../src/index.js';
import { regressionFrom } from '../../src/io/regression-from-table.js';
import { inTermsOfFile } from '../../src/io/support.js';
import { withCompleteRows } from '../../src/io/table.js';
import type { Table } from '../../src/io/types.js';
import { readFile, type FileOptions } from '../../src/io/workbook.js';
import type { Account } from '../../src/regression/account.js';
import { accountFor } from '../../src/regression/explain.js';
import { gridOver } from '../../src/report/effects.js';
import type { Curve } from '../../src/report/plots.js';
import type { Sampled } from '../shell/results.js';
import { posteriorOf } from '../shell/sampling.js';
import type { Context, Task } from '../shell/task.js';
import { likelihoodForFormula, likelihoodForOutcome } from './choose.js';
import { modelOf, type Choices } from './model.js';

export interface YourInput extends Choices, Pick<FileOptions, 'decimal' | 'dateOrder' | 'sheet'> {
  readonly file: string;
  readonly bytes: Uint8Array;
  readonly x: string;
  readonly y: string;
  /** If it is not empty, it takes the place of x, y and the kernel. */
  readonly formula: string;
  readonly dropMissing: boolean;
}

export interface YourState extends Sampled {
  readonly curve: Curve;
  readonly notes: string[];
  readonly account: Account;
  readonly residuals: Residuals;
}

type Fitting = (
  table: Table,
  input: YourInput,
  context: Context<YourState>,
  notes: string[],
) => Promise<void>;

const fitFormula: Fitting = async (
  table,
  { formula, likelihood, dropMissing },
  { open, show, stage },
  notes,
) => {
  const chosen = { formula, dropMissing, likelihood: likelihood ?? likelihoodForFormula(table, formula) };
  const spec = regressionFrom(table, chosen, 'pass --drop-missing');
  show({ notes: [...notes, ...table.notes] });
  const model = await open(spec);
  const best = await optimize(model, stage('Optimising'));
  show({ account: accountFor(best) });
  if (best.status !== 'converged') throw new Error('the search found no maximum.');
  show({ residuals: await residuals(model, best, { draws: 200, ...stage('Simulating residuals') }) });
};

/** The grid has fewer points than the report's, as a page should answer quickly. */
const POINTS = 150;

const fitProcess: Fitting = async (whole, input, context, notes) => {
  const { open, show, stage, announce } = context;
  const { table, x, y } = await withCompleteRows(whole, input.dropMissing, (rows) => {
    // A binary outcome may be two labels. Anything else must be numbers.
    const mayBeText =
      (input.likelihood ?? 'bernoulli') === 'bernoulli' &&
      new Set(rows.cells(input.y, true) as unknown[]).add(null).size <= 3;
    const [inputs, outcomes] = [rows.column(input.x, true), rows.column(input.y, !mayBeText)];
    return { table: rows, x: Array.from(inputs as number[]), y: Array.from(outcomes as number[]) };
  });
  const likelihood = input.likelihood ?? likelihoodForOutcome(y);
  const yLabel =
    likelihood === 'bernoulli' ? `chance that ${input.y} is ${table.levels.get(input.y)?.[1] ?? 1}` : input.y;
  show({
    notes: [
      ...notes,
      ...table.notes,
      ...(input.likelihood ? [] : [`The ${likelihood} likelihood was chosen to suit ${input.y}.`]),
    ],
  });
  const model = await open(modelOf(x, y, { ...input, likelihood })).catch((error: unknown) => {
    throw inTermsOfFile(error, table);
  });
  const grid = gridOver(x, POINTS);
  const frame = {
    x: grid,
    xLabel: input.x,
    yLabel,
    isDate: table.dates.has(input.x),
    observations: x.map((at, i) => [at, y[i]] as const),
  };
  const showCurve = async (subject: Optimum | Fit): Promise<void> =>
    show({
      curve: {
        ...frame,
        ...(await predict(model, subject, {
          at: { x: grid },
          hyperDraws: 300,
          ...stage('Drawing the curve'),
        })),
      },
    });
  const best = await optimize(model, { starts: 1, ...stage('Optimising') });
  if (best.status !== 'converged') throw new Error(best.message);
  announce(best.logMarginal);
  await showCurve(best);
  await showCurve(await posteriorOf(model, context));
};

export const yourData: Task<YourInput, YourState> = async (input, context) => {
  const { bytes, file, decimal, dateOrder, sheet, formula } = input;
  const notes: string[] = [];
  const table = await readFile(bytes, file, { decimal, dateOrder, sheet }, (note) => notes.push(note));
  await (formula === '' ? fitProcess : fitFormula)(table, input, context, notes);
};
