/** Drives batches of proposals through the schedule. The host sees only each proposal's phase and results. */
import type { Device } from '../../../kernels/devices.js';
import { Machine } from '../../compile/machine.js';
import { zeroRows } from '../../support/arrays.js';
import type { Watching } from '../../support/progress.js';
import { sum } from '../../support/statistics.js';
import type { Problem } from '../method/problem.js';
import { thresholdsFor } from '../method/thresholds.js';
import { SparseProblem } from '../sparse/problem.js';
import { DENSE_SOLVERS, scheduledDense } from './algebras/dense.js';
import { scheduledSparse } from './algebras/sparse.js';
import { outcomeOf, OUTCOMES, type Outcome } from './outcomes.js';
import type { Context, DenseSolverName, ScheduledAlgebra, SolverName } from './phase.js';
import { GOAL, type Arenas } from './record.js';
import { GpuBursts } from './bursts.js';
import { Schedule } from './schedule.js';

export interface SolverOptions {
  /**
   * `'auto'` goes on to a solver that works, proposal by proposal, and is `'iterative'` where a factor would be too large or far
   * slower. `'direct'` is the same, but always has a factor. Any other is never swapped.
   */
  readonly solver?: 'auto' | 'direct' | SolverName;
  /** For the iterative solver's random probes. 1 by default. */
  readonly seed?: number;
  /** Newton's method stops once its decrement is below this and the log determinant has settled. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

export const SOLVER_CHOICES = ['auto', ...DENSE_SOLVERS, 'direct', 'iterative'] as const;

export const denseSolverIn = ({ solver }: SolverOptions): DenseSolverName | undefined =>
  DENSE_SOLVERS.find((name) => name === solver);

export interface Proposal {
  readonly hyper: Float64Array;
  /** Where to start looking for the mode. */
  readonly guess?: Float64Array;
  /** With the Gauss–Newton curvature: the guess is the mode, even if the density has a slope there, as at a kink. */
  readonly isAtMode?: boolean;
  /** Its own data, if the model has some that vary. */
  readonly varying?: Float64Array;
}

export interface Request extends Watching {
  readonly goal: keyof typeof GOAL;
  /** Whether to read the mode back. The goal `posterior` always does, with the other vectors. */
  readonly mode?: boolean;
  /** Whether to keep a guess even where zero is a better start, as a search for other modes must. */
  readonly keepGuess?: boolean;
  /** Whether a proposal's last bits must not depend on how many others there are. */
  readonly isRepeatable?: boolean;
}

/** The numbers mean something only if the proposal converged, and was taken as far as they are. */
export interface Solution {
  readonly outcome: Outcome;
  readonly solver: SolverName;
  readonly iterations: number;
  readonly logMarginal: number;
  /** Its Monte Carlo error, which is 0 but for the iterative solver. */
  readonly logMarginalError: number;
  readonly gradient: Float64Array;
  readonly mode: Float64Array;
  readonly variance: Float64Array;
  /** a, and W's blocks. On the sparse path they are g and W, in η. */
  readonly weights: Float64Array;
  readonly curvature: Float64Array;
}

/** What solves a model's proposals, on one device. */
export interface Marginaliser {
  readonly settings: Context['settings'];
  /** In the order that they are tried. */
  readonly solvers: readonly SolverName[];
  /** How many calls it is best to keep in progress at once. */
  readonly overlap: number;
  prepare(): Promise<void>;
  solve(proposals: readonly Proposal[], request: Request): Promise<Solution[]>;
  assertUsable(signal?: AbortSignal): void;
  /** Gives up what memory it can until the next call. */
  rest?(): void;
  dispose(): void;
}

/** The arenas that make up a proposal's input and its output. A call takes as many of each as it needs. */
const INPUT = ['exchange', 'guess'] as const;
const OUTPUT = ['exchange', 'mode', 'posterior'] as const;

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

/** Must be called within a trace. */
export function approximationOf(
  problem: Problem | SparseProblem,
  device: Device,
  options: SolverOptions,
): Approximation {
  const algebra =
    problem instanceof SparseProblem
      ? scheduledSparse(problem)
      : scheduledDense(problem, device, denseSolverIn(options) ?? 'auto');
  return new Approximation(algebra, device, options);
}

