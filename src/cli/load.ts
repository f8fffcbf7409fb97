/** From a data file and a model file, a formula or the flags of a Gaussian process, to a model. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { processFrom, type ProcessColumns } from '../io/process-from-table.js';
import { graphFrom, regressionFrom, type FormulaColumns } from '../io/regression-from-table.js';
import { inTermsOfFile } from '../io/support.js';
import { withCompleteRows } from '../io/table.js';
import type { Table } from '../io/types.js';
import { readFile, type FileOptions } from '../io/workbook.js';
import { likelihoodNames } from '../library/gaussian-process.js';
import { createModel } from '../model/create.js';
import { CompiledModel } from '../model/model.js';
import type { Model, ModelOptions, ModelSpec, Spec } from '../model/spec/types.js';
import { formulaModels, type FormulaModel } from '../regression/formula-model.js';
import type { Graph } from '../regression/terms/term.js';
import { asInput, messageOf } from './failure.js';
import { buildWithIndexing, type Built } from './indexing.js';
import { noUsage, specFromFile, withUsage, type Usage } from './model-file.js';

export interface ModelFlags
  extends
    Partial<Omit<ProcessColumns, 'likelihood'>>,
    Partial<FormulaColumns>,
    Omit<FileOptions, 'levels' | 'indexing' | 'completeIn'>,
    Pick<ModelOptions, 'backend' | 'solver' | 'threads' | 'blas'> {
  readonly modelFile?: string;
  readonly data?: string;
  /** A file with a row for each pair of neighbours. */
  readonly graph?: string;
  /** Accept results that were saved before the model's text or data changed. */
  readonly edited?: boolean;
}

export interface Loaded extends Omit<Built, 'table'> {
  readonly flags: ModelFlags;
  readonly table?: Table;
  /** If `regression` made the model, from flags or in a model file. */
  readonly formulas?: FormulaModel;
  /** Changes with the model's text, the flags that shape it, and the data that it uses. */
  readonly fingerprint: string;
  /** The same without columns of dates, as files of format 1 have it if the model only passed such a column on. */
  readonly undatedFingerprint: string;
}

export function openTable(path: string, options: FileOptions, note: (text: string) => void): Promise<Table> {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new Error(
      `Cannot read ${path}: ${(cause as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(cause)}.`,
      { cause },
    );
  }
  return readFile(bytes, path, options, note);
}

/** In the order that fingerprints have them. */
const PROCESS_FLAGS = [
  'x',
  'y',
  'likelihood',
  'kernel',
  'isotropic',
  'period',
  'trials',
  'exposure',
  'censored',
] as const;
const FORMULA_FLAGS = ['formula', 'zero', 'dispersion', 'weights', 'graph', 'reml'] as const;
const SHARED_FLAGS = ['likelihood', 'trials', 'exposure', 'censored'] as const;

/** A model is a file, a formula or a Gaussian process, and takes the flags of that one alone. */
function checkOneKind(flags: ModelFlags): void {
  const given = (names: readonly (keyof ModelFlags)[]) => names.find((name) => flags[name] !== undefined);
  const [ofFormula, shared] = [given(FORMULA_FLAGS), given(SHARED_FLAGS)];
  const ofProcess = given(PROCESS_FLAGS.filter((name) => !SHARED_FLAGS.some((each) => each === name)));
  const stray = ofFormula ?? ofProcess ?? shared;
  if (flags.modelFile && stray)
    throw new Error(
      `--${stray} describes a ${ofFormula ? 'regression' : 'Gaussian process'}, and cannot go with a model file.`,
    );
  if (ofFormula && flags.formula === undefined) throw new Error(`--${ofFormula} needs --formula.`);
  if (ofFormula && ofProcess)
    throw new Error(
      `--${ofProcess} cannot go with --formula. Write a term such as gp(x, kernel = "matern32").`,
    );
}

