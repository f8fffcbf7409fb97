/** The labels of a field's groups, found through the observations that read them, for a model that indexes by no entry. */
import { sizeOf } from '../../kernels/memory.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { entryNamed, labelAt, USUAL_NAMES, usualColumn } from './columns.js';
import { groupsIn, NO_GROUP } from './groups.js';
import { observationsIn } from './observations.js';

/** The independent group of each latent value, and each group's subject. Undefined unless no group has two subjects. */
function subjectsOfGroups(parts: ModelParts) {
  if (!USUAL_NAMES.subject.some((name) => entryNamed(parts, name))) return undefined;
  const observations = observationsIn(parts);
  const column = observations && usualColumn(parts, observations, USUAL_NAMES.subject);
  if (!column) return undefined;
  const { ofLatent, ofRow } = groupsIn(parts, observations);
  const labels = new Map<number, string>();
  for (const [row, group] of ofRow.entries()) {
    if (group === NO_GROUP) continue;
    const label = labelAt(column, row);
    if ((labels.get(group) ?? label) !== label) return undefined;
    labels.set(group, label);
  }
  return { entry: column.name, ofLatent, labels };
}

/** It takes several traces of the likelihood, and is asked for once for each field. */
const known = new WeakMap<ModelParts, ReturnType<typeof subjectsOfGroups>>();

/** The groups of one field, which is '' for θ itself. */
function partOf({ problem }: ModelParts, ofLatent: Int32Array, field: string): Int32Array {
  let start = 0;
  for (const [name, shape] of problem.layout ?? []) {
    if (name === field) return ofLatent.subarray(start, start + sizeOf(shape));
    start += sizeOf(shape);
  }
  return ofLatent;
}

/** Undefined unless the field has `width` values for one subject after another. A subject with no observations has no label. */
export function subjectsOf(
  parts: ModelParts,
  field: string,
): { entry: string; width: number; labels: string[] } | undefined {
  if (!known.has(parts)) known.set(parts, subjectsOfGroups(parts));
  const found = known.get(parts);
  if (!found) return undefined;
  const groups = partOf(parts, found.ofLatent, field);
  const distinct = [...new Set(groups)];
  const width = groups.length / distinct.length;
  if (!Number.isInteger(width) || groups.some((group, i) => group !== distinct[Math.floor(i / width)]))
    return undefined;
  return { entry: found.entry, width, labels: distinct.map((group) => found.labels.get(group) ?? '') };
}
