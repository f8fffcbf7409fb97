/**
 * A state machine that runs for a batch of proposals at once. Each proposal has a record of registers, held in tfjs
 * tensors. A stage is a function in tfjs ops from one record to new values for some of its registers; compiled, it
 * runs for just those proposals whose `phase` is the stage's number. A proposal ends at a negative phase.
 */
import type * as tf from '@tensorflow/tfjs';
import type { Attached } from '../../kernels/device.js';
import type { Device } from '../../kernels/devices.js';
import { sizeOf, type Shape } from '../../kernels/memory.js';
import { inputNode } from '../graph/build.js';
import { withoutGuides } from '../graph/guides.js';
import { Table, varyingIn, varyingOf, type Node } from '../graph/node.js';
import { withSolversExpanded } from '../graph/solutions.js';
import { pause, type Watching } from '../support/progress.js';
import { broadcast, reshape } from '../trace/primitives.js';
import { nodeOf, Traced } from '../trace/traced.js';
import type { Assignment, Executor, Register, MachineGraph } from './executor.js';
import { assertFits } from './footprint.js';
import { GpuRecords } from './gpu-records.js';
import { hoist } from './hoist.js';
import { InBursts, type Bursts } from './in-bursts.js';
import { cutAtLoops, withLoops, type CutUp } from './iterations.js';
import { NativeRecords } from './native-records.js';
import { programsOf } from './programs.js';

/** Registers and their shapes, by the tensor that holds them. One register is the scalar `phase`. */
export type Layout = Record<string, Record<string, Shape>>;

export interface Stage {
  /** Results that name no register are dropped, and a scalar fills a register of any shape. */
  run(state: Readonly<Record<string, tf.Tensor>>): Readonly<Record<string, tf.Tensor>>;
  /** Registers whose old contents nothing needs once it has read them. They serve it as scratch space. */
  readonly dead?: readonly string[];
  /** Whether a proposal goes through it many times. */
  readonly isRepeated?: boolean;
}

/** What only the author of the stages can know. It saves time and memory, and changes no result. */
interface Hints<Arena, Name> {
  /** No stage changes `register`. What is worth keeping of the work on it is done by the first stage, and kept in `arena`. */
  readonly steady?: { readonly register: Name; readonly arena: Arena };
  /** An arena that the host never reads or writes, and that is small enough to hold the scratch space too. */
  readonly roomy?: Arena;
  /** How many independent groups much of the work falls into. */
  readonly groups?: number;
  /** For a device that runs a batch in step. Without them, each burst is the phases that are pending. */
  readonly bursts?: Bursts;
}

export interface Call<Arena> extends Watching {
  /** The arenas whose rows make up an input, end to end, and those that make up an output. */
  readonly given: readonly Arena[];
  readonly wanted: readonly Arena[];
  /** Each proposal's own data, if the stages read some that vary. */
  readonly varying?: readonly (Float64Array | undefined)[];
  /** Whether a proposal's last bits must not depend on how many others there are. */
  readonly isRepeatable?: boolean;
}

function executorFor(device: Device, graph: MachineGraph, bursts?: Bursts): Executor {
  if (device.name === 'tensorflow')
    return new InBursts(device, graph, new NativeRecords(device, graph), bursts);
  let compiled = programsOf(graph, device);
  if (device.name === 'webgpu') {
    // Memory that only saves dispatches is given up where the model would not fit with it.
    if (Math.max(...compiled.widths, compiled.scratchSize) > device.limits.tensor)
      compiled = programsOf({ ...graph, groups: 1, roomy: undefined }, device);
    return new InBursts(device, graph, new GpuRecords(device, compiled), bursts);
  }
  const { programs, widths, constants, constantsSize, scratchSize } = compiled;
  const sizes = [...widths, constantsSize, scratchSize];
  assertFits(device, { shared: [], each: sizes });
  const layout = { sizes, phase: graph.phase.address };
  return device.load({ programs, layout, constants: { arena: widths.length, offsets: constants } });
}

export class Machine<Arena extends string = string, Name extends string = string> {
  private readonly arenaNames: string[];
  private readonly widths: number[] = [];
  private readonly registers = new Table<string, Register>();
  private readonly executor: Executor;
  private readonly gained: CutUp['gained'];
  private varyingArena?: number;
  private isDisposed = false;

  /** Must be called within a trace. A stage's phase is its position. */
  constructor(
    readonly device: Device,
    layout: Layout,
    stages: readonly Stage[],
    { steady, roomy, groups = 1, bursts }: Hints<Arena, Name> = {},
  ) {
    const { widths, registers } = this;
    this.arenaNames = Object.keys(layout);
    for (const shapes of Object.values(layout)) {
      const arena = widths.push(0) - 1;
      for (const [name, shape] of Object.entries(shapes)) this.addRegister(arena, name, shape);
    }
    // Sizes that are too large show up in the registers, before any time goes into the stages.
    assertFits(device, { shared: [], each: widths });
    const traced = stages.map((stage) => this.assignmentsOf(stage));
    this.addVarying(varyingIn(traced.flat().map(({ value }) => value)));
    // Where a loop's terms run side by side, computing them again costs less than another dispatch.
    const repeated = [...stages.keys()].filter((i) => stages[i].isRepeated && !device.parallel);
    const hoisted =
      steady &&
      hoist(traced, registers.at(steady.register).node, repeated, (shape) =>
        this.addRegister(this.arenaNames.indexOf(steady.arena), `kept ${registers.size}`, shape),
      );
    const cut = cutAtLoops(hoisted ?? traced, registers.at('phase').node, this.roomForLoops(roomy));
    this.gained = cut.gained;
    const graph = {
      registers: [...registers.values()],
      phase: registers.at('phase'),
      widths,
      groups,
      roomy: roomy && this.arenaNames.indexOf(roomy),
      stages: cut.stages,
      dead: cut.stages.map((_, i) => {
        const dead = cut.gained[i]?.length === 0 ? stages[i].dead : undefined;
        return dead?.flatMap((name) => registers.get(name)?.node ?? []) ?? [];
      }),
    };
    this.executor = executorFor(device, graph, bursts && withLoops(bursts, cut));
  }

