/** The columns that say which of a model file's observations a row of results is. */
import { endpointColumn, labelAt, USUAL_NAMES, usualColumn } from '../after-fit/columns.js';
import { observationsFor } from '../after-fit/observations.js';
import type { Column } from '../io/predictions.js';
import { CompiledModel } from '../model/model.js';
import { subjectColumnOf } from '../report/words.js';
import type { Loaded } from './load.js';

/** The subject, the time and the endpoint, if the data have them, and any `others`. */
export function labelsOfObservations(
  loaded: Loaded,
  observations = observationsFor('This command', CompiledModel.partsOf(loaded.model)),
  others: readonly string[] = [],
): Column[] {
  const parts = CompiledModel.partsOf(loaded.model);
  const found = [
    subjectColumnOf(loaded, observations),
    usualColumn(parts, observations, USUAL_NAMES.along),
    endpointColumn(parts, observations),
    ...others.map((name) => usualColumn(parts, observations, [name])),
  ].filter((column) => column !== undefined);
  const byName = new Map(found.map((column) => [column.name, column]));
  return [...byName.values()].map((column) => [
    column.name,
    column.levels ? column.values.map((_, row) => labelAt(column, row)) : column.values,
  ]);
}

/** A label that has the name of one of the results, such as `draw`, becomes `input_draw`. */
export const apartFrom = (results: readonly string[], labels: readonly Column[]): Column[] =>
  labels.map(([name, cells]) => [results.includes(name) ? `input_${name}` : name, cells]);
