/** Stages run op by op on TensorFlow, for just the proposals that are at them. Each field is a tensor. */
import * as tf from '@tensorflow/tfjs';
import { onBackend } from '../../kernels/engine.js';
import type { TensorFlowDevice } from '../../kernels/tensorflow/connect.js';
import { Native } from '../../kernels/tensorflow/native.js';
import { valuesOf } from '../graph/evaluate.js';
import { ancestry, Table, type Node } from '../graph/node.js';
import type { Assignment, Field, MachineGraph } from './executor.js';
import type { Footprint } from './footprint.js';
import type { Records } from './in-rounds.js';
import { runNode } from './native-node.js';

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
  const nodes = ancestry(outputs, (node) => !isStoredConstant(node));
  const lastUser = new Map<Node, Node | undefined>(
    nodes.flatMap((node) => node.args.map((arg) => [arg, node] as const)),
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
  private readonly constants = new Map<Node, tf.Tensor>();
  private readonly state = new Map<Node, tf.Tensor>();
  private batch = 0;

  constructor(
    private readonly device: TensorFlowDevice,
    private readonly graph: MachineGraph,
  ) {
    this.native = new Native(device.backend);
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
      const values = new Float32Array(this.batch * node.size);
      for (let row = 0, start = address.offset; row < this.batch; row++, start += this.graph.widths[arena]) {
        values.set(rows.subarray(start, start + node.size), row * node.size);
      }
      this.assign(node, this.native.floats(values, [this.batch, ...node.shape]));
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
      onBackend(this.device.name, this.device.backend, () =>
        tf.tidy(() => this.runStage(this.schedules[phase], rows)),
      );
    }
  }

  release(): void {
    this.clear(this.state);
    this.clear(this.constants);
    this.native.dispose();
  }

  private runStage({ assignments, nodes, lastUser }: Schedule, rows: readonly number[]): void {
    const { native } = this;
    const isEveryRow = rows.length === this.batch;
    const values = new Table<Node, tf.Tensor>();
    for (const node of nodes) {
      if (isStoredConstant(node)) {
        const constant =
          this.constants.get(node) ?? tf.keep(native.floats(valuesOf(node), [1, ...node.shape]));
        this.constants.set(node, constant);
        values.set(node, constant);
      } else if (node.kind === 'input') {
        values.set(
          node,
          isEveryRow ? this.current(node) : native.gather(this.current(node), native.positions(rows), 0),
        );
      } else {
        const args = node.args.map((arg) => values.at(arg));
        values.set(
          node,
          tf.tidy(() => runNode(native, node, args)),
        );
        node.args.forEach((arg, i) => lastUser.get(arg) === node && !args[i].kept && args[i].dispose());
      }
    }
    const updated = assignments.map(({ field, value }) => {
      const own = native.spread(values.at(value), [rows.length, ...field.shape]);
      if (isEveryRow) return native.op('Identity', [own]);
      return native.op(
        'TensorScatterUpdate',
        [this.current(field), native.positions(rows, [rows.length, 1]), own],
        { Tindices: 'int' },
      );
    });
    assignments.forEach(({ field }, i) => this.assign(field, updated[i]));
  }

  private fieldsIn(arena: number): Field[] {
    return this.graph.fields.filter(({ address }) => address.arena === arena);
  }

  private current(field: Node): tf.Tensor {
    return (
      this.state.get(field) ??
      this.assign(
        field,
        this.native.floats(new Float32Array(this.batch * field.size), [this.batch, ...field.shape]),
      )
    );
  }

  private assign(field: Node, tensor: tf.Tensor): tf.Tensor {
    this.state.get(field)?.dispose();
    this.state.set(field, tf.keep(tensor));
    return tensor;
  }

  private clear(tensors: Map<Node, tf.Tensor>): void {
    for (const tensor of tensors.values()) tensor.dispose();
    tensors.clear();
  }
}
