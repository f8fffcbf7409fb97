/** The arguments of `gp(…)`. */
import type { Frame } from '../../formula/frame.js';
import { settingOf } from '../../formula/lists.js';
import {
  argumentsOf,
  errorAt,
  isOperation,
  show,
  withoutBrackets,
  type Call,
  type Expression,
} from '../../formula/syntax.js';
import { KERNELS } from '../../library/gaussian-process.js';
import { LARGEST_GROUP, withCommas } from '../../model/spec/limits.js';
import { STENCIL } from './knots.js';

const MOST_AXES_OF_A_GRID = 3;

const NAMES = ['by', 'kernel', 'k', 'isotropic', 'period', 'neighbours', 'latent', 'sphere'];

export interface ProcessSettings {
  readonly inputs: readonly Expression[];
  /** The groups that have a process each, and whether they were written after a bar. */
  readonly by?: Expression;
  readonly hasBar: boolean;
  readonly kernel: (typeof KERNELS)[number];
  readonly k?: number;
  readonly period?: number;
  readonly neighbours?: number;
  readonly isotropic: boolean;
  readonly latent: boolean;
  readonly sphere: boolean;
}

type Arguments = Partial<Record<string, Expression>>;

function checkGrid(
  { inputs, k, neighbours, latent, sphere }: ProcessSettings,
  args: Arguments,
  call: Call,
): void {
  if (k === undefined) return;
  if (inputs.length > MOST_AXES_OF_A_GRID)
    throw errorAt(call, `k serves up to ${MOST_AXES_OF_A_GRID} inputs. Leave it out, or split the term.`);
  const fewest = STENCIL ** inputs.length;
  if (!(Number.isInteger(k) && k >= fewest && k <= LARGEST_GROUP))
    throw errorAt(args.k ?? call, `k must be a whole number from ${fewest} to ${withCommas(LARGEST_GROUP)}.`);
  if (neighbours !== undefined || latent)
    throw errorAt(call, 'k and neighbours are two ways to approximate a process. Give only one of them.');
  if (sphere)
    throw errorAt(call, 'k lays a flat grid over the inputs, so it cannot be on the sphere. Use neighbours.');
}

function checkNeighbours({ kernel, neighbours, latent }: ProcessSettings, args: Arguments, call: Call): void {
  if (neighbours !== undefined && !(Number.isInteger(neighbours) && neighbours >= 1))
    throw errorAt(args.neighbours ?? call, 'neighbours must be a whole number of at least 1.');
  if (kernel === 'periodic' && (neighbours !== undefined || latent))
    throw errorAt(
      call,
      'the periodic kernel ties far points as closely as near ones, so neighbours cannot stand for it. Use k.',
    );
}

function checkSphere({ inputs, kernel, sphere, isotropic }: ProcessSettings, call: Call): void {
  if (!sphere) return;
  if (inputs.length !== 2)
    throw errorAt(call, 'on the sphere, gp() takes a longitude and a latitude, in degrees.');
  if (!isotropic || kernel === 'periodic')
    throw errorAt(call, 'on the sphere, a process has one length scale and no period.');
}

/** From `gp(x, y | g)` or `gp(x, y, by = g)`. */
function partsOf(call: Call, by?: Expression): Pick<ProcessSettings, 'inputs' | 'by' | 'hasBar'> {
  const written = call.args.flatMap(({ name, value }) => (name ? [] : [value]));
  if (written.length === 0) throw errorAt(call, 'gp() needs at least one input.');
  if (by?.kind === 'number' || by?.kind === 'text')
    throw errorAt(by, 'the groups must be given by a column.');
  const last = withoutBrackets(written[written.length - 1]);
  const bar = !by && isOperation(last, '|') ? last.operands : undefined;
  const inputs = bar ? written.with(-1, bar[0]) : written;
  const other = inputs.find((input) => isOperation(withoutBrackets(input), '|', '||'));
  if (other)
    throw errorAt(other, 'give the groups once, after the inputs, as in gp(x | g) or gp(x, y | a:b).');
  return { inputs, by: bar ? bar[1] : by, hasBar: bar !== undefined };
}

/** In brms and mgcv, a number in `by` multiplies the curve. Whole numbers may well be labels. */
function checkLabels({ by, hasBar }: ProcessSettings, frame: Frame): void {
  if (!by || hasBar || isOperation(by, ':', '/', '+', '*', '%in%')) return;
  const value = frame.variable(by);
  if (value.kind === 'numbers' && !value.values.every(Number.isInteger))
    throw errorAt(
      by,
      `by gives groups, and ${show(by)} holds fractions. Write factor(${show(by)}) if they are labels. ` +
        `For a curve that multiplies a number, write s(x, by = ${show(by)}).`,
    );
}

export function settingsOf(call: Call, frame: Frame): ProcessSettings {
  const args: Arguments = argumentsOf({ ...call, args: call.args.filter(({ name }) => name) }, NAMES, 0);
  const kernel = args.kernel
    ? KERNELS.find((name) => show(args.kernel as Expression) === `"${name}"`)
    : 'matern52';
  if (!kernel) throw errorAt(args.kernel ?? call, `kernel must be one of "${KERNELS.join('", "')}".`);
  const given = (name: string): number | undefined => args[name] && settingOf(args[name], frame);
  const period = given('period');
  if (kernel === 'periodic' ? !(Number(period) > 0) : period !== undefined)
    throw errorAt(
      args.period ?? call,
      'the periodic kernel needs a positive period, and no other takes one.',
    );
  const sphere = Boolean(given('sphere'));
  const settings = {
    ...partsOf(call, args.by),
    kernel,
    period,
    sphere,
    k: given('k'),
    neighbours: given('neighbours'),
    isotropic: Boolean(given('isotropic') ?? sphere),
    latent: Boolean(given('latent')),
  };
  checkGrid(settings, args, call);
  checkNeighbours(settings, args, call);
  checkSphere(settings, call);
  checkLabels(settings, frame);
  return settings;
}
