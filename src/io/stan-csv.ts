/** A chain in Stan's CSV format. One comment holds what that format has no place for. */
import type { TransitionInfo } from '../algorithms/nuts/transition.js';
import type { Summary } from '../draws/convergence.js';
import { DataError } from '../support/lazy.js';

const CHAIN_FORMAT = 1;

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
const OWN_COMMENT = '# tfjs_laplace ';
/** Comes before a draw whose trajectory ended in a failed solve. Readers would take a column for a variable. */
const FAILURE_COMMENT = '# solver failed: ';

/** Escaped, so that no text can end a comment or look like one of Stan's settings. */
const asComment = (value: unknown): string =>
  JSON.stringify(value).replace(/[^ -~]|[=#]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Stan's readers take a name to be an identifier with indices from 1, and split on any comma. A label has no indices. */
function stanNames(names: readonly string[], labels: readonly string[]): string[] {
  const identifiers = new Map<string, string>();
  return names.map((name) => {
    const isLabel = labels.includes(name);
    const [, base, indices] = isLabel ? ['', name, ''] : (/^(.*?)((?:\[\d+\])*)$/s.exec(name) as string[]);
    if (!identifiers.has(base)) {
      const words = base.replace(/[^A-Za-z0-9]+/g, '_');
      let identifier = (isLabel ? words.replace(/^_|_$/g, '') : words).replace(/^(?![A-Za-z])/, 'x');
      while ([...identifiers.values()].includes(identifier)) identifier += 'x';
      identifiers.set(base, identifier);
    }
    return (
      (identifiers.get(base) as string) +
      indices.replace(/\[(\d+)\]/g, (_, index: string) => `.${Number(index) + 1}`)
    );
  });
}

/** `labels` are those of the names that are not a hyperparameter's own. */
export function headerText(header: ChainHeader, labels: readonly string[] = []): string {
  const settings = {
    ...{
      stan_version_major: 2,
      stan_version_minor: 30,
      stan_version_patch: 0,
      model: 'tfjs_laplace',
      method: 'sample',
    },
    ...{
      num_samples: header.draws,
      num_warmup: header.warmup,
      save_warmup: 0,
      thin: 1,
      algorithm: 'hmc',
      engine: 'nuts',
    },
    ...{ max_depth: header.maxDepth, metric: 'diag_e', id: header.chain, seed: header.seed },
  };
  const own = asComment({ format: CHAIN_FORMAT, ...header });
  const comments = Object.entries(settings).map(([key, value]) => `# ${key} = ${value}`);
  return [
    ...comments,
    OWN_COMMENT + own,
    [...SAMPLER_COLUMNS, ...stanNames(header.names, labels)].join(','),
    '# Adaptation terminated',
    '',
  ].join('\n');
}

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
  const failure = info?.failure ? `${FAILURE_COMMENT}${asComment(info.failure)}\n` : '';
  return `${failure}${[...sampler, ...values].join(',')}\n`;
}

export const footerText = (warmupSeconds: number, samplingSeconds: number): string =>
  `#  Elapsed Time: ${warmupSeconds.toFixed(3)} seconds (Warm-up)\n` +
  `#                ${samplingSeconds.toFixed(3)} seconds (Sampling)\n` +
  `#                ${(warmupSeconds + samplingSeconds).toFixed(3)} seconds (Total)\n`;

const isIntact = ({ names, weighing }: ChainHeader): boolean =>
  [names, ...(weighing ? [weighing.remarks, weighing.warnings] : [])].every(Array.isArray) &&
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
  if (header.format !== CHAIN_FORMAT)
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
    if (line === '' || line.startsWith('#') || line.startsWith(SAMPLER_COLUMNS[0])) return [];
    const cells = line.split(',').map((cell) => (cell.trim() === '' ? NaN : Number(cell)));
    const failure = lines[i - 1]?.startsWith(FAILURE_COMMENT)
      ? (JSON.parse(lines[i - 1].slice(FAILURE_COMMENT.length)) as string)
      : undefined;
    if (cells.length === SAMPLER_COLUMNS.length + header.names.length && !cells.some(Number.isNaN))
      return [{ cells, failure }];
    throw new DataError(
      `${file}, row ${i + 1}: expected ${SAMPLER_COLUMNS.length + header.names.length} numbers.`,
    );
  });
  const varies = header.names.map((name) => !header.constants?.includes(name));
  return {
    ...header,
    names: header.names.filter((_, i) => varies[i]),
    values: rows.map(({ cells }) => cells.slice(SAMPLER_COLUMNS.length).filter((_, i) => varies[i])),
    sampler: rows.map(({ cells, failure }) => {
      const [logDensity, acceptance, stepSize, treeDepth, leapfrogs, divergent, energy] = cells;
      return {
        logDensity,
        acceptance,
        stepSize,
        treeDepth,
        leapfrogs,
        divergent: divergent === 1,
        energy,
        failure,
      };
    }),
    isPartial: rows.length < header.draws,
  };
}
