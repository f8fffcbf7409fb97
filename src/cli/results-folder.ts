/** The files of a run. Nothing is replaced without --force, and no failed write goes unnoticed. */
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { EXIT, Failure, messageOf } from './failure.js';

export const chainFileName = (chain: number): string => `chain-${chain}.csv`;

export const isChainFile = (name: string): boolean => /^chain-\d+\.csv$/.test(name);

export const OPTIMUM_FILE = 'optimum.json';

const isResult = (name: string): boolean =>
  isChainFile(name) ||
  ['summary.csv', 'report.html', 'check.json', 'check.html', OPTIMUM_FILE].includes(name);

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

/** Before any work is done, makes sure that it can be saved. */
export function checkFree(paths: readonly string[], force?: boolean): void {
  const taken = paths.find((path) => existsSync(path));
  if (taken && !force) throw alreadyThere(taken);
  for (const path of paths) writing(dirname(path), () => mkdirSync(dirname(path), { recursive: true }));
}

/** Readies a folder for a new run. With --force it loses all earlier results, so that two runs never mix, or just `only`. */
export function claimFolder(folder: string, force?: boolean, only?: string): void {
  writing(folder, () => mkdirSync(folder, { recursive: true }));
  const earlier = readdirSync(folder)
    .filter((name) => (only ? name === only : isResult(name)))
    .map((name) => join(folder, name));
  checkFree(earlier, force);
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

/** A new file that each `append` reaches at once, so that a kill loses nothing. */
export class GrowingFile {
  private readonly descriptor: number;

  constructor(private readonly path: string) {
    this.descriptor = writing(path, () => openSync(path, 'wx'));
  }

  append(text: string): void {
    writing(this.path, () => writeFileSync(this.descriptor, text));
  }

  close(): void {
    writing(this.path, () => closeSync(this.descriptor));
  }
}
