/** What a row of the table says, and what an algebra, a solver or a shortcut may add to the table. */
import type { Tensor } from '@tensorflow/tfjs';
import type { DeviceTraits } from '../../../kernels/device.js';
import type { Layout } from '../../compile/machine.js';
import { fill, select, type Operand } from '../../trace/primitives.js';
import type { Algebra } from '../method/algebra.js';
import type { Problem, Tensors } from '../method/problem.js';
import type { Direction, Solver } from '../method/solver.js';
import type { Thresholds } from '../method/thresholds.js';
import type { Sizes, State } from './record.js';

export type DenseSolverName = 'sqrt-w' | 'sqrt-k' | 'lu';
export type SolverName = DenseSolverName | 'iterative';

export interface Context extends Pick<ScheduledAlgebra, 'dense' | 'reuses' | 'isQuadratic' | 'sizes'> {
  readonly algebra: Algebra;
  readonly settings: Thresholds & { readonly maxIterations: number };
  /** In the order that they are tried. */
  readonly solvers: readonly Solver[];
  readonly device: Pick<DeviceTraits, 'name' | 'precision' | 'parallel'>;
}

/** Values under a register's name are stored. The others are for the transitions, and for shortcuts, to read. */
export type Result = Record<string, Operand>;

/** From a condition in the result, or `otherwise`, to a phase or an outcome. The first that holds is taken. */
export type Transitions = Readonly<Record<string, string>>;

export type Case = readonly [condition: Operand, value: Operand];

export const firstOf = (cases: readonly Case[], otherwise: Operand): Operand =>
  cases.reduceRight((rest, [condition, value]) => select(condition, value, rest), otherwise);

export const asTensors = (result: Result): Tensors =>
  Object.fromEntries(
    Object.entries(result).map(([name, x]) => [name, typeof x === 'number' ? fill(x, []) : x]),
  );

export interface Phase<Own extends string = never> {
  run(state: State<Own>, context: Context, solver: Solver): Result;
  /** Tried first, unless the proposal is on its last solver. */
  readonly withNextSolver?: Transitions;
  readonly next: Transitions;
  /** Makes a copy of the phase for each solver that passes. */
  readonly perSolver?: (solver: Solver) => boolean;
  /** How often it is queued in each part of a burst. The default is once in each iteration. */
  readonly queued?: { readonly opening?: number; readonly iteration?: number; readonly ending?: number };
  /** Matrices whose old contents can serve as scratch space: R by default. A shader can bind no more than two. */
  readonly dead?: readonly string[];
  /** Its code is generated only when some proposal needs it, as a shortcut's always is. */
  readonly isRare?: boolean;
  /** A proposal goes through it once, before its solver's first step. */
  readonly isOnce?: boolean;
  /** No proposal with a lesser goal reaches it. */
  readonly goal?: number;
}

/** The problem, if one processor works on one dense K. */
export const serialDenseOf = ({ device, dense }: Context): Problem | undefined =>
  !device.parallel && dense?.groups === 1 ? dense : undefined;

/** A cheaper stand-in for the solver, which a shortcut offers to those listed before it. */
export interface InexactSolver<Own extends string = never> {
  isActive(state: State<Own>): Tensor;
  factorise(state: State<Own>, W: Tensor): Tensors<'succeeded'>;
  solve(state: State<Own>, r: Tensor): Direction;
  /** The phase that takes a step with it, and the one that gives it up. */
  readonly step: string;
  readonly end: string;
}

export interface Extension<Own extends string = never> {
  /** Registers of the same name share their place, so the solvers have one `factor` between them. */
  readonly registers?: Layout;
  readonly phases?: Readonly<Record<string, Phase<Own>>>;
  /**
   * By phase, where a proposal that is bound for it goes instead, if anywhere: the first phase whose condition holds.
   * Extensions are asked in turn, and a transition from an extension's own phase asks only those after it.
   */
  readonly before?: Readonly<Record<string, Detours<Own>>>;
  /** By phase, what to add to its result or replace in it. */
  readonly amends?: Readonly<Record<string, Amendment<Own>>>;
  readonly inexact?: InexactSolver<Own>;
}

// As methods, so that an extension with registers of its own is an Extension too.
type Detours<Own extends string> = { of(state: State<Own>): Result }['of'];
type Amendment<Own extends string> = { of(result: Tensors, state: State<Own>, solver: Solver): Result }['of'];

/** Undefined if it would not pay on this problem. */
export type Shortcut<Own extends string = never> = (
  context: Context,
  inexact?: InexactSolver,
) => Extension<Own> | undefined;

export interface ScheduledSolver<Own extends string = never> extends Extension<Own> {
  readonly name: SolverName;
  readonly method: Solver;
}

export interface ScheduledAlgebra<Own extends string = never> extends Extension<Own> {
  readonly method: Algebra;
  /** In the order that they are tried. */
  readonly solvers: readonly ScheduledSolver[];
  readonly sizes: Sizes;
  /** The outcome for each condition that `priorAt` gives, and the one for a result that rounding has spoilt. */
  readonly faults: Transitions;
  readonly whenSpoilt: string;
  /** The register that is read back as a solution's `weights`. */
  readonly weights: string;
  /** For how many steps a factor is worth reusing. */
  readonly reuses: { readonly afterWarmStart: number; readonly afterStep: number };
  /** Whether W is known to depend on h alone. */
  readonly isQuadratic: boolean;
  /** For the shortcuts that need a dense K. */
  readonly dense?: Problem;
}
