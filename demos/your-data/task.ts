import { optimize, residuals, type Residuals } from '../../src/index.js';
import { regressionFrom } from '../../src/io/regression-from-table.js';
import { readTable, type ReadOptions, type Table } from '../../src/io/table.js';
import type { Account } from '../../src/regression/account.js';
import { accountFor } from '../../src/regression/explain.js';
import type { LatentCurve } from '../../src/report/plots.js';
import type { Sampled } from '../shell/results.js';
import { posteriorOf } from '../shell/sampling.js';
import type { Context, Task } from '../shell/task.js';
import { modelOf, type Choices } from './model.js';

export interface YourInput extends Choices, Pick<ReadOptions, 'decimal'> {
  readonly file: string;
  readonly bytes: Uint8Array;
  /** If it is not empty, it takes the place of x, y and the kernel. */
  readonly formula: string;
  readonly dropMissing: boolean;
}

export interface YourState extends Sampled {
  readonly curve: Omit<LatentCurve, 'transform'>;
  readonly link: 'identity' | 'log' | 'logit';
  readonly notes: string[];
  readonly account: Account;
  readonly residuals: Residuals;
}

async function fitFormula(
  table: Table,
  { formula, likelihood, dropMissing }: YourInput,
  context: Context<YourState>,
): Promise<void> {
  const { open, show, stage } = context;
  const model = await open(
    regressionFrom(table, { formula, likelihood, dropMissing }, 'tick "Drop incomplete rows"'),
  );
  const best = await optimize(model, stage('Optimising'));
  show({ account: accountFor(best) });
  if (best.status !== 'converged') throw new Error('the search found no maximum.');
  show({ residuals: await residuals(model, best, { draws: 200, ...stage('Simulating residuals') }) });
}

export const yourData: Task<YourInput, YourState> = async (input, context) => {
  const { open, show, stage, announce } = context;
  const { likelihood = 'normal', decimal } = input;
  const notes: string[] = [];
  const table = readTable(input.bytes, input.file, { decimal }, (note) => notes.push(note));
  if (input.formula !== '') {
    show({ notes });
    return fitFormula(table, input, context);
  }
  const spec = modelOf(table, input);
  for (const [name, levels] of table.levels)
    notes.push(`Levels of ${name}: ${levels.map((level, code) => `${code} = ${level}`).join(', ')}`);
  const link = /^(normal|studentT)$/.test(likelihood)
    ? 'identity'
    : /^(bernoulli|beta)$/.test(likelihood)
      ? 'logit'
      : 'log';
  show({ notes, link });

  const model = await open(spec);
  const [x, y] = ['x', 'y'].map((name) => Array.from(spec.data?.[name] as ArrayLike<number>));
  const [low, high] = [Math.min(...x), Math.max(...x)];
  const grid = Array.from({ length: 150 }, (_, i) => low + ((high - low) * i) / 149);
  const frame = {
    x: grid,
    xLabel: input.x,
    yLabel: input.y,
    observations: x.map((at, i) => [at, y[i]] as const),
  };
  const best = await optimize(model, { starts: 1, standardErrors: false, ...stage('Optimising') });
  if (best.status !== 'converged') throw new Error(best.message);
  announce(best.logMarginal);
  show({ curve: { ...frame, ...(await model.latent(best.hyper, { at: { x: grid } })) } });
  const fit = await posteriorOf(model, context);
  show({
    curve: {
      ...frame,
      ...(await fit.latent({ at: { x: grid }, hyperDraws: 100, ...stage('Averaging the curves') })),
    },
  });
};
