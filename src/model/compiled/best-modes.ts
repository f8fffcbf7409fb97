/**
 * For a likelihood with kinks: finds each independent group's best mode, which may lie on one, and gives those to the solver.
 * The search takes no guess, so the log marginal is a function of h alone. It runs in float64.
 */
import { float64Device } from '../../../kernels/float64/device.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { stepInGroups } from '../../laplace/exact/group-step.js';
import type { Marginaliser, Proposal, Request, Solution } from '../../laplace/schedule/approximation.js';
import { range } from '../../support/arrays.js';
import { fromValues } from '../../trace/primitives.js';
import type { GroupedModel } from '../spec/owners.js';
import type { ModelOptions } from '../spec/types.js';
import { Climb } from './group-climb.js';

/** Besides zero, in prior sds along each value that has kinks. */
const DEPARTURES = [-0.75, 0.75, -1.5, 1.5, -2.5, 2.5];

const MOST_STEPS = 300;

/** Whitened values of all the groups. Each start moves one value of each. */
function startsFor({ groups, groupSize }: GroupedModel, isKinked: readonly number[]): Float64Array[] {
  const axes: number[][] = [];
  for (const group of range(groups)) {
    const places = range(groupSize).map((i) => group * groupSize + i);
    places.filter((place) => isKinked[place]).forEach((place, axis) => (axes[axis] ??= []).push(place));
  }
  const zeros = new Float64Array(isKinked.length);
  const moved = axes.flatMap((places) =>
    DEPARTURES.map((departure) => {
      const z = zeros.slice();
      for (const place of places) z[place] = departure;
      return z;
    }),
  );
  return [zeros, ...moved];
}

/**
 * `climbs` has a row for each start, with a climb for each group. Modes are ranked by their mass, so the log marginal has no
 * jump where one takes over. Undefined if some group has none, which leaves the solver to say why.
 */
function bestAmong(climbs: readonly (readonly Climb[])[]): Float64Array | undefined {
  const latent: number[] = [];
  for (const group of climbs[0].keys()) {
    const modes = climbs.flatMap((row) => (row[group].hasEnded && row[group].top) || []);
    if (modes.length === 0) return undefined;
    latent.push(...modes.reduce((best, next) => (next.logMarginal > best.logMarginal ? next : best)).latent);
  }
  return Float64Array.from(latent);
}

export class BestModes implements Marginaliser {
  readonly settings: Marginaliser['settings'];
  readonly solvers: Marginaliser['solvers'];
  private readonly step: BatchFunction;
  private readonly starts: Float64Array[];

  /** Must be called within a trace. */
  constructor(
    private readonly solver: Marginaliser,
    private readonly problem: GroupedModel,
    kinked: readonly number[],
    options: ModelOptions,
  ) {
    const { hyperSize, groups, groupSize, order } = problem;
    const vector = [groups, groupSize, 1];
    const known = new Set(kinked);
    const isKinked = order.map((index) => Number(known.has(index)));
    this.settings = solver.settings;
    this.solvers = solver.solvers;
    this.starts = startsFor(problem, isKinked);
    this.step = new BatchFunction(float64Device(options), [[hyperSize], vector], (hyper, z) =>
      stepInGroups(problem, fromValues(isKinked, vector), hyper, z),
    );
  }

  get overlap(): number {
    return this.solver.overlap;
  }

  prepare(): Promise<void> {
    return this.solver.prepare();
  }

  async solve(proposals: readonly Proposal[], request: Request): Promise<Solution[]> {
    if (request.keepGuess) return this.solver.solve(proposals, request);
    const modes = await this.modesAt(proposals, request);
    const placed = proposals.map((proposal, i) =>
      modes[i] ? { ...proposal, guess: modes[i], isAtMode: true } : proposal,
    );
    return this.solver.solve(placed, request);
  }

  assertUsable(signal?: AbortSignal): void {
    this.solver.assertUsable(signal);
  }

  dispose(): void {
    this.solver.dispose();
    this.step.dispose();
  }

  private async modesAt(
    proposals: readonly Proposal[],
    { signal }: Request,
  ): Promise<(Float64Array | undefined)[]> {
    const { groups, groupSize } = this.problem;
    const searches = proposals.map((proposal) =>
      this.starts.map((start) => {
        const z = start.slice();
        return { proposal, z, climbs: range(groups).map((group) => new Climb(z, group, groupSize)) };
      }),
    );
    let pending = searches.flat();
    for (let steps = 0; pending.length > 0 && steps < MOST_STEPS; steps++) {
      const outputs = await this.step.call(
        pending.map(({ proposal, z }) => [proposal.hyper, z]),
        { isRepeatable: true, signal, varying: pending.map(({ proposal }) => proposal.varying) },
      );
      pending.forEach(({ climbs }, i) => climbs.forEach((climb) => climb.advance(outputs[i])));
      pending = pending.filter(({ climbs }) => climbs.some(({ hasEnded }) => !hasEnded));
    }
    return searches.map((own) => bestAmong(own.map(({ climbs }) => climbs)));
  }
}
