/** The table with one model's algebra, solvers and shortcuts put in, as a machine that knows phases by number alone. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Layout, Stage } from '../../compile/machine.js';
import { Table } from '../../graph/node.js';
import { add, fill, mul, type Operand } from '../../trace/primitives.js';
import { below, is, or } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import { OUTCOME_NUMBERS } from './outcomes.js';
import {
  asTensors,
  firstOf,
  type Case,
  type Context,
  type Extension,
  type Phase,
  type ScheduledAlgebra,
  type Transitions,
} from './phase.js';
import { recordOf, SEEN_BY_HOST, type Sizes, type State } from './record.js';
import { phasesFor, SHORTCUTS } from './table.js';

interface Row {
  readonly name: string;
  readonly phase: Phase;
  /** The position of the solver that it belongs to, if any. */
  readonly solver?: number;
  /** How many extensions its transitions do not ask. */
  readonly skips: number;
  readonly isShortcut?: boolean;
}

interface Part extends Pick<Row, 'solver' | 'isShortcut'> {
  readonly extension: Extension;
}

function shortcutsFor(context: Context): Extension[] {
  const shortcuts: Extension[] = [];
  for (const shortcut of SHORTCUTS.toReversed()) {
    const extension = shortcut(context, shortcuts.find(({ inexact }) => inexact)?.inexact);
    if (extension) shortcuts.unshift(extension);
  }
  return shortcuts;
}

/** Below this order scratch space is small, and loops of many kinds fuse until a shader runs out of buffers. */
const SMALLEST_TO_REUSE = 32;

/** Up to this many entries in K, a GPU keeps all that the host does not read in one buffer, as a shader can bind few. */
const LARGEST_IN_ONE_ARENA = 2 ** 20;

/** On a GPU, this register counts a proposal's turns at a phase, by which the next call's bursts are sized. */
export const runsRegister = (phase: number): string => `runs of ${phase}`;

export class Schedule {
  /** A phase's number is its position here. */
  readonly rows: Row[];
  readonly layout: Layout = {};
  readonly isInOneArena: boolean;
  private readonly context: Context;
  private readonly sizes: Sizes;
  /** The algebra, the shortcuts, and then the solvers. */
  private readonly parts: Part[];

  constructor(algebra: ScheduledAlgebra, settings: Context['settings'], device: Context['device']) {
    const { method, dense, reuses, isQuadratic, sizes } = algebra;
    const solvers = algebra.solvers.map((solver) => solver.method);
    this.context = { algebra: method, dense, reuses, isQuadratic, sizes, settings, solvers, device };
    this.sizes = sizes;
    this.parts = [
      { extension: algebra },
      ...shortcutsFor(this.context).map((extension) => ({ extension, isShortcut: true })),
      ...algebra.solvers.map((extension, solver) => ({ extension, solver })),
    ];

    const rowsOf = ({ extension, solver, isShortcut }: Part, skips: number): Row[] =>
      Object.entries(extension.phases ?? {}).flatMap(([name, phase]) => {
        const owners = solvers.flatMap((each, i) => (phase.perSolver?.(each) ? [i] : []));
        return (phase.perSolver ? owners : [solver]).map((solver) => ({
          name,
          phase,
          solver,
          skips,
          isShortcut,
        }));
      });
    // An extension's phases come just before the first step, or the solver's own.
    const rowsBefore = ({ name, solver }: Row): Row[] =>
      this.parts.flatMap((part, i) =>
        name === 'step' && (part.solver ?? 0) === solver ? rowsOf(part, i + 1) : [],
      );
    const usual = rowsOf({ extension: { phases: phasesFor(algebra) } }, 0);
    this.rows = usual.flatMap((row) => [...rowsBefore(row), row]);

    this.isInOneArena =
      device.name === 'webgpu' && sizes.groups * sizes.groupSize ** 2 <= LARGEST_IN_ONE_ARENA;
    const counted = [...this.rows.keys()].filter(
      (i) => device.name === 'webgpu' && !this.timesIn('ending', i),
    );
    const counters = { exchange: Object.fromEntries(counted.map((i) => [runsRegister(i), []])) };
    const layouts: Layout[] = [
      recordOf(sizes),
      ...this.parts.map(({ extension }) => extension.registers ?? {}),
      counters,
    ];
    for (const [arena, registers] of layouts.flatMap((layout) => Object.entries(layout))) {
      const home = this.isInOneArena && !SEEN_BY_HOST.includes(arena) ? 'vectors' : arena;
      this.layout[home] = { ...this.layout[home], ...registers };
    }
  }