  widthOf(arena: Arena): number {
    return this.widths[this.arenaNames.indexOf(arena)];
  }

  /** Where a register starts within its arena's row. */
  offsetOf(register: Name): number {
    return this.registers.at(register).address.offset;
  }

  sizeOf(register: Name): number {
    return this.registers.at(register).node.size;
  }

  /** The phases that a stage became: itself, and two more for each of its loops. */
  partsOf(stage: number): number[] {
    return [stage, ...this.gained[stage]];
  }

  /** Generates these stages' code now. That of the others waits until a proposal needs it. */
  prepare(phases: readonly number[]): Promise<void> {
    return this.executor.prepare(phases.flatMap((phase) => this.partsOf(phase)));
  }

  get overlap(): number {
    return this.executor.overlap;
  }

  /** Takes each proposal from its input to its end. Calls may overlap. */
  async run(inputs: readonly Float64Array[], call: Call<Arena>): Promise<Float64Array[]> {
    const { signal, onProgress, isRepeatable } = call;
    const numbered = (arenas: readonly Arena[]): number[] =>
      arenas.map((name) => this.arenaNames.indexOf(name));
    this.assertUsable(signal);
    if (inputs.length === 0) return [];
    return await this.executor.run({
      inputs,
      attached: this.attachedOf(call, inputs.length),
      given: numbered(call.given),
      wanted: numbered(call.wanted),
      isRepeatable,
      pause,
      check: () => this.assertUsable(signal),
      onProgress: onProgress && ((completed) => onProgress({ completed, total: inputs.length })),
    });
  }

  assertUsable(signal?: AbortSignal): void {
    if (this.isDisposed) throw new Error('The model has been disposed of. Call createModel again.');
    signal?.throwIfAborted();
  }

  /** Gives its memory up until the next call, if it can. */
  rest(): void {
    this.executor.rest?.();
  }

  /** Frees every tensor. Calls in progress reject. */
  dispose(): void {
    this.isDisposed = true;
    this.executor.release();
  }

  private attachedOf({ varying = [] }: Call<Arena>, count: number): Attached | undefined {
    const arena = this.varyingArena;
    if (arena === undefined) return undefined;
    const rows = varying.filter((row): row is Float64Array => row?.length === this.widths[arena]);
    if (rows.length !== count)
      throw new Error('tfjs-laplace: a proposal lacks its data. Please report this.');
    return { arena, rows };
  }

  /** All the entries get a place, whether they are read or not, so that every machine takes the same row. */
  private addVarying(read: readonly Node[]): void {
    if (read.length === 0) return;
    const arena = this.widths.push(0) - 1;
    this.varyingArena = arena;
    varyingOf(read[0])?.shapes.forEach((shape, place) => {
      const node = read.find((each) => varyingOf(each)?.place === place);
      this.addRegister(arena, `varying ${place}`, shape, node);
    });
  }

  /** A proposal is in one stage at a time, so the stages' loops share their room. */
  private roomForLoops(roomy?: Arena): (stage: number) => (shape: Shape) => Node {
    const { widths, registers } = this;
    const arena = roomy === undefined ? widths.length : this.arenaNames.indexOf(roomy);
    const start = widths[arena] ?? 0;
    return () => {
      let offset = start;
      return (shape) => {
        const name = `loop ${registers.size}`;
        const node = inputNode(shape);
        registers.set(name, { name, node, address: { arena, offset } });
        offset += node.size;
        widths[arena] = Math.max(widths[arena] ?? 0, offset);
        return node;
      };
    };
  }

  private addRegister(arena: number, name: string, shape: Shape, node = inputNode(shape)): Node {
    this.registers.set(name, { name, node, address: { arena, offset: this.widths[arena] } });
    this.widths[arena] += sizeOf(shape);
    return node;
  }

  private assignmentsOf(stage: Stage): Assignment[] {
    const state = Object.fromEntries([...this.registers].map(([name, { node }]) => [name, new Traced(node)]));
    const assignments = Object.entries(stage.run(state)).flatMap(([name, value]) => {
      const register = this.registers.get(name)?.node;
      return register
        ? [{ register, value: nodeOf((value.rank === 0 ? broadcast : reshape)(value, register.shape)) }]
        : [];
    });
    const unguided = withoutGuides(assignments.map(({ value }) => value));
    const values = withSolversExpanded(unguided, this.device.precision);
    return assignments.map(({ register }, i) => ({ register, value: values[i] }));
  }
}
