/** Drives batches of proposals through the schedule. The host sees only each proposal's phase and results. */
import type { Device } from '../../../kernels/devices.js';
import { Machine } from '../../compile/machine.js';
import { pause, type Watching } from '../../support/progress.js';
import { sum } from '../../support/statistics.js';
import type { Problem } from '../method/problem.js';
import { thresholdsFor } from '../method/thresholds.js';
import { outcomeOf, OUTCOMES, type Outcome } from './outcomes.js';
import type { Context } from './phase.js';
import { GOAL, type Arenas, type Field } from './record.js';
import { roundsFor, type Rounds } from './rounds.js';
import { Schedule } from './schedule.js';
import { SOLVER_NAMES, SOLVERS, type SolverName } from './table.js';

export interface SolverOptions {
  /** `'auto'` goes on to a solver that works, proposal by proposal. A named one is never swapped. */
  readonly solver?: 'auto' | SolverName;
  /** Newton's method stops once its decrement is below this and the log determinant has settled. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

export interface Proposal {
  readonly hyper: Float64Array;
  /** Where to start looking for the mode. */
  readonly guess?: Float64Array;
}

export interface Request extends Watching {
  readonly goal: keyof typeof GOAL;
  /** Whether to read the mode back. The goal `posterior` always does, with the other vectors. */
  readonly mode?: boolean;
  /** Whether to keep a guess even where zero is a better start, as a search for other modes must. */
  readonly keepGuess?: boolean;
}

/** The numbers mean something only if the proposal converged, and was taken as far as they are. */
export interface Solution {
  readonly outcome: Outcome;
  readonly solver: SolverName;
  readonly iterations: number;
  readonly logMarginal: number;
  readonly gradient: Float64Array;
  readonly mode: Float64Array;
  readonly variance: Float64Array;
  /** a, and W's blocks. */
  readonly weights: Float64Array;
  readonly curvature: Float64Array;
}

const NOT_READ = new Float64Array(0);

/** A shader compiler that assumes all numbers finite may have dropped the device's own tests. */
function checked(solution: Solution): Solution {
  const { outcome, logMarginal, gradient, mode, variance, weights, curvature } = solution;
  const areFinite = (values: ArrayLike<number>): boolean =>
    Array.prototype.every.call(values, Number.isFinite);
  if (outcome.status !== 'converged') return solution;
  if (![[logMarginal], mode, variance, weights, curvature].every(areFinite))
    return { ...solution, outcome: OUTCOMES.overflow };
  return areFinite(gradient) ? solution : { ...solution, outcome: OUTCOMES.gradientNotFinite };
}

export class Approximation {
  readonly settings: Context['settings'];
  /** In the order that they are tried. */
  readonly solvers: readonly SolverName[];
  private readonly schedule: Schedule;
  private readonly machine: Machine<keyof Arenas, Field>;
  private queue: Promise<unknown> = Promise.resolve();
  private readonly rounds: Rounds;
  private isDisposed = false;

  /** Must be called within a trace. */
  constructor(
    private readonly problem: Problem,
    device: Device,
    { solver = 'auto', tolerance, maxIterations = 200 }: SolverOptions,
  ) {
    const thresholds = thresholdsFor(problem, device);
    const settings = (this.settings = {
      ...thresholds,
      tolerance: tolerance ?? thresholds.tolerance,
      maxIterations,
    });
    // Small groups make K's root cheap, so they start with a solver that takes any W.
    const suits = (name: SolverName) => problem.groups === 1 || !SOLVERS[name](problem).method.needsConcavity;
    this.solvers = solver === 'auto' ? SOLVER_NAMES.filter(suits) : [solver];
    const chosen = this.solvers.map((name) => SOLVERS[name](problem));
    const methods = chosen.map(({ method }) => method);
    const schedule = (this.schedule = new Schedule({ problem, settings, solvers: methods, device }, chosen));
    this.rounds = roundsFor(schedule, problem, device);
    this.machine = new Machine(device, schedule.layout, schedule.stages(), {
      steady: { field: 'hyper', arena: 'vectors' },
      roomy: schedule.isInOneArena ? 'vectors' : undefined,
      groups: problem.groups,
    });
  }

  /** Generates code for the usual path. The rest waits until some proposal needs it. */
  prepare(): Promise<void> {
    return this.machine.prepare(this.schedule.usualPhases(0));
  }