async function specFrom(flags: ModelFlags, table?: Table, graph?: Graph): Promise<Spec> {
  const { modelFile, formula, x, y } = flags;
  if (modelFile) return specFromFile(modelFile, table);
  if (table && formula !== undefined)
    return regressionFrom(table, { ...flags, formula }, 'pass --drop-missing', graph);
  if (!table || !x || !y)
    throw new Error(
      'Give a model file; or --data and --formula; or for a Gaussian process --data, --x and --y.',
    );
  return processFrom(table, { ...(flags as Partial<ProcessColumns>), x, y });
}

function fingerprintOf(
  flags: ModelFlags,
  used: readonly unknown[],
  formulas?: FormulaModel,
  graph?: Graph,
): string {
  const { modelFile, formula, reml, weights, trials, exposure, censored } = flags;
  const { name, isInflated } = formulas?.response.outcome ?? {};
  const text = modelFile
    ? readFileSync(modelFile, 'utf8')
    : formulas && formula
      ? [[...formulas.texts], name, isInflated, graph, reml, weights, trials, exposure, censored]
      : PROCESS_FLAGS.map((flag) => flags[flag]);
  return createHash('sha256')
    .update(JSON.stringify([text, used]))
    .digest('hex')
    .slice(0, 16);
}

const MOST_LEVELS = 20;

function noteFindings({ notes, levels }: Table, note: (text: string) => void): void {
  for (const text of notes) note(text);
  for (const [name, all] of levels) {
    const listed = all.slice(0, MOST_LEVELS).map((level, code) => `${code} = ${level}`);
    const rest = all.length > MOST_LEVELS ? `, and ${all.length - MOST_LEVELS} more (see --json)` : '';
    note(`Levels of ${name}: ${listed.join(', ')}${rest}`);
  }
}

export function loadModel(flags: ModelFlags, note: (text: string) => void): Promise<Loaded> {
  return asInput(async () => {
    checkOneKind(flags);
    const { backend, solver, threads, blas, encoding, modelFile } = flags;
    const file = flags.data === undefined ? undefined : await openTable(flags.data, flags, note);
    const graph =
      flags.graph === undefined
        ? undefined
        : graphFrom(await openTable(flags.graph, { encoding }, note), flags.graph);
    async function build(table: Table | undefined, usage: Usage): Promise<Model> {
      const spec = await specFrom(flags, table, graph);
      const isLibrarys = formulaModels.get(spec) ?? likelihoodNames.get(spec);
      return createModel((isLibrarys ? spec : withUsage(spec, usage)) as ModelSpec, {
        backend,
        solver,
        threads,
        blas,
      });
    }
    async function buildOn(
      table?: Table,
    ): Promise<Omit<Loaded, 'flags' | 'fingerprint' | 'undatedFingerprint'>> {
      const usage = noUsage();
      try {
        return table && modelFile
          ? await buildWithIndexing(table, build)
          : { model: await build(table, usage), table, usage, indexing: new Map() };
      } catch (error) {
        // How a column was read may be why its formula failed.
        if (table && flags.formula !== undefined) noteFindings(table, note);
        // A column that the model asks for and the file lacks shows up as an undefined value.
        if (table && modelFile && /undefined|null/.test(messageOf(error)))
          note(`${flags.data} has the columns: ${table.names.join(', ')}`);
        throw table ? inTermsOfFile(error, table) : error;
      }
    }
    const built = await (file ? withCompleteRows(file, flags.dropMissing, buildOn) : buildOn());
    if (built.table) noteFindings(built.table, note);
    const formulas = formulaModels.get(CompiledModel.partsOf(built.model).spec);
    const used = [...(built.table?.used ?? [])];
    const undated = used.filter(([name]) => !built.table?.dates.has(name));
    const fingerprint = fingerprintOf(flags, used, formulas, graph);
    const undatedFingerprint =
      undated.length < used.length ? fingerprintOf(flags, undated, formulas, graph) : fingerprint;
    return { ...built, flags, formulas, fingerprint, undatedFingerprint };
  });
}
