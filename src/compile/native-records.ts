/** A batch's records on TensorFlow, a tensor to each register. Stages run op by op, for just the proposals that are at them. */
import type { TensorFlowDevice } from '../../kernels/tensorflow/connect.js';
import { Native, type Tensor } from '../../kernels/tensorflow/native.js';
import { valuesOf } from '../graph/evaluate.js';
import { Table, type Node } from '../graph/node.js';
import type { Assignment, Register, MachineGraph } from './executor.js';
import type { Footprint } from './footprint.js';
import type { Records } from './in-bursts.js';
import { operandsOf, runNode } from './native-node.js';

interface Step {
  readonly node: Node;
  readonly operands: readonly Node[];
  /** The values that no later step needs. */
  readonly dead: Node[];
}

interface Schedule {
  readonly assignments: readonly Assignment[];
  /** For all but the constants, which are made once. */
  readonly steps: readonly Step[];
}

function scheduleOf(assignments: readonly Assignment[]): Schedule {
  const outputs = new Set(assignments.map(({ value }) => value));
  const needed = new Set(outputs);
  for (const node of needed)
    if (!node.isConstant) for (const operand of operandsOf(node)) needed.add(operand);
  const nodes = [...needed].filter(({ isConstant }) => !isConstant).sort((a, b) => a.id - b.id);
  const steps = nodes.map((node): Step => ({ node, operands: operandsOf(node), dead: [] }));
  const lastUsers = new Map(
    steps.flatMap((step) => step.operands.map((operand) => [operand, step] as const)),
  );
  for (const [node, { dead }] of lastUsers) if (!node.isConstant && !outputs.has(node)) dead.push(node);
  return { assignments, steps };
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
    const largest = this.schedules
      .flatMap(({ steps }) => steps)
      .reduce((size, { node }) => Math.max(size, node.size), 1);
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
    for (const { node, address } of this.registersIn(arena)) {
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
    for (const { node, address } of this.registersIn(arena)) {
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
    { assignments, steps }: Schedule,
    rows: readonly number[],
    values: Table<Node, Tensor>,
  ): void {
    const { native } = this;
    const isEveryRow = rows.length === this.batch;
    const valueOf = (node: Node): Tensor => (node.isConstant ? this.constant(node) : values.at(node));
    const run = ({ node, operands }: Step): Tensor => {
      if (node.kind !== 'input') return runNode(native, node, operands.map(valueOf));
      return isEveryRow ? this.current(node) : this.rowsOf(node, rows);
    };
    for (const step of steps) {
      values.set(
        step.node,
        native.tidy(() => native.keep(run(step))),
      );
      for (const node of step.dead) {
        native.release(values.at(node));
        values.delete(node);
      }
    }
    for (const { register, value } of assignments) {
      native.tidy(() => {
        const own = native.spread(valueOf(value), [rows.length, ...register.shape]);
        this.assign(register, isEveryRow ? own : this.withRows(register, rows, own));
      });
    }
  }

  /** A register of one number stays on the host, where its ops are done. */
  private rowsOf(register: Node, rows: readonly number[]): Tensor {
    const { native } = this;
    const all = this.current(register);
    if (register.size > 1) return native.gather(all, native.positions(rows), 0);
    const values = native.valuesOf(all);
    return native.doubles(
      rows.map((row) => values[row]),
      [rows.length, ...register.shape],
    );
  }

  private withRows(register: Node, rows: readonly number[], own: Tensor): Tensor {
    const { native } = this;
    const all = this.current(register);
    if (register.size > 1)
      return native.op('TensorScatterUpdate', [all, native.positions(rows, [rows.length, 1]), own]);
    const values = native.valuesOf(all).slice();
    native.valuesOf(own).forEach((value, i) => (values[rows[i]] = value));
    return native.doubles(values, all.shape);
  }

  private registersIn(arena: number): Register[] {
    return this.graph.registers.filter(({ address }) => address.arena === arena);
  }

  /** A constant is uploaded whole, but a view of one stays a view. */
  private constant(node: Node): Tensor {
    const { native, constants } = this;
    let tensor = constants.get(node);
    if (tensor) return tensor;
    tensor =
      node.kind === 'view'
        ? runNode(native, node, [this.constant(node.args[0])])
        : native.doubles(valuesOf(node), [1, ...node.shape]);
    constants.set(node, native.keep(tensor));
    return tensor;
  }

  private current(register: Node): Tensor {
    return (
      this.state.get(register) ?? this.assignValues(register, new Float64Array(this.batch * register.size))
    );
  }

  private assignValues(register: Node, values: Float64Array): Tensor {
    return this.native.tidy(() =>
      this.assign(register, this.native.doubles(values, [this.batch, ...register.shape])),
    );
  }

  private assign(register: Node, tensor: Tensor): Tensor {
    const old = this.state.get(register);
    this.state.set(register, this.native.keep(tensor));
    if (old) this.native.release(old);
    return tensor;
  }

  private clear(tensors: Map<Node, Tensor>): void {
    for (const tensor of tensors.values()) this.native.release(tensor);
    tensors.clear();
  }
}