  async solve(proposals: readonly Proposal[], request: Request): Promise<Solution[]> {
    const { capacity } = this.machine;
    const solutions: Solution[] = [];
    for (let first = 0; first < proposals.length; first += capacity) {
      // Overlapping calls share the machine's tensors, and so take turns.
      const turn = this.queue.then(() => this.solveBatch(proposals.slice(first, first + capacity), request));
      this.queue = turn.catch(() => request.signal?.aborted || this.machine.release());
      for (const solution of await turn) solutions.push(solution);
      request.onProgress?.({ completed: solutions.length, total: proposals.length });
    }
    return solutions;
  }

  dispose(): void {
    this.isDisposed = true;
    this.machine.release();
  }

  assertUsable(signal?: AbortSignal): void {
    if (this.isDisposed) throw new Error('The model has been disposed of. Call createModel again.');
    signal?.throwIfAborted();
  }

  private async solveBatch(proposals: readonly Proposal[], request: Request): Promise<Solution[]> {
    const { machine, problem } = this;
    const batch = proposals.length;
    const width = machine.widthOf('exchange');
    this.assertUsable(request.signal);
    const rows = await this.runToEnd(this.upload(proposals, request), request);
    this.assertUsable();
    const withPosterior = request.goal === 'posterior';
    const [modes, posteriors] = await Promise.all([
      request.mode || withPosterior ? machine.read('mode', batch) : NOT_READ,
      withPosterior ? machine.read('posterior', batch) : NOT_READ,
    ]);
    const size = problem.groups * problem.groupSize;
    return proposals.map((_, row) => {
      const at = (field: keyof Arenas['exchange']): number => row * width + machine.offsetOf(field);
      const posterior = (field: keyof Arenas['posterior'], length = size): Float64Array => {
        const start = row * machine.widthOf('posterior') + machine.offsetOf(field);
        return posteriors.subarray(start, start + length);
      };
      const addends = rows.subarray(at('addends'), at('addends') + machine.sizeOf('addends'));
      const solution = {
        outcome: outcomeOf(rows[at('phase')]),
        solver: this.solvers[rows[at('solver')]],
        iterations: rows[at('iterations')],
        logMarginal: rows[at('logMarginal')] + sum(addends),
        gradient: rows.subarray(at('gradient'), at('gradient') + problem.hyperSize),
        mode: modes.subarray(row * size, (row + 1) * size),
        variance: posterior('variance'),
        weights: posterior('a'),
        curvature: posterior('W', size * problem.blockSize),
      };
      return this.settings.propagatesNaN ? solution : checked(solution);
    });
  }

  /** Queues round after round, until every proposal has reached an outcome. */
  private async runToEnd(rows: Float64Array, { goal, signal }: Request): Promise<Float64Array> {
    const { machine, rounds } = this;
    const width = machine.widthOf('exchange');
    const batch = rows.length / width;
    const column = (field: string): number[] => {
      const values: number[] = [];
      for (let at = machine.offsetOf(field as Field); at < rows.length; at += width) values.push(rows[at]);
      return values;
    };
    for (let round = 0; ; round++) {
      const pending = new Set(column('phase').filter((phase) => phase >= 0));
      const progress = { goal: GOAL[goal], round, pending, column };
      if (pending.size === 0) {
        rounds.learn?.(progress);
        return rows;
      }
      const phases = rounds.next(progress);
      if (!phases.every((phase) => machine.isPrepared(phase))) await machine.prepare(phases);
      await pause();
      this.assertUsable(signal);
      await machine.runInParts(phases, batch, () => this.assertUsable(signal));
      rows = await machine.read('exchange', batch);
    }
  }

  /** A row of zeros is at the first phase, with the first solver. */
  private upload(proposals: readonly Proposal[], { goal, keepGuess }: Request): Float64Array {
    const { machine } = this;
    const width = machine.widthOf('exchange');
    const rows = new Float64Array(proposals.length * width);
    proposals.forEach(({ hyper, guess }, row) => {
      const at = (field: keyof Arenas['exchange']): number => row * width + machine.offsetOf(field);
      rows[at('goal')] = GOAL[goal];
      rows[at('hasGuess')] = guess ? 1 : 0;
      rows[at('keepsGuess')] = keepGuess ? 1 : 0;
      rows.set(hyper, at('hyper'));
    });
    machine.reserve(proposals.length);
    machine.write('exchange', rows);
    if (proposals.some(({ guess }) => guess)) {
      const guesses = new Float64Array(proposals.length * machine.widthOf('guess'));
      proposals.forEach(({ guess }, row) => guess && guesses.set(guess, row * machine.widthOf('guess')));
      machine.write('guess', guesses);
    }
    return rows;
  }
}
