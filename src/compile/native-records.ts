/** A batch's records on TensorFlow, a tensor to each field. Stages run op by op, for just the proposals that are at them. */
import type { TensorFlowDevice } from '../../kernels/tensorflow/connect.js';
import { Native, type Tensor } from '../../kernels/tensorflow/native.js';
import { valuesOf } from '../graph/evaluate.js';
import { Table, type Node } from '../graph/node.js';
import type { Assignment, Field, MachineGraph } from './executor.js';
import type { Footprint } from './footprint.js';
import type { Records } from './in-rounds.js';
import { operandsOf, runNode } from './native-node.js';

interface Schedule {
  readonly assignments: readonly Assignment[];
  readonly nodes: readonly Node[];
  /** The node after which each is no longer needed. */
  readonly lastUser: ReadonlyMap<Node, Node | undefined>;
}

/** Constants are uploaded whole, but a view of one stays a view. */
const isStoredConstant = (node: Node): boolean => node.isConstant && node.kind !== 'view';

function scheduleOf(assignments: readonly Assignment[]): Schedule {
  const outputs = assignments.map(({ value }) => value);
  const readBy = (node: Node): readonly Node[] => (isStoredConstant(node) ? [] : operandsOf(node));
  const needed = new Set(outputs);
  for (const node of needed) for (const arg of readBy(node)) needed.add(arg);
  const nodes = [...needed].sort((a, b) => a.id - b.id);
  const lastUser = new Map<Node, Node | undefined>(
    nodes.flatMap((node) => readBy(node).map((arg) => [arg, node] as const)),
  );
  for (const output of outputs) lastUser.set(output, undefined);
  return { assignments, nodes, lastUser };
}

/** About how many of a stage's largest intermediates are alive at once. */
const LIVE_INTERMEDIATES = 8;

export class NativeRecords implements Records {
  readonly footprint: Footprint;
  private readonly native: Native;
  private readonly schedules: Schedule[];
  private readonly constants = new Map<Node, Tensor>();
  private readonly state = new Map<Node, Tensor>();
  private batch = 0;

  constructor(
    device: TensorFlowDevice,
    private readonly graph: MachineGraph,
  ) {
    this.native = new Native(device.backend.binding);
    this.schedules = graph.stages.map(scheduleOf);
    const computed = this.schedules.flatMap(({ nodes }) => nodes.filter(({ isConstant }) => !isConstant));
    const largest = computed.reduce((size, node) => Math.max(size, node.size), 1);
    this.footprint = {
      shared: [],
      each: [...graph.widths, ...Array<number>(LIVE_INTERMEDIATES).fill(largest)],
    };
  }

  reserve(batch: number): void {
    this.clear(this.state);
    this.batch = batch;
  }

  write(arena: number, rows: Float64Array): void {
    for (const { node, address } of this.fieldsIn(arena)) {
      const values = new Float64Array(this.batch * node.size);
      for (let row = 0, start = address.offset; row < this.batch; row++, start += this.graph.widths[arena]) {
        values.set(rows.subarray(start, start + node.size), row * node.size);
      }
      this.assignValues(node, values);
    }
  }

  read(arena: number, batch: number): Promise<Float64Array> {
    const width = this.graph.widths[arena];
    const rows = new Float64Array(batch * width);
    for (const { node, address } of this.fieldsIn(arena)) {
      const values = this.native.valuesOf(this.current(node));
      for (let row = 0; row < batch; row++) {
        rows.set(values.subarray(row * node.size, (row + 1) * node.size), row * width + address.offset);
      }
    }
    return Promise.resolve(rows);
  }

  prepare(): Promise<void> {
    return Promise.resolve();
  }

  run(phases: readonly number[]): void {
    for (const phase of phases) {
      const reached = this.native.valuesOf(this.current(this.graph.phase.node));
      const rows = [...reached.keys()].filter((row) => reached[row] === phase);
      if (rows.length === 0) continue;
      const values = new Table<Node, Tensor>();
      try {
        this.runStage(this.schedules[phase], rows, values);
      } finally {
        this.clear(values);
      }
    }
  }

  release(): void {
    this.clear(this.state);
    this.clear(this.constants);
    this.native.dispose();
  }

  private runStage(
    { assignments, nodes, lastUser }: Schedule,
    rows: readonly number[],
    values: Table<Node, Tensor>,
  ): void {
    const { native } = this;
    const isEveryRow = rows.length === this.batch;
    const valueOf = (node: Node): Tensor => {
      if (isStoredConstant(node)) return this.constant(node);
      if (node.kind !== 'input')
        return runNode(
          native,
          node,
          operandsOf(node).map((arg) => values.at(arg)),
        );
      return isEveryRow ? this.current(node) : this.rowsOf(node, rows);
    };
    for (const node of nodes) {
      values.set(
        node,
        native.tidy(() => native.keep(valueOf(node))),
      );
      for (const arg of operandsOf(node)) {
        if (lastUser.get(arg) !== node || !values.has(arg)) continue;
        native.release(values.at(arg));
        values.delete(arg);
      }
    }
    for (const { field, value } of assignments) {
      native.tidy(() => {
        const own = native.spread(values.at(value), [rows.length, ...field.shape]);
        this.assign(field, isEveryRow ? own : this.withRows(field, rows, own));
      });
    }
  }

  /** A field of one number stays on the host, where its ops are done. */
  private rowsOf(field: Node, rows: readonly number[]): Tensor {
    const [{ native }, all] = [this, this.current(field)];
    if (field.size > 1) return native.gather(all, native.positions(rows), 0);
    const values = native.valuesOf(all);
    return native.doubles(
      rows.map((row) => values[row]),
      [rows.length, ...field.shape],
    );
  }

  private withRows(field: Node, rows: readonly number[], own: Tensor): Tensor {
    const [{ native }, all] = [this, this.current(field)];
    if (field.size > 1)
      return native.op('TensorScatterUpdate', [all, native.positions(rows, [rows.length, 1]), own]);
    const values = native.valuesOf(all).slice();
    native.valuesOf(own).forEach((value, i) => (values[rows[i]] = value));
    return native.doubles(values, all.shape);
  }

  private fieldsIn(arena: number): Field[] {
    return this.graph.fields.filter(({ address }) => address.arena === arena);
  }

  private constant(node: Node): Tensor {
    const { native, constants } = this;
    const tensor = constants.get(node) ?? native.keep(native.doubles(valuesOf(node), [1, ...node.shape]));
    constants.set(node, tensor);
    return tensor;
  }

  private current(field: Node): Tensor {
    return this.state.get(field) ?? this.assignValues(field, new Float64Array(this.batch * field.size));
  }

  private assignValues(field: Node, values: Float64Array): Tensor {
    return this.native.tidy(() =>
      this.assign(field, this.native.doubles(values, [this.batch, ...field.shape])),
    );
  }

  private assign(field: Node, tensor: Tensor): Tensor {
    const old = this.state.get(field);
    this.state.set(field, this.native.keep(tensor));
    if (old) this.native.release(old);
    return tensor;
  }

  private clear(tensors: Map<Node, Tensor>): void {
    for (const tensor of tensors.values()) this.native.release(tensor);
    tensors.clear();
  }
}
