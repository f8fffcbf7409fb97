/** A model, with what is known of the names and labels in its data. */
import { levelsIn } from '../after-fit/columns.js';
import { trace } from '../autodiff/tape.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import type { Entry } from '../model/spec/data.js';
import { traceModel } from '../model/spec/traced-model.js';
import type { Model } from '../model/spec/types.js';
import { formulasOf, type FormulaModel } from '../regression/formula-model.js';
import { readingOf } from '../support/readings.js';
import { noUsage, withUsage, type Usage } from './usage.js';

/** The columns that a model uses. */
interface Known {
  readonly used: ReadonlyMap<string, unknown>;
  /** The code of a level is its position. */
  readonly levels: ReadonlyMap<string, readonly string[]>;
  readonly dates: { has(name: string): boolean };
  readonly rows?: number;
}

export interface Presented {
  readonly model: Model;
  /** If `regression` made the model. */
  readonly formulas?: FormulaModel;
  readonly usage: Usage;
  readonly table?: Known;
  /** The names of its files, and of a Gaussian process's columns. */
  readonly given: Partial<
    Record<'data' | 'modelFile' | 'y' | 'likelihood' | 'exposure' | 'trials', string>
  > & {
    readonly x?: readonly string[];
  };
}

function ofProcess(model: Model, { data }: ModelParts): Pick<Presented, 'table' | 'given'> {
  const { values, shape } = data.get('x') as Entry;
  const width = shape[1] ?? 1;
  const x = model.description.columns.slice(1, 1 + width).map(({ name }) => name);
  const used = new Map(x.map((name, axis) => [name, [...values.filter((_, i) => i % width === axis)]]));
  const ifThere = (name: string): string | undefined => (data.has(name) ? name : undefined);
  return {
    table: { used, levels: new Map(), dates: new Set() },
    given: {
      x,
      y: 'y',
      likelihood: model.description.likelihood?.name,
      exposure: ifThere('exposure'),
      trials: ifThere('trials'),
    },
  };
}

/** Columns that `readTable` gave have their labels and dates. */
function knownIn(parts: ModelParts): Known {
  const { spec, data, problem } = parts;
  const used = new Map<string, unknown>();
  const levels = new Map<string, readonly string[]>();
  const dates = new Set<string>();
  for (const name of problem.entries.filter((entry) => data.get(entry)?.shape.length === 1)) {
    used.set(name, Array.from(data.get(name)?.values ?? []));
    const column: unknown = spec.data?.[name];
    const reading = readingOf(column);
    const labels = levelsIn(parts, name);
    if (labels) levels.set(name, labels);
    else if (reading && typeof (column as unknown[])[0] === 'object') dates.add(name);
  }
  return { used, levels, dates, rows: data.get(problem.outcomeEntries[0])?.shape[0] };
}

/** Of a model from a program. `source` names its data. */
export function presentedOf(model: Model, source?: string): Presented {
  const parts = CompiledModel.partsOf(model);
  const usage = noUsage();
  const formulas = formulasOf(parts.spec);
  if (formulas) return { model, formulas, usage, given: { data: source } };
  if (model.description.kind === 'gaussianProcess') {
    const { table, given } = ofProcess(model, parts);
    return { model, usage, table, given: { ...given, data: source } };
  }
  trace(() => void traceModel(withUsage(parts.spec, usage), parts.data, parts.hyper));
  return { model, usage, table: knownIn(parts), given: { data: source } };
}
