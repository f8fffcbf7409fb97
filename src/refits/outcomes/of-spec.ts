/** A model that was written by hand, with other values in some entries of its data. */
import type { ModelParts } from '../../model/compiled/parts.js';
import { factsOf, VaryingData } from '../../model/compiled/varying.js';
import type { Entry } from '../../model/spec/data.js';
import { withoutRows } from '../../model/spec/outcomes.js';
import { readShaped } from '../../support/arrays.js';
import { isList } from '../../support/checks.js';
import { DataError } from '../../support/lazy.js';
import { once } from '../../support/once.js';
import { completeRows, isMissing, withRowsDropped, type Kind } from './kind.js';

const withNaN = (value: unknown): unknown =>
  Array.isArray(value) ? value.map(withNaN) : isMissing(value) && !isList(value) ? NaN : value;

/** A model that needs the values themselves cannot be traced without them. */
function hasRowsIn(model: ModelParts, names: readonly string[]): boolean {
  try {
    return new VaryingData(model, names).hasRows();
  } catch {
    return false;
  }
}

export function ofSpec(model: ModelParts, names: readonly string[]): Kind {
  const { spec, hyper } = model;
  const hasRows = hasRowsIn(model, names);
  const varying = new VaryingData(model, names, hasRows);
  const entries = names.map((name) => model.data.get(name) as Entry);
  return {
    varying,
    remake(replacements) {
      const given = names.map((name, i) => readShaped(name, withNaN(replacements[name]), entries[i].shape));
      const isWhole = given.every((values) => !values.some(Number.isNaN));
      if (!isWhole && !hasRows)
        throw new DataError(
          'It has missing values, which can be dropped only if logLikelihood returns a term for each value, and reads it nowhere else.',
        );
      const rows = isWhole ? undefined : completeRows(given);
      const packed = varying.pack(rows ? given.map((values) => rows.map((row) => values[row])) : given, rows);
      const data = new Map([...model.data, ...varying.unpack(packed)]);
      // Tracing refuses values outside a likelihood's support, as it would in createModel.
      const { outcomes } = factsOf({ spec, data, hyper });
      const total = given[0].length;
      return Promise.resolve({
        spec: withRowsDropped(spec, total - (rows?.length ?? total), total),
        data,
        hyper,
        outcomes: once(() => (rows ? withoutRows(outcomes(), given, rows) : outcomes())),
        varying: packed,
        standsAlone: isWhole,
      });
    },
  };
}