export class Approximation implements Marginaliser {
  readonly settings: Context['settings'];
  readonly solvers: readonly SolverName[];
  readonly schedule: Schedule;
  private readonly machine: Machine;
  private readonly weights: string;

  /** Must be called within a trace. */
  constructor(algebra: ScheduledAlgebra, device: Device, { tolerance, maxIterations = 200 }: SolverOptions) {
    const thresholds = thresholdsFor(algebra.sizes, device);
    this.settings = { ...thresholds, tolerance: tolerance ?? thresholds.tolerance, maxIterations };
    this.solvers = algebra.solvers.map(({ name }) => name);
    this.weights = algebra.weights;
    const schedule = new Schedule(algebra, this.settings, device);
    this.schedule = schedule;
    this.machine = new Machine<string, string>(device, schedule.layout, schedule.stages(), {
      steady: { register: 'hyper', arena: 'vectors' },
      roomy: schedule.isInOneArena ? 'vectors' : undefined,
      groups: algebra.sizes.groups,
      bursts: device.name === 'webgpu' ? new GpuBursts(schedule, algebra.sizes) : undefined,
    });
  }

  get overlap(): number {
    return this.machine.overlap;
  }

  /** Generates code for the usual path. The rest waits until some proposal needs it. */
  prepare(): Promise<void> {
    return this.machine.prepare(this.schedule.usualPhases(0));
  }

  async solve(proposals: readonly Proposal[], request: Request): Promise<Solution[]> {
    const { goal, signal, onProgress, isRepeatable } = request;
    const given = INPUT.slice(0, proposals.some(({ guess }) => guess) ? 2 : 1);
    const wanted = OUTPUT.slice(0, goal === 'posterior' ? 3 : request.mode ? 2 : 1);
    const inputs = zeroRows(proposals.length, sum(given.map((arena) => this.machine.widthOf(arena))));
    proposals.forEach((proposal, i) => this.write(inputs[i], proposal, request));
    const varying = proposals.map((proposal) => proposal.varying);
    const outputs = await this.machine.run(inputs, {
      given,
      wanted,
      varying,
      signal,
      onProgress,
      isRepeatable,
    });
    return outputs.map((output) => this.solutionOf(output));
  }

  rest(): void {
    this.machine.rest();
  }

  dispose(): void {
    this.machine.dispose();
  }

  assertUsable(signal?: AbortSignal): void {
    this.machine.assertUsable(signal);
  }

  /** A row of zeros is at the first phase, with the first solver. */
  private write(
    input: Float64Array,
    { hyper, guess, isAtMode }: Proposal,
    { goal, keepGuess }: Request,
  ): void {
    const { machine } = this;
    input[machine.offsetOf('goal')] = GOAL[goal];
    if (guess) input[machine.offsetOf(isAtMode ? 'isAtMode' : 'hasGuess')] = 1;
    input[machine.offsetOf('keepsGuess')] = keepGuess ? 1 : 0;
    input.set(hyper, machine.offsetOf('hyper'));
    if (guess) input.set(guess, machine.widthOf('exchange'));
  }

  /** What was not read back is empty. */
  private solutionOf(output: Float64Array): Solution {
    const { machine } = this;
    const afterExchange = machine.widthOf('exchange');
    const afterMode = afterExchange + machine.widthOf('mode');
    const scalar = (register: keyof Arenas['exchange']): number => output[machine.offsetOf(register)];
    const vector = (register: string, arenaStart = 0): Float64Array => {
      const start = arenaStart + machine.offsetOf(register);
      return start < output.length ? output.subarray(start, start + machine.sizeOf(register)) : NOT_READ;
    };
    const solution = {
      outcome: outcomeOf(scalar('phase')),
      solver: this.solvers[scalar('solver')],
      iterations: scalar('iterations'),
      logMarginal: scalar('logMarginal') + sum(vector('addends')),
      logMarginalError: scalar('logMarginalError'),
      gradient: vector('gradient'),
      mode: vector('mode', afterExchange),
      variance: vector('variance', afterMode),
      weights: vector(this.weights, afterMode),
      curvature: vector('W', afterMode),
    };
    return this.settings.propagatesNaN ? solution : checked(solution);
  }
}
