/** What runs a machine's stages: as fused programs, or op by op. */
import type { Address } from '../../kernels/program.js';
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
  /** Elements per proposal in each bank. */
  readonly widths: readonly number[];
  readonly stages: ReadonlyMap<number, readonly Assignment[]>;
  /** The fields whose old contents nothing needs once a stage has read them. */
  readonly spentAt: (phase: number) => readonly Node[];
}

export interface Executor {
  /** Elements beyond the fields: in arrays that all proposals share, and in arrays that each has. */
  readonly overhead: { readonly shared: readonly number[]; readonly each: readonly number[] };
  /** Makes room for `batch` proposals, and for up to `capacity` if that saves doing so again. */
  reserve(batch: number, capacity: number): void;
  write(bank: number, rows: Float64Array): void;
  read(bank: number, batch: number): Promise<Float64Array>;
  prepare(phases: readonly number[]): Promise<void>;
  run(phases: readonly number[], batch: number): void;
  release(): void;
}