  stages(): Stage[] {
    const { groups, groupSize } = this.sizes;
    return this.rows.map((row, i) => ({
      run: (state) => ({
        ...this.run(row, state),
        ...(runsRegister(i) in state && { [runsRegister(i)]: state[runsRegister(i)].add(1) }),
      }),
      isRepeated: row.name === 'evaluate',
      dead: groups === 1 && groupSize >= SMALLEST_TO_REUSE ? (row.phase.dead ?? ['R']) : [],
    }));
  }

  /** The phases that a proposal goes through with this solver when nothing is amiss. */
  usualPhases(solver: number): number[] {
    return this.rows.flatMap(({ phase, isShortcut, solver: owner = solver }, number) =>
      owner === solver && !isShortcut && !phase.isRare ? [number] : [],
    );
  }

  timesIn(part: keyof NonNullable<Phase['queued']>, phase: number): number {
    return (this.rows[phase].phase.queued ?? { iteration: 1 })[part] ?? 0;
  }

  private run({ name, phase, solver, skips }: Row, registers: State): Tensors {
    const { solvers } = this.context;
    const method = solvers[solver ?? 0];
    // Where the solver is a constant, the choices that turn on it are made now, and cost nothing later.
    const state = solver === undefined ? registers : { ...registers, solver: fill(solver, []) };
    let result = asTensors(phase.run(state, this.context, method));
    for (const { extension } of this.parts)
      result = { ...result, ...asTensors(extension.amends?.[name]?.(result, state, method) ?? {}) };

    const conditions = new Table<string, Operand>([...Object.entries(result), ['otherwise', 1]]);
    const casesOf = (transitions: Transitions, solver: Tensor, isOpen: Operand): Case[] =>
      Object.entries(transitions).map(([condition, target]) => [
        mul(conditions.at(condition), isOpen),
        this.numberOf(target, { ...state, ...result, solver }, skips),
      ]);
    const hasNext = solvers.length > 1 ? below(state.solver, solvers.length - 1) : 0;
    const movesOn = casesOf(phase.withNextSolver ?? {}, add(state.solver, 1), hasNext);
    // What a stage passes on unchanged need not be copied.
    const changed = Object.entries(result).filter(
      ([register, value]) => value !== (registers as Tensors)[register],
    );
    return asTensors({
      ...Object.fromEntries(changed),
      phase: firstOf([...movesOn, ...casesOf(phase.next, state.solver, 1)], 0),
      ...(movesOn.length > 0 && { solver: add(state.solver, movesOn.map(([holds]) => holds).reduce(or)) }),
    });
  }

  private numberOf(target: string, state: State, skips: number): Operand {
    const onSolver = (solver?: number): Operand => (solver === undefined ? 1 : is(state.solver, solver));
    const copies = this.rows.flatMap(({ name, solver }, i): Case[] =>
      name === target ? [[onSolver(solver), i]] : [],
    );
    if (copies.length === 0) return OUTCOME_NUMBERS.at(target);
    const detours = this.parts.flatMap(({ extension, solver }, i) =>
      Object.entries((i >= skips && extension.before?.[target]?.(state)) || {}).map(([name, holds]): Case => [
        mul(holds, onSolver(solver)),
        this.numberOf(name, state, i + 1),
      ]),
    );
    return firstOf([...detours, ...copies.slice(1)], copies[0][1]);
  }
}
