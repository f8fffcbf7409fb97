/** The flags that made a model go into its results, so that later commands need not be given them again. */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { readChain } from '../io/stan-csv.js';
import { EXIT, Failure } from './failure.js';
import type { ModelFlags } from './load.js';
import { isChainFile, OPTIMUM_FILE } from './results-folder.js';

const isText = (value: unknown): boolean => typeof value === 'string';
const isNumber = (value: unknown): boolean => typeof value === 'number';
const isSwitch = (value: unknown): boolean => typeof value === 'boolean';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);

const PATHS = ['modelFile', 'data', 'graph'] as const;

/** Those that shape the data or the model. The backend and the threads belong to a machine. */
const RECORDED = {
  modelFile: isText,
  data: isText,
  graph: isText,
  sheet: isText,
  dropMissing: isSwitch,
  text: isTexts,
  dates: isTexts,
  dateOrder: isText,
  decimal: isText,
  delimiter: isText,
  headerRow: isNumber,
  encoding: isText,
  formula: isText,
  zero: isText,
  dispersion: isText,
  weights: isText,
  variances: isText,
  reml: isSwitch,
  x: isTexts,
  y: isText,
  kernel: isText,
  isotropic: isSwitch,
  period: isNumber,
  likelihood: isText,
  exposure: isText,
  trials: isText,
  censored: isText,
  fix: isTexts,
  prior: isTexts,
  solver: isText,
  curvature: isText,
  solverSeed: isNumber,
} satisfies Partial<Record<keyof ModelFlags, unknown>>;

/** Leaves out whatever is not one of those flags, as a file may hold anything. */
function picked(flags: unknown, movePath: (path: string) => string): ModelFlags {
  const given = Object(flags) as Record<string, unknown>;
  const entries = Object.entries(RECORDED).flatMap(([name, isValid]) => {
    if (!isValid(given[name])) return [];
    const isPath = PATHS.some((each) => each === name);
    return [[name, isPath ? movePath(given[name] as string) : given[name]] as const];
  });
  return Object.fromEntries(entries);
}

/** Paths start from the results' folder, so that the two can be moved together. */
export const toRecord = (flags: ModelFlags, folder: string): ModelFlags =>
  picked(flags, (path) => relative(folder, path).replaceAll(sep, '/'));

/** Undefined for results that have none, or that cannot be read. Their reader says why. */
export function recordedIn(path: string): ModelFlags | undefined {
  if (!existsSync(path)) return undefined;
  const isFolder = statSync(path).isDirectory();
  const folder = isFolder ? path : dirname(path);
  let record: unknown;
  try {
    const optimum = join(path, OPTIMUM_FILE);
    const chain = isFolder ? join(path, readdirSync(path).find(isChainFile) ?? '') : path;
    record = existsSync(optimum)
      ? (JSON.parse(readFileSync(optimum, 'utf8')) as { flags?: unknown }).flags
      : readChain(readFileSync(chain, 'utf8'), chain).flags;
  } catch {
    return undefined;
  }
  const fromHere = (file: string): string => (isAbsolute(path) ? resolve(folder, file) : join(folder, file));
  return record ? picked(record, (file) => (isAbsolute(file) ? file : fromHere(file))) : undefined;
}

/** A model that is typed with its data stands alone. Otherwise what is typed takes the place of what was recorded. */
export function withRecorded<Flags extends ModelFlags>(
  typed: Flags,
  from: string,
  say: (text: string) => void,
): Flags {
  const hasModel = [typed.modelFile, typed.formula, typed.x].some((flag) => flag !== undefined);
  const recorded = recordedIn(from);
  // A file that gave a formula its likelihood is no model without that formula.
  const lacksFormula =
    recorded?.modelFile !== undefined && recorded.formula !== undefined && typed.formula === undefined;
  if (hasModel && typed.data !== undefined && !lacksFormula) return typed;
  if (!recorded) {
    if (hasModel) return typed;
    const why = existsSync(from) ? `${from} does not record its model and data` : `There is no ${from}`;
    throw new Failure(
      `${why}. Give --from the folder of a fit, or give the model and data as you did to fit them.`,
      EXIT.badInput,
    );
  }
  if (recorded.modelFile !== undefined && typed.modelFile === undefined)
    throw new Failure(
      `${from} came from the model file ${recorded.modelFile}. Give its name after the command, as code is run only if you name it.`,
      EXIT.badInput,
    );
  const own = Object.entries(typed).filter(([, value]) => value !== undefined);
  // A fit that records no curvature had the Hessian, whatever `auto` would choose now.
  const flags = { curvature: 'hessian', ...recorded, ...Object.fromEntries(own) } as Flags;
  if (typed.data === undefined && flags.data !== undefined && !existsSync(flags.data))
    throw new Failure(`${from} was fitted to ${flags.data}, which is not there. Pass --data.`, EXIT.badInput);
  if (flags.data !== undefined) say(`Using ${flags.data}, with the options that are recorded in ${from}.`);
  return flags;
}
