/**
 * For a likelihood with kinks: starts Newton's method with each independent group on its best mode. The search for those
 * takes no guess, so the log marginal is a function of h alone. It runs in float64.
 */
import { float64Device } from '../../../kernels/float64/device.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { stepInGroups } from '../../laplace/exact/group-step.js';
import type { Marginaliser, Proposal, Request, Solution } from '../../laplace/schedule/approximation.js';
import { OUTCOMES } from '../../laplace/schedule/outcomes.js';
import { range } from '../../support/arrays.js';
import type { GroupedModel } from '../spec/owners.js';
import type { ModelOptions } from '../spec/types.js';
import { Climb } from './group-climb.js';

/** Besides zero, in prior sds along each value that has kinks. */
const DEPARTURES = [-0.75, 0.75, -1.5, 1.5, -2.5, 2.5];

const MOST_STEPS = 200;

/** Whitened values of all the groups. Each start moves one value of each. */
function startsFor({ groups, groupSize, order }: GroupedModel, kinked: readonly number[]): Float64Array[] {
  const isKinked = new Set(kinked);
  const axes: number[][] = [];
  for (const group of range(groups)) {
    const places = range(groupSize).map((i) => group * groupSize + i);
    places
      .filter((place) => isKinked.has(order[place]))
      .forEach((place, axis) => (axes[axis] ??= []).push(place));
  }
  const moved = axes.flatMap((places) =>
    DEPARTURES.map((departure) => {
      const z = new Float64Array(order.length);
      for (const place of places) z[place] = departure;
      return z;
    }),
  );
  return [new Float64Array(order.length), ...moved];
}

/** Undefined where no start has a density, which leaves the solver to say why. */
type Choice = Float64Array | 'on a kink' | undefined;

/** `climbs` has a row for each start, with a climb for each group. */
function bestAmong(climbs: readonly (readonly Climb[])[]): Choice {
  const ends = climbs[0].map((_, group) =>
    climbs.map((row) => row[group]).reduce((best, next) => (next.isBetterThan(best) ? next : best)),
  );
  if (ends.some(({ ending }) => ending === 'invalid')) return undefined;
  if (ends.some(({ ending }) => ending === 'kink')) return 'on a kink';
  return Float64Array.from(ends.flatMap(({ latent }) => [...latent]));
}

const NONE = new Float64Array(0);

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
    const { hyperSize, groups, groupSize } = problem;
    this.settings = solver.settings;
    this.solvers = solver.solvers;
    this.starts = startsFor(problem, kinked);
    this.step = new BatchFunction(float64Device(options), [[hyperSize], [groups, groupSize, 1]], (hyper, z) =>
      stepInGroups(problem, hyper, z),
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
    const choices = await this.choicesFor(proposals, request);
    const smooth = proposals.flatMap((proposal, i) => {
      const guess = choices[i];
      return guess === 'on a kink' ? [] : [{ ...proposal, guess }];
    });
    const solutions = await this.solver.solve(smooth, { ...request, keepGuess: true });
    let next = 0;
    return choices.map((choice) => (choice === 'on a kink' ? this.onKink() : solutions[next++]));
  }

  assertUsable(signal?: AbortSignal): void {
    this.solver.assertUsable(signal);
  }

  dispose(): void {
    this.solver.dispose();
    this.step.dispose();
  }

  private async choicesFor(proposals: readonly Proposal[], { signal }: Request): Promise<Choice[]> {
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
      pending = pending.filter(({ climbs }) => climbs.some(({ ending }) => !ending));
    }
    return searches.map((own) => bestAmong(own.map(({ climbs }) => climbs)));
  }

  private onKink(): Solution {
    return {
      outcome: OUTCOMES.onKink,
      solver: this.solvers[0],
      iterations: 0,
      logMarginal: NaN,
      logMarginalError: NaN,
      gradient: NONE,
      mode: NONE,
      variance: NONE,
      weights: NONE,
      curvature: NONE,
    };
  }
}
