/** Hyperparameters that are held or given a prior by lines of text, as the command and the workbench take them. */
import { nameOfElement } from '../model/spec/declaration.js';
import { Hyperparameters, type Hyperparameter } from '../model/spec/hyperparameters.js';
import type { HyperOptions, HyperSpec, Prior } from '../model/spec/types.js';
import { toDense, toNested, type Numbers } from '../support/arrays.js';
import { listOf } from '../support/words.js';
import { parsePrior } from './prior-calls.js';

export interface HyperChoices {
  /** Such as `sigma = 1`. */
  readonly fix?: readonly string[];
  /** Such as `sigma ~ halfNormal(10)`. */
  readonly prior?: readonly string[];
}

/** A whole hyperparameter, or one `element` of it. */
interface Target {
  readonly hyper: Hyperparameter;
  readonly element?: number;
}

const elementNames = (hyper: Hyperparameter): string[] =>
  Array.from({ length: hyper.size }, (_, i) => nameOfElement(hyper, i));

/** A name in the tables comes before a hyperparameter's own, as a column may be called beta. */
function targetOf(name: string, list: readonly Hyperparameter[]): Target {
  const labelled = list.find((hyper) => elementNames(hyper).includes(name));
  if (labelled) return { hyper: labelled, element: elementNames(labelled).indexOf(name) };
  const whole = list.find((hyper) => hyper.name === name);
  if (whole) return { hyper: whole };
  const known = list.map((hyper) => {
    const names = elementNames(hyper);
    return names.join() === hyper.name ? hyper.name : `${hyper.name} (${listOf(names, 6)})`;
  });
  throw new TypeError(
    `The model has no hyperparameter ${JSON.stringify(name)}. It has ${listOf(known, 20) || 'none'}.`,
  );
}

/** At the last mark, as a name may hold one too. */
function split(line: string, mark: string, example: string): [name: string, rest: string] {
  const at = line.lastIndexOf(mark);
  if (at < 1) throw new TypeError(`${JSON.stringify(line)} must be written as ${example}.`);
  return [line.slice(0, at).trim(), line.slice(at + 1).trim()];
}

/** Each one's held values, with NaN for the rest. */
function heldValues(
  lines: readonly string[],
  list: readonly Hyperparameter[],
): Map<Hyperparameter, number[]> {
  const held = new Map<Hyperparameter, number[]>();
  for (const line of lines) {
    const [name, text] = split(line, '=', 'name = value');
    const value = text === '' ? NaN : Number(text);
    if (!Number.isFinite(value))
      throw new TypeError(`In ${JSON.stringify(line)}, the value must be a number.`);
    const { hyper, element } = targetOf(name, list);
    const values = held.get(hyper) ?? Array<number>(hyper.size).fill(NaN);
    const isDiagonal = (i: number): boolean =>
      hyper.constraint === 'correlation' && i % (hyper.shape[0] + 1) === 0;
    for (const i of element === undefined ? [...values.keys()].filter((at) => !isDiagonal(at)) : [element]) {
      if (!Number.isNaN(values[i])) throw new TypeError(`${nameOfElement(hyper, i)} is held twice.`);
      // A default floor under a scale gives way to a value that is chosen.
      const lower = Math.min(hyper.lower[i], 0);
      if (value < lower || value > hyper.upper[i])
        throw new RangeError(
          `${nameOfElement(hyper, i)} cannot be held at ${value}, as it lies between ${lower} and ${hyper.upper[i]}.`,
        );
      values[i] = value;
    }
    held.set(hyper, values);
  }
  return held;
}

/** Why a prior does not suit a hyperparameter, as a clause. */
function misfitOf(prior: Prior, hyper: Hyperparameter): string | undefined {
  const { name, shape, size, constraint } = hyper;
  if (constraint === 'correlation')
    return prior.correlation === shape[0]
      ? undefined
      : `${name} is a correlation matrix, which takes lkj(${shape[0]}, eta)`;
  if (prior.correlation || prior.simplex)
    return `${name} is not a ${prior.simplex ? 'simplex' : 'correlation matrix'}`;
  const given = toDense('the prior', prior.typical).shape;
  if (given.length > 0 && given.join() !== shape.join())
    return size > 1
      ? `its lists need a value for each of ${listOf(elementNames(hyper), 8)}`
      : 'its arguments must be single numbers';
  const isApart = hyper.lower.some((lower, i) => prior.upper <= lower || prior.lower >= hyper.upper[i]);
  return isApart ? `it allows none of the values that ${name} can take` : undefined;
}

function priorFor(hyper: Hyperparameter, text: string): Prior {
  let prior: Prior;
  try {
    prior = parsePrior(text);
  } catch (cause) {
    const reason = (cause as Error).message.replace(/^priors\.(\w+): /, "$1's ");
    throw new TypeError(`In the prior of ${hyper.name}: ${reason}`, { cause });
  }
  const misfit = misfitOf(prior, hyper);
  if (misfit) throw new TypeError(`The prior ${text} does not suit ${hyper.name}: ${misfit}.`);
  return prior;
}

type Held = NonNullable<HyperOptions['fixed']>;

const withNulls = (values: Numbers): Held | null =>
  typeof values === 'number' ? (Number.isNaN(values) ? null : values) : Array.from(values, withNulls);

/** The `hyper` option for a spec that has `defaults` without one. */
export function hyperFrom(
  { fix = [], prior = [] }: HyperChoices,
  defaults: HyperSpec,
): Record<string, HyperOptions> {
  const { list } = new Hyperparameters(defaults);
  const chosen = new Map<string, HyperOptions>();
  const held = heldValues(fix, list);
  for (const [{ name, shape }, values] of held)
    chosen.set(name, { fixed: withNulls(toNested(values, shape)) as Held });
  for (const line of prior) {
    const [name, text] = split(line, '~', 'name ~ normal(0, 1)');
    const { hyper, element } = targetOf(name, list);
    if (element !== undefined && hyper.size > 1)
      throw new TypeError(
        `${name} is a part of ${hyper.name}, which takes one prior for all of ${listOf(elementNames(hyper), 8)}. ` +
          `Give ${hyper.name} a prior, whose arguments may be lists with a value for each.`,
      );
    if (chosen.get(hyper.name)?.prior) throw new TypeError(`${name} is given two priors.`);
    if (held.get(hyper)?.some(Number.isNaN) === false)
      throw new TypeError(`${name} is held, so it takes no prior.`);
    chosen.set(hyper.name, { ...chosen.get(hyper.name), prior: priorFor(hyper, text) });
  }
  return Object.fromEntries(chosen);
}

/** Makes a spec once to learn its names, and again with the choices, if there are any. */
export function withChoices<S extends { readonly hyper: object }>(
  choices: HyperChoices,
  make: (hyper?: Record<string, HyperOptions>) => S,
): S {
  const plain = make();
  return choices.fix?.length || choices.prior?.length
    ? make(hyperFrom(choices, plain.hyper as HyperSpec))
    : plain;
}
