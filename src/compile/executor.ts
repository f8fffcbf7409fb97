/** What runs a machine's stages: as fused programs, or op by op. */
import type { Address } from '../../kernels/memory.js';
import type { Node } from '../graph/node.js';

export interface Field {
  /** The input that stands for it in the stages' graphs. */
  readonly node: Node;
  readonly address: Address;
}

/** Gives a field a new value. */
export interface Assignment {
  readonly field: Node;
  readonly value: Node;
}

export interface MachineGraph {
  readonly fields: readonly Field[];
  /** The field that says which stage a proposal is at. */
  readonly phase: Field;
  /** Elements per proposal in each arena. */
  readonly widths: readonly number[];
  /** By phase: what the stage assigns, and the fields whose old contents nothing needs once it has read them. */
  readonly stages: readonly (readonly Assignment[])[];
  readonly dead: readonly (readonly Node[])[];
  /** How many independent groups much of the work falls into. */
  readonly groups: number;
  /** An arena whose rows may be lengthened with scratch space, so that a shader binds one buffer for both. */
  readonly roomy?: number;
}

export interface Executor {
  /** The elements needed: in arrays that all proposals share, and in arrays that each has. */
  readonly footprint: { readonly shared: readonly number[]; readonly each: readonly number[] };
  /** Makes room for `batch` proposals, and for up to `capacity` if that saves doing so again. */
  reserve(batch: number, capacity: number): void;
  write(arena: number, rows: Float64Array): void;
  read(arena: number, batch: number): Promise<Float64Array>;
  prepare(phases: readonly number[]): Promise<void>;
  run(phases: readonly number[], batch: number): void;
  /** The same, for a device that works in the background. Long work is sent in parts, with a call between them. */
  runInParts?(phases: readonly number[], batch: number, between: () => void): Promise<void>;
  release(): void;
}
