/** `optimize --outcomes`: one formula, fitted to each outcome in a file. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { parseFormula } from '../../formula/parse.js';
import { namesIn } from '../../formula/syntax.js';
import { isConstant } from '../../formula/frame.js';
import { toCsv } from '../../io/csv.js';
import { readOutcomesFile, type OutcomesFile } from '../../io/outcomes/file.js';
import type { Direction } from '../../io/outcomes/layout.js';
import { namesInFormula } from '../../io/regression-from-table.js';
import type { Table } from '../../io/types.js';
import { CompiledModel } from '../../model/model.js';
import { outcomeFitOf, rowsOfFit, type OutcomeFit } from '../../refits/estimates.js';
import { fitEach, type Task } from '../../refits/optimize-each.js';
import { reportedFactsOf } from '../../report/words.js';
import { labelled, Notes } from '../../support/notes/note.js';
import { asInput } from '../failure.js';
import { bytesOf, checkQuadrature, loadModel, openTable, type Loaded, type ModelFlags } from '../load.js';
import { GrowingFile, save } from '../results-folder.js';
import { NOT_FOR_NEW_ROWS, notOffering } from '../second-file.js';
import { note } from '../terminal.js';
import { COMMAND } from '../vocabulary.js';
import { cellsOf, TIDY_HEADER, type OutcomesDetails } from './results.js';
import { runJob, type JobFlags } from './run.js';

export type OutcomesFlags = ModelFlags &
  JobFlags & {
    readonly outcomes: string;
    readonly outcomesIn?: Direction;
    readonly starts?: number;
    readonly quadrature?: number;
    readonly log?: boolean;
  };

/** The name on the formula's left that the outcomes stand for: the one that the data lack, or else the first. */
function columnOf(formula: string, data: Table): string {
  const { response } = parseFormula(formula.normalize());
  const names = [...new Set(response ? namesIn(response) : [])].filter((name) => !isConstant(name));
  const isInData = (name: string): boolean =>
    data.names.some((each) => each.toLowerCase() === name.toLowerCase());
  if (names.length === 0) throw new Error('The formula must name the outcome before its ~.');
  return names.find((name) => !isInData(name)) ?? names[0];
}

/** Outcomes to make the model with: those that can be read and that vary, with any gap filled. */
function* examplesIn(file: OutcomesFile): Generator<Float64Array> {
  for (const outcome of file.names.keys()) {
    try {
      const values = file.valuesOf(outcome);
      const present = values.filter(Number.isFinite);
      if (present.some((value) => value !== present[0]))
        yield values.map((value) => (Number.isFinite(value) ? value : present[0]));
    } catch {
      // Its own fit says what is wrong.
    }
  }
}

/** One bad outcome must not stop the rest, but if so many fail then the fault is the model's. */
const MOST_EXAMPLES = 5;

async function loadWithExample(
  flags: OutcomesFlags,
  data: Table,
  column: string,
  file: OutcomesFile,
): Promise<Loaded> {
  let failed: { error: unknown; lines: string[] } | undefined;
  let tried = 0;
  for (const example of examplesIn(file)) {
    const lines: string[] = [];
    try {
      const loaded = await loadModel(flags, (line) => lines.push(line), data.withColumn?.(column, example));
      lines.forEach(note);
      return loaded;
    } catch (error) {
      failed ??= { error, lines };
    }
    if (++tried === MOST_EXAMPLES) break;
  }
  failed?.lines.forEach(note);
  if (failed) throw failed.error;
  file.valuesOf(0);
  throw new Error(`No outcome in ${flags.outcomes} varies, so there is nothing to fit.`);
}

async function load(flags: OutcomesFlags) {
  const { formula, zero, dispersion, weights, trials, exposure, censored, encoding, decimal } = flags;
  if (formula === undefined || flags.data === undefined)
    throw new Error(
      '--outcomes needs --data and --formula. For any other model, call optimizeEach from a program.',
    );
  const refused = flags.saveFit ? '--save-fit' : flags.log && '--log';
  if (refused) throw new Error(`${refused} is for one fit, and cannot go with --outcomes.`);
  const data = await openTable(flags.data, flags);
  if (!data.withColumn)
    throw new Error(`--outcomes needs data with rows, which ${flags.data} does not have.`);
  const column = columnOf(formula, data);
  const read = [...[formula, zero, dispersion].flatMap(namesInFormula), weights, trials, exposure, censored];
  const others = read.filter((name) => name !== undefined && name !== column) as string[];
  const bytes = bytesOf(flags.outcomes);
  const file = await notOffering([...NOT_FOR_NEW_ROWS, 'delimiter'], () =>
    readOutcomesFile(bytes, flags.outcomes, data, { direction: flags.outcomesIn, encoding, decimal, others }),
  );
  for (const each of file.notes) note(labelled(each, COMMAND));
  const loaded = await loadWithExample(flags, data, column, file);
  const hash = createHash('sha256')
    .update(bytes)
    .update(JSON.stringify([loaded.fingerprint, file.names, decimal]));
  return { loaded, file, column, fingerprint: hash.digest('hex').slice(0, 16) };
}

/** The table as the fits end, which has no false-discovery rates until the last has. */
function growingTable(folder: string, earlier: Iterable<OutcomeFit>): GrowingFile {
  const path = join(folder, 'summary.csv');
  save(path, toCsv([TIDY_HEADER, ...[...earlier].flatMap(rowsOfFit).map(cellsOf)]));
  return new GrowingFile(path, 'a');
}

export async function outcomesCommand(flags: OutcomesFlags): Promise<number> {
  const { starts, seed, quadrature } = flags;
  const { loaded, file, column, fingerprint } = await asInput(() => load(flags));
  await checkQuadrature(loaded, flags);
  const { model, formulas } = loaded;
  const common = model.description.notes;
  const byQuadrature = quadrature ? `, with ${quadrature} nodes of quadrature an axis` : '';
  const method = `Each outcome is ${column}, and is fitted by ${formulas?.main.reml ? 'REML' : 'maximum likelihood'}${byQuadrature}.`;
  const details = {
    facts: [...reportedFactsOf(loaded, 'optimum'), method],
    notes: [...new Notes([...file.notes, ...loaded.notes, ...common])],
  };
  const job = { kind: 'outcomes', fingerprint, total: file.names.length, seed, starts, quadrature } as const;
  return runJob<OutcomesDetails, OutcomeFit>(job, flags, async (run) => {
    const record = run.begin(details);
    const table = (flags.shard?.count ?? 1) === 1 ? growingTable(flags.out, run.earlier.values()) : undefined;
    const tasks = run.numbers.map((number): Task => ({
      replacements: () => ({ [column]: file.valuesOf(number) }),
      done(optimum, own) {
        const fit = outcomeFitOf(file.names[number], optimum, own, common);
        record(number, fit);
        table?.append(toCsv(rowsOfFit(fit).map(cellsOf)));
      },
    }));
    const options = { starts, seed, quadrature, signal: run.signal };
    await fitEach(CompiledModel.partsOf(model), [column], tasks, options).finally(() => table?.close());
  });
}
