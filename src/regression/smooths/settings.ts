/** The arguments of `s(…)`. */
import { itemsOf } from '../../formula/context.js';
import type { Frame } from '../../formula/frame.js';
import { settingOf } from '../../formula/lists.js';
import { argumentsOf, errorAt, isCallTo, show, type Call, type Expression } from '../../formula/syntax.js';
import { isFactor } from '../../formula/values.js';
import type { SmoothDescription } from '../../model/spec/term-description.js';

export interface SmoothSettings {
  readonly call: Call;
  readonly inputs: readonly Expression[];
  readonly basis: SmoothDescription['basis'];
  readonly k: number;
  readonly isKGiven: boolean;
  readonly by?: Expression;
  /** All k of them, or the two ends of a cycle. */
  readonly knots?: Float64Array;
}

/** mgcv's, by the number of inputs. */
const USUAL_K = [10, 30];

const MOST_K = 500;

const OTHER_BASES: Partial<Record<string, string>> = {
  re: 'For a random effect, write (1 | g).',
  fs: 'For a curve for each group, write s(x, by = g), or gp(x | g) if the groups are random.',
  sz: 'For a curve for each group, write s(x, by = g).',
  gp: 'For a Gaussian process, write gp(x).',
  mrf: 'For areas on a map, write bym2(area).',
  sos: 'For a surface on the globe, write gp(lon, lat, sphere = TRUE).',
  cp: 'The cyclic one is "cc".',
};

const OTHER_ARGUMENTS: Partial<Record<string, string>> = {
  fx: 'For a spline with no penalty, write ns(x, df).',
  sp: "To fix the smoothness, fix the term's sd among the hyperparameters.",
  m: 'The penalty is always on the second derivative.',
  id: 'Each smooth has a smoothing parameter of its own.',
  df: 'Its degrees of freedom are estimated, and k is their limit. To fix them, write ns(x, df).',
};

function basisOf(bs: Expression | undefined): SmoothSettings['basis'] {
  if (!bs) return 'tp';
  const name = bs.kind === 'text' ? bs.value : '';
  if (name === 'tp' || name === 'cr' || name === 'cc') return name;
  const advice = Object.hasOwn(OTHER_BASES, name) ? ` ${OTHER_BASES[name]}` : '';
  throw errorAt(bs, `bs must be "tp", "cr" or "cc", in quotes.${advice}`);
}

function checkInputs(call: Call, inputs: readonly Expression[], basis: string, frame: Frame): void {
  if (inputs.length === 0) throw errorAt(call, 's() needs an input, as in s(x).');
  const setting = inputs.find(({ kind }) => kind === 'number' || kind === 'text');
  if (setting) throw errorAt(setting, 'this is not an input. Name the argument, as in s(x, k = 20).');
  if (inputs.length > 2)
    throw errorAt(call, 's() takes one or two inputs. For more, write gp() in its place.');
  if (inputs.length > 1 && basis !== 'tp')
    throw errorAt(call, `the basis "${basis}" takes one input. A surface needs "tp".`);
  const labels = inputs.find((input) => isFactor(frame.variable(input)));
  if (labels)
    throw errorAt(
      labels,
      `${show(labels)} holds labels, and a smooth needs numbers. For a curve for each label, write by = ${show(labels)}.`,
    );
}

function knotsOf(list: Expression, basis: string, frame: Frame): Float64Array {
  if (basis === 'tp') throw errorAt(list, 'knots are for the bases "cr" and "cc".');
  const knots = Float64Array.from(itemsOf(list), (item) => settingOf(item, frame));
  if (!isCallTo(list, 'c') || knots.length < 2 || knots.some((knot, j) => knot <= knots[j - 1]))
    throw errorAt(list, 'the knots must be numbers in increasing order, as in c(0, 24).');
  return knots;
}

export function smoothSettingsOf(call: Call, frame: Frame): SmoothSettings {
  const inputs = call.args.flatMap(({ name, value }) => (name ? [] : [value]));
  const named = call.args.filter(({ name }) => name);
  for (const { name = '', value } of named)
    if (Object.hasOwn(OTHER_ARGUMENTS, name))
      throw errorAt(value, `s() has no argument ${name}. ${OTHER_ARGUMENTS[name]}`);
  const args = argumentsOf({ ...call, args: named }, ['k', 'bs', 'by', 'knots'], 0);
  const basis = basisOf(args.bs);
  checkInputs(call, inputs, basis, frame);

  const knots = args.knots && knotsOf(args.knots, basis, frame);
  const listed = basis === 'cc' && knots?.length === 2 ? undefined : knots?.length;
  const given = args.k ? settingOf(args.k, frame) : -1;
  // In mgcv, −1 asks for the default.
  const k = given === -1 ? (listed ?? USUAL_K[inputs.length - 1]) : given;
  const least = basis === 'cc' ? 4 : inputs.length + 2;
  if (!(Number.isInteger(k) && k >= least && k <= MOST_K))
    throw errorAt(
      args.k ?? args.knots ?? call,
      `${args.k ? 'k' : 'the number of knots'} must be a whole number from ${least} to ${MOST_K}.`,
    );
  if (listed !== undefined && listed !== k) throw errorAt(call, `k is ${k}, but there are ${listed} knots.`);
  return { call, inputs, basis, k, isKGiven: given !== -1 || listed !== undefined, by: args.by, knots };
}
