/** From a data file and a model file, a formula or the flags of a Gaussian process, to a model. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readGraph } from '../io/graph.js';
import { processFrom, type ProcessColumns } from '../io/process-from-table.js';
import { regressionFrom, type FormulaColumns } from '../io/regression-from-table.js';
import { inTermsOfFile } from '../io/support.js';
import { withCompleteRows } from '../io/table.js';
import type { Table } from '../io/types.js';
import { readFile, type FileOptions } from '../io/workbook.js';
import { groupedFor } from '../model/compiled/quadrature.js';
import { createModel } from '../model/create.js';
import { CompiledModel } from '../model/model.js';
import { isAsMade } from '../model/spec/origin.js';
import { isGaussNewton } from '../model/spec/problem.js';
import type { Model, ModelOptions, ModelSpec, Spec } from '../model/spec/types.js';
import { formulasOf, type FormulaModel } from '../regression/formula-model.js';
import type { Graph } from '../regression/terms/term.js';
import type { Presented } from '../report/presented.js';
import { noUsage, withUsage, type Usage } from '../report/usage.js';
import { labelled, type Note } from '../support/notes/note.js';
import { asInput, messageOf } from './failure.js';
import { buildWithIndexing, type Built } from './indexing.js';
import { likelihoodFromFile, specFromFile } from './model-file.js';
import { NOT_FOR_GRAPH, notOffering } from './second-file.js';
import { COMMAND } from './vocabulary.js';

export interface ModelFlags
  extends
    Partial<Omit<ProcessColumns, 'likelihood'>>,
    Partial<Omit<FormulaColumns, 'likelihood'>>,
    Omit<FileOptions, 'levels' | 'indexing' | 'completeIn' | 'isData'>,
    Pick<ModelOptions, 'backend' | 'solver' | 'curvature' | 'threads' | 'blas'> {
  /** A whole model, or beside a formula its likelihood. */
  readonly modelFile?: string;
  readonly likelihood?: Extract<FormulaColumns['likelihood'], string>;
  readonly solverSeed?: number;
  readonly data?: string;
  /** A file with a row for each pair of neighbours. */
  readonly graph?: string;
  /** Accept results that were saved before the model's text or data changed. */
  readonly edited?: boolean;
}

export interface Loaded extends Presented, Pick<Built, 'indexing'> {
  readonly flags: ModelFlags;
  readonly table?: Table;
  /** What was chosen or passed over as the files were read. */
  readonly notes: readonly Note[];
  /** Changes with the model's text, the flags that shape it, and the data that it uses. */
  readonly fingerprint: string;
  /** The same without columns of dates, as files of format 1 have it if the model only passed such a column on. */
  readonly undatedFingerprint: string;
}

export function bytesOf(path: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (cause) {
    const isAbsent = (cause as NodeJS.ErrnoException).code === 'ENOENT';
    throw new Error(`Cannot read ${path}: ${isAbsent ? 'there is no such file' : messageOf(cause)}.`, {
      cause,
    });
  }
}

export const openTable = (path: string, options: FileOptions): Promise<Table> =>
  readFile(bytesOf(path), path, options);

