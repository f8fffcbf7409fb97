import type { HyperOptions, Prior } from '../model/spec/types.js';
import * as check from '../support/checks.js';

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
      return [name, { ...standard, ...('logDensity' in own ? { prior: own as unknown as Prior } : own) }];
    }),
  );
}
