/**
 * A job of many fits keeps a journal for each shard: a line of JSON that says what the job is, and then a line for each
 * fit as it ends. A run that was killed goes on from it, and `summary` merges several.
 */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DataError } from '../../support/lazy.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import { EXIT, Failure } from '../failure.js';
import { claimFolder, GrowingFile, isJournal, journalName, save, type Claim } from '../results-folder.js';
import { note } from '../terminal.js';

const FORMAT = 1;

export interface Shard {
  /** From 1. */
  readonly number: number;
  readonly count: number;
}

export const WHOLE: Shard = { number: 1, count: 1 };

/** Two runs are parts of one job if all of this is the same. */
export interface Identity {
  readonly kind: 'outcomes' | 'bootstrap' | 'comparison';
  readonly fingerprint: string;
  /** The number of fits in all the shards. */
  readonly total: number;
  readonly seed?: number;
  readonly starts?: number;
  readonly quadrature?: number;
}

/** `Details` is whatever else its results need, so that they can be made from the journals alone. */
export interface Header<Details> {
  readonly job: Identity;
  readonly shard: Shard;
  readonly details: Details;
}

export interface Journal<Details, Result> extends Header<Details> {
  readonly file: string;
  /** By the fit's number, from 0. */
  readonly results: Map<number, Result>;
}

const NOT_FINITE = new Map([NaN, Infinity, -Infinity].map((value) => [String(value), value]));

/** JSON has no such numbers, and a plain string could be a user's label. */
const lineOf = (value: object): string =>
  `${JSON.stringify(value, (_, x: unknown) => (typeof x === 'number' && !Number.isFinite(x) ? { number: String(x) } : x))}\n`;

function parsed(line: string): Record<string, unknown> | undefined {
  try {
    const revived = (_: string, x: unknown): unknown =>
      NOT_FINITE.get((x as { number?: string } | null)?.number ?? '') ?? x;
    return Object(JSON.parse(line, revived)) as Record<string, unknown>;
  } catch {
    return undefined;
  }
}

/** A line that a kill cut short is passed over, so its fit counts as not yet made. */
function readJournal<Details, Result>(file: string): Journal<Details, Result> {
  const [first, ...lines] = readFileSync(file, 'utf8').split('\n');
  const { format, ...header } = parsed(first) ?? {};
  if (typeof format !== 'number' || !header.job) throw new DataError(`${file} is not a journal of fits.`);
  if (format !== FORMAT)
    throw new DataError(`${file} has format ${format}, which needs a later tfjs-laplace.`);
  const entries = lines
    .map(parsed)
    .flatMap((entry) => (entry?.result ? [[entry.fit as number, entry.result as Result] as const] : []));
  return { ...(header as unknown as Header<Details>), file, results: new Map(entries) };
}

const isSameJob = (a: Header<unknown>, b: Omit<Header<unknown>, 'details'>): boolean =>
  a.shard.count === b.shard.count &&
  (['kind', 'fingerprint', 'total', 'seed', 'starts', 'quadrature'] as const).every(
    (key) => a.job[key] === b.job[key],
  );

/** Every nth fit, so that shards take about as long as each other. */
export const numbersOf = ({ number, count }: Shard, total: number): number[] =>
  [...Array(total).keys()].filter((fit) => fit % count === number - 1);

const journalsIn = (folder: string): string[] =>
  readdirSync(folder)
    .filter(isJournal)
    .map((name) => join(folder, name));

/** The seed of the run that a new one would go on from. */
export function earlierSeed(folder: string, { force }: Claim): number | undefined {
  const file = join(folder, journalName(WHOLE));
  return !force && existsSync(file) ? readJournal(file).job.seed : undefined;
}

