/** A model some of whose data each proposal brings for itself, so that one compiled model serves many data sets. */
import type { Tensor } from '@tensorflow/tfjs';
import { runsUsed } from '../../autodiff/sparsity.js';
import { trace } from '../../autodiff/tape.js';
import { varyingNodes } from '../../graph/build.js';
import type { Node } from '../../graph/node.js';
import { sum } from '../../support/statistics.js';
import { reshape, select } from '../../trace/primitives.js';
import { Traced } from '../../trace/traced.js';
import type { Dataset, Entry } from '../spec/data.js';
import { traceModel, type Facts } from '../spec/traced-model.js';
import type { Spec } from '../spec/types.js';
import { assemble, type ModelParts } from './parts.js';

/** All that makes a model, before it is compiled. */
export type Definition = Pick<ModelParts, 'spec' | 'data' | 'hyper'>;

export const factsOf = ({ spec, data, hyper }: Definition): Facts =>
  trace(() => traceModel(spec, data, hyper).facts);

export class VaryingData {
  /** The model's data, with inputs in place of the entries that vary. */
  readonly data: Dataset;
  readonly spec: Spec;
  private readonly entries: readonly Entry[];
  private readonly nodes: readonly Node[];

  /** With `mayLackRows`, each proposal also says which terms of the likelihood count. */
  constructor(
    private readonly model: Definition,
    readonly names: readonly string[],
    mayLackRows = false,
  ) {
    const { spec, data } = model;
    this.entries = names.map((name) => data.get(name) as Entry);
    const shapes = this.entries.map(({ shape }) => shape);
    this.nodes = varyingNodes(mayLackRows ? [...shapes, [this.entries[0].values.length]] : shapes);
    const varying = this.entries.map((entry, i) => [names[i], { ...entry, varying: this.nodes[i] }] as const);
    this.data = new Map([...data, ...varying]);
    const ofPresentRows = (terms: Tensor): Tensor =>
      select(reshape(new Traced(this.nodes[names.length]), terms.shape), terms, 0);
    this.spec = mayLackRows
      ? { ...spec, logLikelihood: (theta, h, d) => ofPresentRows(spec.logLikelihood(theta, h, d)) }
      : spec;
  }

  /** Whether element i of each entry is read by term i of the likelihood alone, so that a missing one drops just that. */
  hasRows(): boolean {
    const { facts, likelihood } = trace(() => traceModel(this.spec, this.data, this.model.hyper));
    const [terms] = likelihood.outputs;
    const isByRow = (node: Node): boolean =>
      node.size === terms.size && Boolean(runsUsed(terms, node, 1)?.every((run, i) => run < 0 || run === i));
    return this.nodes.every(isByRow) && !this.names.some((name) => facts.priorEntries.includes(name));
  }

  /** On the backend and the path of another model. */
  compileLike({ options, problem, backend }: ModelParts): Promise<ModelParts> {
    return assemble(this.spec, this.data, this.model.hyper, options, problem.route, backend);
  }

  /**
   * What a proposal brings, from the values of each entry. If they are only those of some `rows`, the others keep the
   * model's own values, at which the likelihood is defined, and do not count.
   */
  pack(values: readonly ArrayLike<number>[], rows?: readonly number[]): Float64Array {
    const packed = new Float64Array(sum(this.nodes.map(({ size }) => size)));
    let start = 0;
    this.entries.forEach((entry, i) => {
      packed.set(rows ? entry.values : values[i], start);
      rows?.forEach((row, j) => (packed[start + row] = values[i][j]));
      start += entry.values.length;
    });
    if (rows) for (const row of rows) packed[start + row] = 1;
    else packed.fill(1, start);
    return packed;
  }

  /** The entries that a proposal brings, as plain data. */
  unpack(packed: Float64Array): Dataset {
    let end = 0;
    const entries = this.entries.map(({ values: { length }, shape, dtype }, i) => {
      end += length;
      return [this.names[i], { values: packed.subarray(end - length, end), shape, dtype }] as const;
    });
    return new Map(entries);
  }
}
