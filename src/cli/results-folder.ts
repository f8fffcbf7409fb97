/** The files of a run. Nothing is replaced without --force, and no failed write goes unnoticed. */
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { EXIT, Failure, messageOf } from './failure.js';

export const chainFileName = (chain: number): string => `chain-${chain}.csv`;

export const isChainFile = (name: string): boolean => /^chain-\d+\.csv$/.test(name);

export const journalName = ({ number, count }: { number: number; count: number }): string =>
  `journal-${number}-of-${count}.jsonl`;

export const isJournal = (name: string): boolean => /^journal-\d+-of-\d+\.jsonl$/.test(name);

/** A bootstrap's values from each refit. */
export const REFITS_FILE = 'refits.csv';

export const OPTIMUM_FILE = 'optimum.json';

export const FIT_FILE = 'fit.json';

/** A user's own file may have that name. */
const isSavedFit = (path: string): boolean =>
  statSync(path).isFile() && readFileSync(path, 'utf8').slice(0, 100).includes('"kind": "tfjs-laplace fit"');

const isResult = (name: string): boolean =>
  isChainFile(name) ||
  isJournal(name) ||
  ['summary.csv', 'smooths.csv', 'report.html', 'check.json', 'check.html', OPTIMUM_FILE].includes(name);

const alreadyThere = (path: string): Failure =>
  new Failure(
    `${path} is there already. Choose another --out, or pass --force to replace it.`,
    EXIT.badInput,
  );

function writing<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === 'EEXIST' && syscall === 'open') throw alreadyThere(path);
    throw new Failure(
      `Cannot write ${path}: ${code === 'ENOSPC' ? 'the disk is full' : messageOf(error)}.`,
      EXIT.cannotWrite,
    );
  }
}

/** The flags that name a command's input files, and whether results may be replaced. */
export interface Claim extends Partial<Record<(typeof INPUT_FLAGS)[number], string>> {
  readonly force?: boolean;
  readonly saveFit?: boolean;
  /** The results that it reads. */
  readonly from?: string;
  readonly against?: string;
}

const INPUT_FLAGS = ['data', 'graph', 'modelFile', 'at', 'new', 'outcomes'] as const;

/** The same for two paths to one file, as through a link. */
function identityOf(path: string): string | undefined {
  const stats = existsSync(path) ? statSync(path, { bigint: true }) : undefined;
  return stats && `${stats.dev} ${stats.ino}`;
}

function estimatesIn(from?: string): string[] {
  if (from === undefined || !existsSync(from)) return [];
  if (!statSync(from).isDirectory()) return [from];
  const estimates = readdirSync(from).filter((name) => isChainFile(name) || name === OPTIMUM_FILE);
  return estimates.map((name) => join(from, name));
}

const inputsOf = (claim: Claim): string[] => [
  ...INPUT_FLAGS.flatMap((flag) => claim[flag] ?? []),
  ...estimatesIn(claim.from),
  ...estimatesIn(claim.against),
];

/** Before any work is done, makes sure that it can be saved. Not even --force replaces an input. */
export function checkFree(paths: readonly string[], claim: Claim): void {
  const taken = paths.filter((path) => existsSync(path));
  const inputs = inputsOf(claim).map(identityOf);
  const input = taken.find((path) => inputs.includes(identityOf(path)));
  if (input)
    throw new Failure(
      `${input} is one of the inputs, and the results would replace it. Choose another --out.`,
      EXIT.badInput,
    );
  if (taken.length > 0 && !claim.force) throw alreadyThere(taken[0]);
  for (const path of paths) writing(dirname(path), () => mkdirSync(dirname(path), { recursive: true }));
}

function checkCanJoin(folder: string, names: readonly string[], part: string): void {
  const isChain = isChainFile(part);
  const other = names.find(
    (name) => name === OPTIMUM_FILE || (isChain ? isJournal(name) : isChainFile(name)),
  );
  if (other === undefined) return;
  const held = other === OPTIMUM_FILE ? 'the results of optimize' : other;
  throw new Failure(
    `${folder} holds ${held}, which a ${isChain ? 'chain' : 'shard'} cannot join. Choose another --out.`,
    EXIT.badInput,
  );
}

/** Readies a folder for a new run. With --force it loses all earlier results, so that two runs never mix, or just the chain or shard `only`. */
export function claimFolder(folder: string, claim: Claim, only?: string): void {
  writing(folder, () => mkdirSync(folder, { recursive: true }));
  const names = readdirSync(folder);
  if (only) checkCanJoin(folder, names, only);
  // A user's own file may have that name.
  const isOfRefits = (name: string): boolean => name === REFITS_FILE && names.some(isJournal);
  const isFit = (name: string): boolean =>
    name === FIT_FILE && (claim.saveFit ?? isSavedFit(join(folder, name)));
  const earlier = names
    .filter((name) => (only ? name === only : isResult(name) || isFit(name) || isOfRefits(name)))
    .map((name) => join(folder, name));
  checkFree(earlier, claim);
  for (const path of earlier) writing(path, () => rmSync(path));
}

/** Whole or not at all. */
export function save(path: string, text: string): void {
  const partial = `${path}.${process.pid}.partial`;
  writing(path, () => {
    try {
      writeFileSync(partial, text);
      renameSync(partial, path);
    } finally {
      rmSync(partial, { force: true });
    }
  });
}

/** A file that each `append` reaches at once, so that a kill loses nothing. It must be new, unless the `mode` is 'a'. */
export class GrowingFile {
  private readonly descriptor: number;

  constructor(
    private readonly path: string,
    mode: 'wx' | 'a' = 'wx',
  ) {
    this.descriptor = writing(path, () => openSync(path, mode));
  }

  append(text: string): void {
    writing(this.path, () => writeFileSync(this.descriptor, text));
  }

  close(): void {
    writing(this.path, () => closeSync(this.descriptor));
  }
}
