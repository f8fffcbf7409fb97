import type { HyperOptions, Prior } from '../model/spec/types.js';
import * as check from '../support/checks.js';

/** The options that have a meaning only for a hyperparameter that is estimated. */
const FREEING = ['prior', 'samplingPrior', 'init', 'lower', 'upper'] as const;

/** A default that is held, as a period is, stays so unless the user's options say otherwise. Its notes say that it is held. */
function merged(standard: HyperOptions, own: HyperOptions): HyperOptions {
  const { fixed, notes, ...free } = standard;
  if (fixed === undefined) return { ...standard, ...own };
  const isChanged =
    own.fixed === true
      ? own.init !== undefined
      : own.fixed !== undefined || FREEING.some((key) => own[key] !== undefined);
  return isChanged ? { ...free, ...own } : { ...free, ...own, fixed, notes };
}

export const asOptions = (spec: Prior | HyperOptions): HyperOptions =>
  'logDensity' in spec ? { prior: spec } : spec;

/** The user's choices over the defaults. Options that name no prior keep the default one. */
export function overridden(
  label: string,
  defaults: Record<string, HyperOptions>,
  chosen: Record<string, Prior | HyperOptions> = {},
): Record<string, HyperOptions> {
  check.checkKeys(label, chosen, Object.keys(defaults));
  return Object.fromEntries(
    Object.entries(defaults).map(([name, standard]) => {
      const own = chosen[name] ?? {};
      check.checkObject(`${label}.${name}`, own);
      return [name, merged(standard, asOptions(own))];
    }),
  );
}
