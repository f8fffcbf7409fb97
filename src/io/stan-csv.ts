/** A chain in Stan's CSV format. One comment holds what that format has no place for. */
import type { TransitionInfo } from '../algorithms/nuts/transition.js';
import type { Summary } from '../draws/convergence.js';
import { DataError } from '../support/lazy.js';
import { isNote, noteOf, type Note } from '../support/notes/note.js';

/** Format 1 has arrays row by row, no adaptation comments, and each failure's comment before its draw. */
const CHAIN_FORMAT = 2;

/** What importance weights showed, which the draws that were resampled by them cannot. */
export interface Weighing {
  readonly status: 'complete' | 'aborted' | 'failed';
  readonly summary: Record<string, Summary>;
  readonly approximation: { readonly paretoK: number; readonly ess: number };
  readonly logEvidence: { readonly estimate: number; readonly mcse: number };
  readonly solverFailures: number;
  readonly isCorrected: boolean;
  readonly remarks: readonly string[];
  readonly warnings: readonly string[];
}

export interface ChainHeader {
  readonly method: 'nuts' | 'joint' | 'integrate' | 'advi' | 'pathfinder';
  readonly chain: number;
  readonly seed: number;
  readonly warmup: number;
  readonly draws: number;
  readonly maxDepth: number;
  /** As in `Fit.draws`. */
  readonly names: readonly string[];
  /** Those of them that only complete an array for Stan's readers, as a correlation matrix's diagonal does. */
  readonly constants?: readonly string[];
  /** Equal for chains of one model and data set. */
  readonly fingerprint: string;
  /** What was fitted, as it is printed. */
  readonly facts?: readonly string[];
  /** The command's flags that made the model. */
  readonly flags?: object;
  /** Of a pooled run, as in `Fit.superchains`. */
  readonly superchains?: number;
  /** From `integrate`. */
  readonly weighing?: Weighing;
}

export interface ChainFile extends ChainHeader {
  /** A row per draw, in the order of `names`. */
  readonly values: number[][];
  readonly sampler: TransitionInfo[];
  /** The file ends early, as after a kill. */
  readonly isPartial: boolean;
  readonly notes: readonly Note[];
}

const SAMPLER_COLUMNS = [
  'lp__',
  'accept_stat__',
  'stepsize__',
  'treedepth__',
  'n_leapfrog__',
  'divergent__',
  'energy__',
];
const STAN_MAX_DEPTH = 10;
const OWN_COMMENT = '# tfjs_laplace ';
/**
 * One for each cause, with the draws whose trajectories ended in it. They come last, as readers would take a column for
 * a variable, and some stop at a comment among the draws.
 */
const FAILURE_COMMENT = '# solver failed: ';

/** After the draws: the notes on the run that its draws do not show. */
const NOTES_COMMENT = '# notes: ';

const splitName = (name: string): [base: string, indices: number[]] => {
  const [, base, indices] = /^(.*?)((?:\[\d+\])*)$/s.exec(name) as string[];
  return [base, indices.match(/\d+/g)?.map(Number) ?? []];
};

/** The places of the names with each array's elements sorted, so that its first or its last index varies fastest. */
export function arrayOrder(names: readonly string[], fastest: 'first' | 'last'): number[] {
  const split = names.map(splitName);
  const starts = new Map(split.map(([base], i) => [base, i] as const).toReversed());
  const keys = split.map(([base, indices], i) =>
    indices.length > 1
      ? [starts.get(base) as number, ...(fastest === 'first' ? indices.toReversed() : indices)]
      : [i],
  );
  return [...names.keys()].sort((a, b) => keys[a].map((key, k) => key - keys[b][k]).find(Boolean) ?? 0);
}

