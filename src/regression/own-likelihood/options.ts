/** Checks the likelihood that a user gives, and settles its hyperparameters. */
import type { OwnLikelihood } from '../../library/observation-models/record.js';
import { Hyperparameters, type Hyperparameter } from '../../model/spec/hyperparameters.js';
import type { HyperOptions, HyperSpec } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { listOf } from '../../support/words.js';
import { asOptions, overridden } from '../overridden.js';
import { checkText } from '../rows.js';

const CHECKS = {
  hyper: check.checkObject,
  logLikelihood: check.callable,
  mean: check.callable,
  simulate: check.callable,
  dispersion: checkText,
  name: checkText,
};

export function checkOwnLikelihood(label: string, given: unknown): asserts given is OwnLikelihood {
  check.checkOptions(label, given, CHECKS);
  const { logLikelihood, hyper = {} } = given as Partial<OwnLikelihood>;
  check.callable(`${label}.logLikelihood`, logLikelihood);
  for (const [name, spec] of Object.entries(hyper)) check.checkObject(`${label}.hyper.${name}`, spec);
}

/** With what the regression's own `hyper` option says of them. */
export function hyperOf({ hyper = {} }: OwnLikelihood, chosen: HyperSpec = {}): Record<string, HyperOptions> {
  const declared = Object.entries(hyper).map(([name, spec]) => [name, asOptions(spec)] as const);
  const relevant = Object.entries(chosen).filter(([name]) => Object.hasOwn(hyper, name));
  return overridden('regression: options.hyper', Object.fromEntries(declared), Object.fromEntries(relevant));
}

export const isPositive = ({ lower, upper }: Hyperparameter): boolean =>
  lower.every((bound) => bound === 0) && upper.every((bound) => bound === Infinity);

/** The hyperparameter whose log a dispersion formula would give, if it is plain which one that is. */
export function dispersionOf(given: OwnLikelihood, hyper: HyperSpec, isNeeded: boolean): string | undefined {
  const candidates = new Hyperparameters(hyper).list
    .filter((each) => each.shape.length === 0 && isPositive(each) && each.fixed[0] !== 0)
    .map(({ name }) => name);
  const { dispersion = candidates.length === 1 ? candidates[0] : undefined } = given;
  if (dispersion !== undefined && candidates.includes(dispersion)) return dispersion;
  if (!isNeeded && (dispersion === undefined || Object.hasOwn(hyper, dispersion))) return undefined;
  const kind = 'a scalar hyperparameter of the likelihood whose only bound is `lower: 0`';
  if (dispersion !== undefined)
    throw new TypeError(
      `The likelihood's dispersion must name ${kind}, but is ${check.describe(dispersion)}.`,
    );
  throw new TypeError(
    candidates.length > 1
      ? `The dispersion formula could be for any of ${listOf(candidates)}. Name one as the likelihood's \`dispersion\`.`
      : `A dispersion formula takes the place of ${kind}, and this one has none.`,
  );
}
