/** What the compiler hands to a backend: a list of steps, written for one proposal. */
import type { Routine } from './matrix/routines.js';
import type { Address, Shape } from './memory.js';
import type { ScalarOp } from './scalar/ops.js';

/** An integer: `constant + Σ coefficient × atom`. */
export interface Index {
  readonly constant: number;
  readonly terms: readonly { readonly coefficient: number; readonly atom: Atom }[];
}

/** An integer in [0, extent). */
export type Atom = { readonly extent: number } & (
  | { readonly kind: 'axis'; readonly axis: number }
  | { readonly kind: 'quotient' | 'remainder'; readonly of: Index; readonly by: number }
  | { readonly kind: 'lookup'; readonly element: Element }
);

export interface Element {
  readonly address: Address;
  readonly index: Index;
}

/** Each instruction defines one value; `args` are the positions of earlier instructions. */
export type Instruction =
  | { readonly kind: 'literal'; readonly value: number }
  | { readonly kind: 'load'; readonly element: Element }
  | { readonly kind: 'apply'; readonly op: ScalarOp; readonly args: readonly number[] };

export type Reducer = 'add' | 'max';

/** A fused loop nest. Axes are numbered through `free`, then `reduced`. No iteration reads what one writes. */
export interface Loop {
  readonly kind: 'loop';
  readonly free: Shape;
  readonly reduced: Shape;
  /** If set, the reduced range is cut into so many runs, each with its own results. One more axis numbers them. */
  readonly pieces?: number;
  /** There are two axes, rows and then columns, and iterations above the diagonal may be left out. */
  readonly isLower?: boolean;
  /** The axis along which elements are neighbours in memory, or −1 if there are no axes. */
  readonly contiguousAxis: number;
  readonly instructions: readonly Instruction[];
  readonly stores: readonly { readonly value: number; readonly element: Element }[];
  readonly reductions: readonly { readonly op: Reducer; readonly value: number; readonly element: Element }[];
}

export type Step = Loop | Routine;

export interface Program {
  readonly steps: readonly Step[];
  /** How many independent groups much of the work falls into. It guides the sharing out, and changes no result. */
  readonly groups?: number;
  /** The program runs only for proposals that hold `value` here. Only the last step may change it. */
  readonly guard?: { readonly address: Address; readonly value: number };
}
