/** Solves proposals by Vecchia's approximation of a normal outcome. There is no Newton loop, and the batches are of sites. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Device } from '../../../kernels/devices.js';
import { float64Device, type ProcessorOptions } from '../../../kernels/float64/device.js';
import type { Shape } from '../../../kernels/memory.js';
import { gradients, trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { once } from '../../support/once.js';
import { GraphFunction } from '../../trace/function.js';
import { thresholdsFor } from '../method/thresholds.js';
import type { Marginaliser, Proposal, Request, Solution } from '../schedule/approximation.js';
import { OUTCOMES, type Outcome } from '../schedule/outcomes.js';
import { Chunks, type Observed, type Slots } from './chunks.js';
import { Kriging, targetsAt, type Kriged, type Targets } from './kriging.js';
import type { OutcomeProblem } from './outcome.js';
import { densityOf } from './sets.js';

const NONE = new Float64Array(0);

/** One thread factorises a set, and some drivers end its loops in silence after 65,535 turns in all. */
const MOST_ON_A_GPU = 60;

/** Its B is that solver's. */
const SOLVER = 'sqrt-w';

const UNSOLVED = {
  solver: SOLVER,
  iterations: 0,
  logMarginal: NaN,
  logMarginalError: 0,
  gradient: NONE,
  mode: NONE,
  variance: NONE,
  weights: NONE,
  curvature: NONE,
} as const;

type Part = Partial<Solution> & { readonly outcome: Outcome };

function addAtSites(totals: Float64Array, sites: Int32Array, values: Float64Array): void {
  for (let slot = 0; slot < sites.length; slot++) if (sites[slot] >= 0) totals[sites[slot]] += values[slot];
}

export class OutcomeApproximation implements Marginaliser {
  readonly settings: Marginaliser['settings'];
  readonly solvers = [SOLVER] as const;
  readonly overlap = 1;
  private readonly processor: Device;
  private readonly compiled: { dispose(): void }[] = [];
  private isDisposed = false;

  /** The work on single observations is little, and is done in double precision whatever the device. */
  private readonly observations = once(() => this.compile([], (h) => this.problem.observations(h)));
  private readonly pullback = once(() => {
    const vector = [this.problem.conditioning.sites.points.count];
    return this.compile([vector, vector], (hyper, inNoise, inZ) => {
      const observations = new GraphFunction([hyper.shape], (h) => this.problem.observations(h));
      function paired(h: Tensor): Tensor {
        const [constant, noise, z] = observations.call(h);
        return constant.add(noise.mul(inNoise).add(z.mul(inZ)).sum());
      }
      return gradients(paired, [hyper]);
    });
  });
  private readonly derivatives = once(() =>
    this.compile([[this.problem.conditioning.sites.points.count]], (h, theta) =>
      this.problem.derivativesAt(theta, h),
    ),
  );
  private readonly values = once(() => this.compileConditionals(false));
  private readonly slopes = once(() => this.compileConditionals(true));
  private readonly atSites = once(() => {
    const { conditioning } = this.problem;
    return this.kept(
      new Kriging(this.problem, targetsAt(conditioning, conditioning.sites.points), this.processor),
    );
  });

  constructor(
    private readonly problem: OutcomeProblem,
    private readonly device: Device,
    options: ProcessorOptions,
  ) {
    const { neighbours } = problem.conditioning;
    if (device.name === 'webgpu' && neighbours > MOST_ON_A_GPU)
      throw new RangeError(
        `On webgpu a process can have ${MOST_ON_A_GPU} neighbours, but this has ${neighbours}. Use the float64 backend.`,
      );
    this.settings = { ...thresholdsFor({ groups: 1, groupSize: 1 }, device), maxIterations: 0 };
    this.processor = float64Device(options);
  }

  prepare(): Promise<void> {
    this.problem.conditioning.sets();
    this.observations();
    return Promise.resolve();
  }

  async solve(proposals: readonly Proposal[], request: Request): Promise<Solution[]> {
    const solutions: Solution[] = [];
    for (const proposal of proposals) {
      solutions.push({ ...UNSOLVED, ...(await this.solveOne(proposal, request)) });
      request.onProgress?.({ completed: solutions.length, total: proposals.length });
    }
    return solutions;
  }

  /** θ at some other points, under each proposal. */
  async krige(targets: Targets, proposals: readonly Proposal[], signal?: AbortSignal): Promise<Kriged[]> {
    const kriging = new Kriging(this.problem, targets, this.processor);
    try {
      const all: Kriged[] = [];
      for (const proposal of proposals)
        all.push(await kriging.at(proposal.hyper, await this.observedAt(proposal, signal), signal));
      return all;
    } finally {
      kriging.dispose();
    }
  }

  dispose(): void {
    this.isDisposed = true;
    for (const each of this.compiled) each.dispose();
  }

  assertUsable(signal?: AbortSignal): void {
    if (this.isDisposed) throw new Error('The model has been disposed of. Call createModel again.');
    signal?.throwIfAborted();
  }