/** Escaped, so that no text can end a comment or look like one of Stan's settings. */
const asComment = (value: unknown): string =>
  JSON.stringify(value).replace(/[^ -~]|[=#]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Stan's readers take a name to be an identifier with indices from 1, and split on any comma. A label has no indices. */
function stanNames(names: readonly string[], labels: readonly string[]): string[] {
  const identifiers = new Map<string, string>();
  return names.map((name) => {
    const isLabel = labels.includes(name);
    const [base, indices] = isLabel ? [name, []] : splitName(name);
    if (!identifiers.has(base)) {
      const words = base.replace(/[^A-Za-z0-9]+/g, '_');
      let identifier = (isLabel ? words.replace(/^_|_$/g, '') : words).replace(/^(?![A-Za-z])/, 'x');
      while ([...identifiers.values()].includes(identifier)) identifier += 'x';
      identifiers.set(base, identifier);
    }
    return [identifiers.get(base), ...indices.map((index) => index + 1)].join('.');
  });
}

/** `labels` are those of the names that are not a hyperparameter's own. */
export function headerText(header: ChainHeader, labels: readonly string[] = []): string {
  const settings = {
    stan_version_major: 2,
    stan_version_minor: 30,
    stan_version_patch: 0,
    model: 'tfjs_laplace',
    method: 'sample',
    num_samples: header.draws,
    // CmdStanPy refuses a file with no warm-up.
    num_warmup: Math.max(1, header.warmup),
    save_warmup: 0,
    thin: 1,
    algorithm: 'hmc',
    engine: 'nuts',
    // Draws that did not come from NUTS have a tree depth of 0, which Stan's diagnose would take as hitting a limit of 0.
    max_depth: header.maxDepth || STAN_MAX_DEPTH,
    metric: 'diag_e',
    id: header.chain,
    seed: header.seed,
  };
  const own = asComment({ format: CHAIN_FORMAT, ...header });
  const comments = Object.entries(settings).map(([key, value]) => `# ${key} = ${value}`);
  return [
    ...comments,
    OWN_COMMENT + own,
    [...SAMPLER_COLUMNS, ...stanNames(header.names, labels)].join(','),
    '',
  ].join('\n');
}

/** Goes before the first draw. The sampler works in coordinates of its own, so it has no metric to pass on, and this is ones. */
export const adaptationText = (columns: number, stepSize = 0): string =>
  `# Adaptation terminated\n# Step size = ${stepSize}\n# Diagonal elements of inverse mass matrix:\n# ${Array(columns).fill(1).join(', ')}\n`;

/** Draws that did not come from NUTS have zeros in its columns. */
export function drawText(values: readonly number[], info?: TransitionInfo): string {
  const sampler = info
    ? [
        info.logDensity,
        info.acceptance,
        info.stepSize,
        info.treeDepth,
        info.leapfrogs,
        Number(info.divergent),
        info.energy,
      ]
    : SAMPLER_COLUMNS.map(() => 0);
  return `${[...sampler, ...values].join(',')}\n`;
}

export function footerText(
  warmupSeconds: number,
  samplingSeconds: number,
  notes: readonly Note[] = [],
  sampler: readonly TransitionInfo[] = [],
): string {
  const failures = [...new Set(sampler.flatMap(({ failure }) => failure ?? []))].map((cause) => {
    const draws = [...sampler.keys()].filter((i) => sampler[i].failure === cause);
    return `${FAILURE_COMMENT}${asComment({ cause, note: sampler[draws[0]].cause, draws })}\n`;
  });
  return (
    `#  Elapsed Time: ${warmupSeconds.toFixed(3)} seconds (Warm-up)\n` +
    `#                ${samplingSeconds.toFixed(3)} seconds (Sampling)\n` +
    `#                ${(warmupSeconds + samplingSeconds).toFixed(3)} seconds (Total)\n${failures.join('')}` +
    (notes.length > 0 ? `${NOTES_COMMENT}${asComment(notes)}\n` : '')
  );
}

type Failure = Pick<TransitionInfo, 'failure' | 'cause'>;

/** The cause of each failed draw, by its number. */
function failuresIn(lines: readonly string[], file: string): Map<number, Failure> {
  const failures = new Map<number, Failure>();
  let draw = 0;
  lines.forEach((line, i) => {
    if (isDraw(line)) draw++;
    if (!line.startsWith(FAILURE_COMMENT)) return;
    try {
      const said = JSON.parse(line.slice(FAILURE_COMMENT.length)) as
        string | { cause: string; note?: Note; draws: number[] };
      const { cause, note, draws } = typeof said === 'string' ? { cause: said, draws: [draw] } : said;
      for (const each of draws)
        failures.set(each, { failure: cause, cause: isNote(note) ? note : noteOf('saved', cause) });
    } catch (cause) {
      throw new DataError(`${file}, row ${i + 1}: this comment is damaged.`, { cause });
    }
  });
  return failures;
}

/** A file with no such comment may hold its warnings in words alone. */
function notesIn(lines: readonly string[], { weighing }: ChainHeader, file: string): Note[] {
  const row = lines.findIndex((line) => line.startsWith(NOTES_COMMENT));
  if (row < 0) return (weighing?.warnings ?? []).map((text) => noteOf('saved', text));
  const damage = `${file}, row ${row + 1}: this comment is damaged.`;
  let notes: unknown;
  try {
    notes = JSON.parse(lines[row].slice(NOTES_COMMENT.length));
  } catch (cause) {
    throw new DataError(damage, { cause });
  }
  if (Array.isArray(notes) && notes.every(isNote)) return notes;
  throw new DataError(damage);
}

const isDraw = (line: string): boolean =>
  line !== '' && !line.startsWith('#') && !line.startsWith(SAMPLER_COLUMNS[0]);

const isIntact = ({ names, weighing, facts = [] }: ChainHeader): boolean =>
  [names, facts, ...(weighing ? [weighing.remarks, weighing.warnings] : [])].every(Array.isArray) &&
  (!weighing || [weighing.summary, weighing.approximation, weighing.logEvidence].every(Boolean));

function readHeader(lines: readonly string[], file: string): ChainHeader {
  const own = lines.find((line) => line.startsWith(OWN_COMMENT));
  const damage = `${file} is not a chain that tfjs-laplace wrote: its "${OWN_COMMENT.trim()}" comment is missing or damaged.`;
  let header: ChainHeader & { format: number };
  try {
    // JSON has null for a number that is not finite.
    header = JSON.parse(
      own?.slice(OWN_COMMENT.length) ?? '',
      (_, value: unknown) => value ?? NaN,
    ) as typeof header;
  } catch (cause) {
    throw new DataError(damage, { cause });
  }
  if (![1, CHAIN_FORMAT].includes(header.format))
    throw new DataError(`${file} has format ${header.format}, which needs a later tfjs-laplace.`);
  if (!isIntact(header)) throw new DataError(damage);
  return header;
}

export function readChain(text: string, file: string): ChainFile {
  // Whatever follows the last line end was cut off as it was written.
  const lines = text
    .replace(/^\ufeff/, '')
    .split(/\r?\n/)
    .slice(0, -1);
  const header = readHeader(lines, file);
  const rows = lines.flatMap((line, i) => {
    if (!isDraw(line)) return [];
    const cells = line.split(',').map((cell) => (cell.trim() === '' ? NaN : Number(cell)));
    if (cells.length === SAMPLER_COLUMNS.length + header.names.length && !cells.some(Number.isNaN))
      return [cells];
    throw new DataError(
      `${file}, row ${i + 1}: expected ${SAMPLER_COLUMNS.length + header.names.length} numbers.`,
    );
  });
  const varying = arrayOrder(header.names, 'last').filter(
    (i) => !header.constants?.includes(header.names[i]),
  );
  const failures = failuresIn(lines, file);
  return {
    ...header,
    names: varying.map((i) => header.names[i]),
    values: rows.map((cells) => varying.map((i) => cells[SAMPLER_COLUMNS.length + i])),
    sampler: rows.map((cells, draw) => {
      const [logDensity, acceptance, stepSize, treeDepth, leapfrogs, divergent, energy] = cells;
      return {
        logDensity,
        acceptance,
        stepSize,
        treeDepth,
        leapfrogs,
        divergent: divergent === 1,
        energy,
        ...failures.get(draw),
      };
    }),
    isPartial: rows.length < header.draws,
    notes: notesIn(lines, header, file),
  };
}
