/** The table with one model's solvers and shortcuts put in, as a machine that knows phases by number alone. */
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
  type Transitions,
} from './phase.js';
import { recordOf, SEEN_BY_HOST, type State } from './record.js';
import { PHASES, SHORTCUTS } from './table.js';

interface Row {
  readonly name: string;
  readonly phase: Phase;
  /** The position of the solver that it belongs to, if any. */
  readonly solver?: number;
  /** How many extensions its transitions do not ask. */
  readonly skips: number;
}

/** Below this order scratch space is small, and loops of many kinds fuse until a shader runs out of buffers. */
const SMALLEST_TO_REUSE = 32;

/** Up to this many entries in K, a GPU keeps all that the host does not read in one buffer, as a shader can bind few. */
const LARGEST_IN_ONE_ARENA = 2 ** 20;

/** On a GPU, this field counts a proposal's turns at a phase, by which the next call's rounds are sized. */
export const runsField = (phase: number): string => `runs of ${phase}`;

export class Schedule {
  /** A phase's number is its position here. */
  readonly rows: Row[];
  readonly layout: Layout = {};
  readonly isInOneArena: boolean;
  /** The shortcuts, and then the solvers. */
  private readonly extensions: Extension[];
  private readonly shortcuts: Extension[] = [];

  constructor(
    private readonly context: Context,
    solvers: readonly Extension[],
  ) {
    for (const shortcut of SHORTCUTS.toReversed()) {
      const extension = shortcut(context, this.shortcuts.find(({ inexact }) => inexact)?.inexact);
      if (extension) this.shortcuts.unshift(extension);
    }
    this.extensions = [...this.shortcuts, ...solvers];

    const rowsOf = (phases: Extension['phases'] = {}, skips = 0, solver?: number): Row[] =>
      Object.entries(phases).flatMap(([name, phase]) => {
        const owners = context.solvers.flatMap((method, i) => (phase.perSolver?.(method) ? [i] : []));
        return (phase.perSolver ? owners : [solver]).map((solver) => ({ name, phase, solver, skips }));
      });
    const own = this.extensions.map(({ phases }, i) => rowsOf(phases, i + 1, this.solverOf(i)));
    // An extension's phases come just before the step that they lead to: the first, or the solver's own.
    this.rows = rowsOf(PHASES).flatMap((row) => [
      ...own.filter((_, i) => row.name === 'step' && (this.solverOf(i) ?? 0) === row.solver).flat(),
      row,
    ]);

    const { problem, device } = context;
    this.isInOneArena =
      device.name === 'webgpu' && problem.groups * problem.groupSize ** 2 <= LARGEST_IN_ONE_ARENA;
    const counted = [...this.rows.keys()].filter(
      (i) => device.name === 'webgpu' && !this.timesIn('ending', i),
    );
    const counters = { exchange: Object.fromEntries(counted.map((i) => [runsField(i), []])) };
    const layouts: Layout[] = [
      recordOf(problem),
      ...this.extensions.map(({ fields = {} }) => fields),
      counters,
    ];
    for (const [arena, fields] of layouts.flatMap((layout) => Object.entries(layout))) {
      const home = this.isInOneArena && !SEEN_BY_HOST.includes(arena) ? 'vectors' : arena;
      this.layout[home] = { ...this.layout[home], ...fields };
    }
  }

  stages(): Stage[] {
    const { groups, groupSize } = this.context.problem;
    return this.rows.map((row, i) => ({
      run: (state) => ({
        ...this.run(row, state),
        ...(runsField(i) in state && { [runsField(i)]: state[runsField(i)].add(1) }),
      }),
      dead: groups === 1 && groupSize >= SMALLEST_TO_REUSE ? (row.phase.dead ?? ['R']) : [],
    }));
  }

  /** The phases that a proposal goes through with this solver when nothing is amiss. */
  usualPhases(solver: number): number[] {
    return this.rows.flatMap(({ phase, skips, solver: owner = solver }, number) => {
      const isShortcut = skips > 0 && skips <= this.shortcuts.length;
      return owner === solver && !isShortcut && !phase.isRare ? [number] : [];
    });
  }

  timesIn(part: keyof NonNullable<Phase['queued']>, phase: number): number {
    return (this.rows[phase].phase.queued ?? { iteration: 1 })[part] ?? 0;
  }

  private solverOf(extension: number): number | undefined {
    return extension < this.shortcuts.length ? undefined : extension - this.shortcuts.length;
  }

  private run({ name, phase, solver, skips }: Row, fields: State): Tensors {
    const { solvers } = this.context;
    const method = solvers[solver ?? 0];
    // Where the solver is a constant, the choices that turn on it are made now, and cost nothing later.
    const state = solver === undefined ? fields : { ...fields, solver: fill(solver, []) };
    let result = asTensors(phase.run(state, this.context, method));
    for (const { amends } of this.extensions)
      result = { ...result, ...asTensors(amends?.[name]?.(result, state, method) ?? {}) };

    const conditions = new Table<string, Operand>([...Object.entries(result), ['otherwise', 1]]);
    const casesOf = (transitions: Transitions, solver: Tensor, isOpen: Operand): Case[] =>
      Object.entries(transitions).map(([condition, target]) => [
        mul(conditions.at(condition), isOpen),
        this.numberOf(target, { ...state, ...result, solver }, skips),
      ]);
    const hasNext = solvers.length > 1 ? below(state.solver, solvers.length - 1) : 0;
    const movesOn = casesOf(phase.withNextSolver ?? {}, add(state.solver, 1), hasNext);
    return asTensors({
      ...result,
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
    const detours = this.extensions.flatMap((extension, i) =>
      Object.entries((target === 'step' && i >= skips && extension.beforeStep?.(state)) || {}).map(
        ([name, holds]): Case => [mul(holds, onSolver(this.solverOf(i))), this.numberOf(name, state, i + 1)],
      ),
    );
    return firstOf([...detours, ...copies.slice(1)], copies[0][1]);
  }
}