  private async observedAt({ hyper, varying }: Proposal, signal?: AbortSignal) {
    this.assertUsable(signal);
    const [[[constant], noise, z, [isValid]]] = await this.observations().call([[hyper]], {
      varying: [varying],
    });
    return { points: this.problem.conditioning.sites.points, noise, z, constant, isValid };
  }

  private async solveOne(proposal: Proposal, { goal, mode: wantsMode, signal }: Request): Promise<Part> {
    const { hyper } = proposal;
    const options = { varying: [proposal.varying], signal };
    const observed = await this.observedAt(proposal, signal);
    if (!Number.isFinite(observed.constant)) return { outcome: OUTCOMES.likelihoodNotFinite };
    if (!observed.isValid) return { outcome: OUTCOMES.indefinite };
    const { outcome, value, slopes } = await this.summed(hyper, observed, goal === 'gradient', signal);
    if (outcome !== OUTCOMES.converged) return { outcome };
    let found: Part = { outcome, logMarginal: observed.constant + value };
    if (slopes) {
      const [[through]] = await this.pullback().call([[hyper, slopes.noise, slopes.z]], options);
      const gradient = through.map((slope, i) => slope + slopes.hyper[i]);
      if (!gradient.every(Number.isFinite)) return { outcome: OUTCOMES.gradientNotFinite };
      found = { ...found, gradient };
    }
    if (goal !== 'posterior' && !wantsMode) return found;
    const { mean: mode, variance } = await this.atSites().at(hyper, observed, signal);
    if (goal !== 'posterior') return { ...found, mode };
    const [[weights, curvature]] = await this.derivatives().call([[hyper, mode]], options);
    return { ...found, mode, variance, weights, curvature };
  }

  /** The conditionals of all the sites. */
  private async summed(hyper: Float64Array, observed: Observed, withSlopes: boolean, signal?: AbortSignal) {
    const { epsilon, roundoffToRefuse } = this.settings;
    const zeros = (like: Float64Array): Float64Array => new Float64Array(like.length);
    const slopes = withSlopes
      ? { hyper: zeros(hyper), noise: zeros(observed.z), z: zeros(observed.z) }
      : undefined;
    let value = 0;
    let squares = 0;
    const chunks = withSlopes ? this.slopes() : this.values();
    for await (const { sites, outputs } of chunks.over(hyper, this.slots(), observed, signal)) {
      const [[own], [isFinite], [succeeded], [squaredRounding], inHyper, inNoise, inZ] = outputs;
      if (!isFinite) return { outcome: OUTCOMES.covarianceNotFinite, value };
      if (!succeeded) return { outcome: OUTCOMES.closePoints, value };
      value += own;
      squares += squaredRounding;
      if (!slopes) continue;
      inHyper.forEach((slope, i) => (slopes.hyper[i] += slope));
      addAtSites(slopes.noise, sites, inNoise);
      addAtSites(slopes.z, sites, inZ);
    }
    const isAccurate = epsilon * Math.sqrt(squares) <= roundoffToRefuse && Number.isFinite(value);
    return { outcome: isAccurate ? OUTCOMES.converged : OUTCOMES.closePoints, value, slopes };
  }

  /** A short set's sites are in its last slots, as its own must be last. */
  private slots(): Slots {
    const { starts, members } = this.problem.conditioning.sets();
    const { order, points: origins } = this.problem.conditioning.byPlace();
    const k = this.problem.conditioning.neighbours + 1;
    function fill(set: number, sites: Int32Array, first: number, stride: number): void {
      const site = order[set];
      for (let e = starts[site], end = starts[site + 1]; e < end; e++)
        sites[first + (k + e - end) * stride] = members[e];
    }
    return { count: origins.count, origins, fill };
  }

  private compileConditionals(withSlopes: boolean): Chunks {
    const { conditioning, hyperSize } = this.problem;
    const { count, axes } = conditioning.sites.points;
    const sizes = { hyperSize, sets: count, k: conditioning.neighbours + 1, axes };
    return this.kept(
      new Chunks(this.device, sizes, (hyper, sets) => {
        const { value, isFinite, succeeded, squaredRounding, slopes } = densityOf(
          this.problem.kernel,
          hyper,
          sets,
          this.settings,
        );
        return [value, isFinite, succeeded, squaredRounding, ...(withSlopes ? slopes() : [])];
      }),
    );
  }

  /** A function of h, and of further arguments with these shapes. */
  private compile(shapes: readonly Shape[], define: (...inputs: Tensor[]) => Tensor[]): BatchFunction {
    return this.kept(
      trace(() => new BatchFunction(this.processor, [[this.problem.hyperSize], ...shapes], define)),
    );
  }

  private kept<T extends { dispose(): void }>(compiled: T): T {
    this.compiled.push(compiled);
    if (this.isDisposed) compiled.dispose();
    return compiled;
  }
}
