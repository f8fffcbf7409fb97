/** What runs a machine's stages. */
import type { Batch } from '../../kernels/device.js';
import type { Address } from '../../kernels/memory.js';
import type { Node } from '../graph/node.js';

export interface Register {
  readonly name: string;
  /** The input that stands for it in the stages' graphs. */
  readonly node: Node;
  readonly address: Address;
}

/** Gives a register a new value. */
export interface Assignment {
  readonly register: Node;
  readonly value: Node;
}

export interface MachineGraph {
  readonly registers: readonly Register[];
  /** The register that says which stage a proposal is at. */
  readonly phase: Register;
  /** Elements per proposal in each arena. */
  readonly widths: readonly number[];
  /** By phase: what the stage assigns, and the registers whose old contents nothing needs once it has read them. */
  readonly stages: readonly (readonly Assignment[])[];
  readonly dead: readonly (readonly Node[])[];
  /** How many independent groups much of the work falls into. */
  readonly groups: number;
  /** An arena whose rows may be lengthened with scratch space, so that a shader binds one buffer for both. */
  readonly roomy?: number;
}

export interface Executor {
  /** How many calls it is best to keep in progress at once. With 1, their proposals are better in one batch. */
  readonly overlap: number;
  /** Generates these stages' code now. That of the others waits until a proposal needs it. */
  prepare(phases: readonly number[]): Promise<void>;
  /** Takes each proposal to its end, and returns its rows of the wanted arenas. Calls may overlap. */
  run(batch: Batch): Promise<Float64Array[]>;
  /** Frees every tensor. `run` makes them again. */
  release(): void;
  /** The same, where memory is scarce, unless some call is in progress. */
  rest?(): void;
}
