/**
 * A column of whole numbers or dates may be a quantity or a group's label, and only the model knows which. If it indexes by
 * one, the column becomes codes from 0, provided that this mends a failure or changes no result.
 */
import type { Indexing, Table } from '../io/types.js';
import { MissingValues } from '../io/column.js';
import { inTermsOfFile } from '../io/support.js';
import { solve } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import type { Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { messageOf } from './failure.js';
import { noUsage, type Usage } from '../report/usage.js';

export interface Built {
  readonly model: Model;
  readonly table: Table;
  readonly usage: Usage;
  readonly indexing: ReadonlyMap<string, Indexing>;
}

type Attempt = Omit<Built, 'model'> & { readonly model?: Model; readonly error?: unknown };

async function valueOf(model: Model): Promise<number> {
  const parts = CompiledModel.partsOf(model);
  const space = new Unconstrained(parts.hyper);
  // Off the middle, where a correlation of 0 or a slope of 0 would hide how a column is read.
  const position = Float64Array.from(space.coordinates, ({ initial }) => (initial || 0) + 0.3);
  return (await solve(parts, [space.toNatural(position)], [], { goal: 'value' }))[0].logMarginal;
}

async function isSame(a: Model, b: Model): Promise<boolean> {
  const x = await valueOf(a);
  const y = await valueOf(b);
  return Math.abs(x - y) <= (a.backend === 'webgpu' ? 1e-5 : 1e-9) * (1 + Math.abs(x));
}

const areCodes = (values: unknown): boolean =>
  !Array.isArray(values) ||
  [...new Set(values)].every((value, _, { length }) => value >= 0 && value < length);

const allAs = (names: Iterable<string>, how: Indexing): Map<string, Indexing> =>
  new Map([...names].map((name) => [name, how]));

export async function buildWithIndexing(
  file: Table,
  build: (table: Table, usage: Usage) => Promise<Model>,
): Promise<Built> {
  async function attempt(indexing: ReadonlyMap<string, Indexing>, others?: Indexing): Promise<Attempt> {
    const table = file.reread({ indexing: (name) => indexing.get(name) ?? others });
    const usage = noUsage();
    const outcome = await build(table, usage).then(
      (model) => ({ model }),
      (error: unknown) => ({ error }),
    );
    return { table, usage, indexing, ...outcome };
  }
  const plain = await attempt(new Map());
  let best = plain;
  if (!plain.model && !MissingValues.behind(plain.error)) {
    // With every such column as ranks, no index is out of range, and so all of them are seen.
    const probe = await attempt(new Map(), 'ranks');
    probe.model?.dispose();
    const { indices } = probe.usage;
    for (const how of indices.size > 0 ? (['indices', 'ranks'] as const) : [])
      if (!best.model) best = await attempt(allAs(indices, how));
  }
  if (!best.model) throw inTermsOfFile(best.error, best.table);
  const { table, usage } = best;
  const ranked = [...best.indexing].flatMap(([name, how]) =>
    how === 'ranks' && Array.isArray(table.used.get(name)) ? name : [],
  );
  const twofold = ranked.find((name) => usage.quantities.has(name));
  if (twofold !== undefined) {
    best.model.dispose();
    throw new Error(
      `The model uses ${twofold} both as a quantity and as an index, and its values are out of the index's range. Copy the ` +
        `column, and index by the copy. ${messageOf(plain.error)}`,
    );
  }
  for (const name of ranked)
    table.notes.add(
      'read-as-labels',
      `${name} was read as labels in increasing order, as the model indexes by it. Any gaps between its values are closed.`,
    );
  const doubtful = [...table.used].filter(
    ([name, values]) => table.dates.has(name) || (usage.indices.has(name) && !areCodes(values)),
  );
  for (const [name] of doubtful) {
    if (best.indexing.get(name) === 'ranks' && !table.dates.has(name)) continue;
    const trial = await attempt(new Map([...best.indexing, [name, 'labels']]));
    const isBetter = trial.model && best.model && (await isSame(best.model, trial.model));
    (isBetter ? best : trial).model?.dispose();
    if (isBetter) best = trial;
  }
  return best as Built;
}