/** What an earlier run of this shard has done. Anything else in its way is an error, or with --force is removed. */
export function resumed<Result>(
  folder: string,
  job: Identity,
  shard: Shard,
  claim: Claim,
): Map<number, Result> {
  const name = journalName(shard);
  const file = join(folder, name);
  const others = existsSync(folder) && statSync(folder).isDirectory() ? journalsIn(folder) : [];
  const goesOn = !claim.force && others.includes(file);
  const stranger = claim.force
    ? undefined
    : others.map((each) => readJournal(each)).find((each) => !isSameJob(each, { job, shard }));
  if (stranger)
    throw new Failure(
      `${stranger.file} is from another job: the model, the data, the options or the number of shards differ. Choose ` +
        'another --out, or pass --force to start again.',
      EXIT.badInput,
    );
  if (!goesOn) {
    claimFolder(folder, claim, shard.count > 1 ? name : undefined);
    return new Map();
  }
  const { results } = readJournal<unknown, Result>(file);
  note(
    `${file} has ${results.size} of its ${numbersOf(shard, job.total).length} fits already, and those are kept.`,
  );
  return results;
}

export class JournalWriter<Details, Result> {
  readonly journal: Journal<Details, Result>;
  private readonly file: GrowingFile;

  /** The file is written afresh with the `earlier` results, which mends a line that was cut short. */
  constructor(folder: string, header: Header<Details>, earlier: ReadonlyMap<number, Result>) {
    const file = join(folder, journalName(header.shard));
    const lines = [...earlier].map(([fit, result]) => lineOf({ fit, result }));
    save(file, lineOf({ format: FORMAT, ...header }) + lines.join(''));
    this.file = new GrowingFile(file, 'a');
    this.journal = { ...header, file, results: new Map(earlier) };
  }

  add(fit: number, result: Result): void {
    this.file.append(lineOf({ fit, result }));
    this.journal.results.set(fit, result);
  }

  close(): void {
    this.file.close();
  }
}

/** The journals that these paths name or hold. */
export const journalsAt = (paths: readonly string[]): string[] =>
  paths
    .filter((path) => existsSync(path))
    .flatMap((path) =>
      statSync(path).isDirectory() ? journalsIn(path) : path.endsWith('.jsonl') ? path : [],
    );

export interface Merged<Details, Result> extends Omit<Header<Details>, 'shard'> {
  /** In the order of their numbers. */
  readonly results: readonly Result[];
  /** A warning, if some fits are missing. */
  readonly gaps: readonly Note[];
}

function gapsIn(journals: readonly Journal<unknown, unknown>[], found: ReadonlyMap<number, unknown>): Note[] {
  const [
    {
      job,
      shard: { count },
    },
  ] = journals;
  if (found.size === job.total) return [];
  const done = Array<number>(count).fill(0);
  for (const fit of found.keys()) done[fit % count]++;
  const short = done.flatMap((has, i) => {
    const wanted = Math.ceil((job.total - i) / count);
    const isThere = journals.some(({ shard }) => shard.number === i + 1);
    return has === wanted
      ? []
      : `${i + 1}/${count} ${isThere ? `has ${has} of its ${wanted}` : 'is missing'}`;
  });
  const which =
    count > 1 ? `: shard ${listOf(short, Infinity)}. Run those again` : '. Run it again, and it goes on';
  return [noteOf('fits-missing', `Only ${found.size} of the ${job.total} fits are there${which}.`)];
}

export function merged<Details, Result>(
  journals: readonly Journal<Details, Result>[],
): Merged<Details, Result> {
  const [first] = journals;
  const stranger = journals.find((each) => !isSameJob(first, each));
  if (stranger) throw new DataError(`${stranger.file} and ${first.file} come from different jobs.`);
  const found = new Map(journals.flatMap(({ results }) => [...results]));
  const results = [...found].sort(([a], [b]) => a - b).map(([, result]) => result);
  return { job: first.job, details: first.details, results, gaps: gapsIn(journals, found) };
}

export const readMerged = (files: readonly string[]): Merged<unknown, unknown> =>
  merged(files.map((file) => readJournal(file)).sort((a, b) => a.shard.number - b.shard.number));