async function openGraph(
  { graph: path, encoding }: ModelFlags,
  data?: Table,
): Promise<{ graph?: Graph; notes: Note[] }> {
  if (path === undefined) return { notes: [] };
  return notOffering(NOT_FOR_GRAPH, () => readGraph(bytesOf(path), path, encoding, data));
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
const FORMULA_FLAGS = ['formula', 'zero', 'dispersion', 'weights', 'variances', 'graph', 'reml'] as const;
const SHARED_FLAGS = ['likelihood', 'trials', 'exposure', 'censored'] as const;

const isWholeFile = ({ modelFile, formula }: ModelFlags): boolean =>
  Boolean(modelFile) && formula === undefined;

/** A model is a file, a formula or a Gaussian process, and takes the flags of that one alone. */
function checkOneKind(flags: ModelFlags): void {
  const given = (names: readonly (keyof ModelFlags)[]) => names.find((name) => flags[name] !== undefined);
  const ofFormula = given(FORMULA_FLAGS);
  const shared = given(SHARED_FLAGS);
  const ofProcess = given(PROCESS_FLAGS.filter((name) => !SHARED_FLAGS.some((each) => each === name)));
  const stray = ofFormula ?? ofProcess ?? shared;
  if (flags.modelFile && flags.formula !== undefined && flags.likelihood)
    throw new Error('--likelihood cannot go with a model file, which gives the formula its likelihood.');
  if (isWholeFile(flags) && stray)
    throw new Error(
      `--${stray} describes a ${ofFormula ? 'regression' : 'Gaussian process'}, and cannot go with a model file.`,
    );
  const choice = given(['fix', 'prior']);
  if (isWholeFile(flags) && choice)
    throw new Error(
      `--${choice} cannot go with a model file, whose own \`hyper\` says what is held and gives the priors.`,
    );
  if (ofFormula && flags.formula === undefined) throw new Error(`--${ofFormula} needs --formula.`);
  if (ofFormula && ofProcess)
    throw new Error(
      `--${ofProcess} cannot go with --formula. Write a term such as gp(x, kernel = "matern32").`,
    );
}

async function specFrom(flags: ModelFlags, table?: Table, graph?: Graph): Promise<Spec> {
  const { modelFile, formula, x, y } = flags;
  if (modelFile && formula === undefined) return specFromFile(modelFile, table);
  if (table && formula !== undefined) {
    const likelihood = modelFile ? await likelihoodFromFile(modelFile, table) : flags.likelihood;
    return regressionFrom(table, { ...flags, formula, likelihood }, graph);
  }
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
  const { modelFile, formula, reml, weights, trials, exposure, censored, variances } = flags;
  const { name, isInflated } = formulas?.response.outcome ?? {};
  const code = modelFile ? readFileSync(modelFile, 'utf8') : undefined;
  const text =
    formulas && formula
      ? [
          [...formulas.texts],
          code ?? name,
          isInflated,
          graph,
          reml,
          weights,
          trials,
          exposure,
          censored,
          ...(variances ? [variances] : []),
        ]
      : (code ?? PROCESS_FLAGS.map((flag) => flags[flag]));
  const choices = flags.fix || flags.prior ? [flags.fix, flags.prior] : [];
  return createHash('sha256')
    .update(JSON.stringify([text, used, ...choices]))
    .digest('hex')
    .slice(0, 16);
}

const MOST_LEVELS = 20;

function levelLines(table?: Table): string[] {
  return [...(table?.levels ?? [])].map(([name, all]) => {
    const listed = all.slice(0, MOST_LEVELS).map((level, code) => `${code} = ${level}`);
    const rest = all.length > MOST_LEVELS ? `, and ${all.length - MOST_LEVELS} more (see --json)` : '';
    return `Levels of ${name}: ${listed.join(', ')}${rest}`;
  });
}

type Made = Pick<Loaded, 'model' | 'table' | 'usage' | 'indexing'>;

async function modelFrom(flags: ModelFlags, table?: Table, graph?: Graph): Promise<Made> {
  const { backend, solver, curvature, solverSeed, threads, blas } = flags;
  async function build(rows: Table | undefined, usage: Usage): Promise<Model> {
    const spec = await specFrom(flags, rows, graph);
    const watched = isAsMade(spec) ? spec : withUsage(spec, usage);
    return createModel(watched as ModelSpec, { backend, solver, curvature, seed: solverSeed, threads, blas });
  }
  if (table && isWholeFile(flags)) return buildWithIndexing(table, build);
  const usage = noUsage();
  const model = await build(table, usage).catch((error: unknown) => {
    throw table ? inTermsOfFile(error, table) : error;
  });
  return { model, table, usage, indexing: new Map() };
}

/** `say` is given each of the `notes` as a line of text, even if no model can be made. `opened` takes the place of the data file. */
export function loadModel(flags: ModelFlags, say: (text: string) => void, opened?: Table): Promise<Loaded> {
  return asInput(async () => {
    checkOneKind(flags);
    const file = opened ?? (flags.data === undefined ? undefined : await openTable(flags.data, flags));
    const { graph, notes: ofGraph } = await openGraph(flags, file);
    function sayNotes(table?: Table): Note[] {
      const notes = [...(table?.notes ?? []), ...ofGraph];
      for (const line of [...notes.map((note) => labelled(note, COMMAND)), ...levelLines(table)]) say(line);
      return notes;
    }
    let tried = file;
    const attempt = (rows?: Table): Promise<Made> => modelFrom(flags, (tried = rows), graph);
    const made = await (file ? withCompleteRows(file, flags.dropMissing, attempt) : attempt()).catch(
      (error: unknown) => {
        // How the file was read may be the cause.
        sayNotes(tried);
        // A column that the model asks for and the file lacks shows up as an undefined value.
        if (file && isWholeFile(flags) && /undefined|null/.test(messageOf(error)))
          say(`${flags.data} has the columns: ${file.names.join(', ')}`);
        throw error;
      },
    );
    const notes = sayNotes(made.table);
    const formulas = formulasOf(CompiledModel.partsOf(made.model).spec);
    const used = [...(made.table?.used ?? [])];
    const undated = used.filter(([name]) => !made.table?.dates.has(name));
    const fingerprint = fingerprintOf(flags, used, formulas, graph);
    const undatedFingerprint =
      undated.length < used.length ? fingerprintOf(flags, undated, formulas, graph) : fingerprint;
    const { problem } = CompiledModel.partsOf(made.model);
    const taken = isGaussNewton(problem) ? { ...flags, curvature: 'gauss-newton' as const } : flags;
    return { ...made, flags: taken, given: flags, notes, formulas, fingerprint, undatedFingerprint };
  });
}

/** Before any folder is made. */
export async function checkQuadrature(
  { model }: Loaded,
  { quadrature }: { readonly quadrature?: number },
): Promise<void> {
  if (quadrature !== undefined) await asInput(() => groupedFor(CompiledModel.partsOf(model), quadrature));
}
