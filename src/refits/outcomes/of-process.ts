/** A model that `gaussianProcess` made, with other observations. */
import { gaussianProcess, type GaussianProcessOptions } from '../../library/gaussian-process.js';
import { EXTRA_COLUMNS } from '../../library/observation-options.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { factsOf, VaryingData } from '../../model/compiled/varying.js';
import { definitionOf } from '../../model/create.js';
import type { SpecDescription } from '../../model/spec/description.js';
import { originOf, type Origin } from '../../model/spec/origin.js';
import { describedOutcomes } from '../../model/spec/outcomes.js';
import type { Spec } from '../../model/spec/types.js';
import { isList } from '../../support/checks.js';
import { once } from '../../support/once.js';
import { completeRows, withChanges, withRowsDropped, type Kind } from './kind.js';

export const PROCESS_OUTCOMES = ['y', ...EXTRA_COLUMNS];

export function ofProcess(model: ModelParts, names: readonly string[]): Kind {
  const { spec } = model;
  const { spec: made, options } = originOf(spec) as Origin & { options: GaussianProcessOptions };
  const varying = new VaryingData(model, names, true);
  return {
    varying,
    async remake(replacements) {
      const total = replacements[names[0]].length;
      const rows = completeRows(names.map((name) => replacements[name]));
      const columns = ['x', ...PROCESS_OUTCOMES].map((name) => {
        const column: unknown = replacements[name] ?? Reflect.get(options, name);
        return [name, isList(column) ? rows.map((row) => column[row]) : column];
      });
      const remade = gaussianProcess({ ...options, ...(Object.fromEntries(columns) as object) }) as Spec;
      const own = await definitionOf({
        ...remade,
        hyper: withChanges(spec, made, remade),
        logPrior: spec.logPrior,
      });
      const values = names.map((name) => own.data.get(name)?.values ?? []);
      // Outcomes outside the likelihood's support are refused here.
      factsOf(own);
      return {
        ...own,
        spec: withRowsDropped(own.spec, total - rows.length, total),
        outcomes: once(() => describedOutcomes(own.spec.description as SpecDescription, own.data)),
        varying: varying.pack(values, rows),
        standsAlone: true,
      };
    },
  };
}
