/** Fits a model again to data like its own, starting from its estimate. */
import { lbfgs } from '../../algorithms/lbfgs.js';
import { preconditioner } from '../../algorithms/search/local/preconditioner.js';
import type { SearchSettings } from '../../algorithms/search/multistart.js';
import { pointAt, run, type Point, type Search } from '../../algorithms/target.js';
import { extremesOf, failureOf, type Extremes } from '../../fit/caveats.js';
import { findMaxima, isWarmStarted, OTHER_MODE, withMaxima } from '../../fit/maxima.js';
import type { Optimum } from '../../fit/optimum.js';
import { searchSettings } from '../../fit/starts.js';
import { marginalTarget } from '../../fit/target.js';
import { inFloat64, solve, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { withQuadrature } from '../../model/compiled/quadrature.js';
import { VaryingData } from '../../model/compiled/varying.js';
import type { Outcomes } from '../../model/spec/outcomes.js';
import { Unconstrained } from '../../model/spec/unconstrained.js';
import type { Note } from '../../support/notes/note.js';
import { once } from '../../support/once.js';
import { SharedModel } from '../shared-model.js';

export interface Refit {
  /** At the estimate, with its mode. There is none if the refit failed. */
  readonly solution?: Result;
  readonly failure?: Note;
  /** The estimates that are at a bound, that the data do not determine, and that have no finite value. */
  readonly atBounds: readonly string[];
  readonly undetermined: readonly string[];
  readonly runningOff?: Extremes['runningOff'];
}

/** A maximum that is curved in every direction. */
interface Regular {
  readonly position: Float64Array;
  /** Conjugate, and one standard error long. */
  readonly directions: readonly Float64Array[];
}

/** A climb that ends within so many steps, standard errors, and units of a log or logit has met no plateau. */
const NEARBY = { steps: 60, errors: 6, logs: 2.5 };

/** It stops within a thousandth of a standard error, which is far below a bootstrap's own noise. */
const TOLERANCE = 1e-6;

async function regularAt(
  parts: ModelParts,
  optimum: Optimum,
  signal: AbortSignal,
): Promise<Regular | undefined> {
  const space = new Unconstrained(parts.hyper);
  const start = space.fromNatural(parts.hyper.flatten('optimum.hyper', optimum.hyper));
  if (!start.every(Number.isFinite)) return undefined;
  const { best, degeneracy } = await inFloat64(parts, (twin) =>
    withQuadrature(twin, optimum.quadrature, (objective) =>
      findMaxima(objective, space, { starts: [optimum.hyper], signal }),
    ),
  );
  const directions = best.curvature?.curved.map(({ vector }) => vector) ?? [];
  const isRegular =
    best.ending === 'converged' && directions.length === start.length && degeneracy.atAnEnd.size === 0;
  return isRegular ? { position: best.point.position, directions } : undefined;
}

/** L-BFGS alone, from the estimate and with its curvature. Undefined unless it ends nearby. */
function* climbNearby(
  { position, directions }: Regular,
  settings: SearchSettings,
): Search<Point | undefined> {
  const start = yield* pointAt(position);
  if (start.failure) return undefined;
  const { isBounded, noise } = settings;
  const reach = position.map((_, i) => {
    const error = Math.sqrt(directions.reduce((total, vector) => total + vector[i] ** 2, 0));
    return Math.min(NEARBY.errors * error, isBounded[i] ? NEARBY.logs : Infinity);
  });
  const isFar = (point: Point): boolean =>
    position.some((u, i) => Math.abs(point.position[i] - u) > reach[i]);
  const { point, ending } = yield* lbfgs(start, {
    isBounded,
    tolerance: TOLERANCE,
    noise,
    maxIterations: NEARBY.steps,
    hasArrived: isFar,
    precondition: preconditioner(directions, settings),
  });
  return ending === 'converged' && !isFar(point) ? point : undefined;
}

export class Refitter {
  private readonly space: Unconstrained;
  private readonly settings: SearchSettings;

  private constructor(
    readonly shared: SharedModel,
    readonly data: VaryingData,
    private readonly optimum: Optimum,
    private readonly regular: Regular | undefined,
    private readonly outcomes: () => Outcomes,
    private readonly signal: AbortSignal,
  ) {
    const { parts } = shared;
    this.space = new Unconstrained(parts.hyper);
    this.settings = searchSettings(marginalTarget(parts, this.space, { jacobian: false }), this.space, 1);
  }

  /** `names` are the entries of the data that each refit replaces. */
  static async of(
    parts: ModelParts,
    optimum: Optimum,
    names: readonly string[],
    signal: AbortSignal,
  ): Promise<Refitter> {
    const regular = await regularAt(parts, optimum, signal);
    const data = new VaryingData(parts, names);
    const shared = await SharedModel.of(data, parts, signal);
    return new Refitter(shared, data, optimum, regular, once(parts.problem.outcomes), signal);
  }

  /** Whether one start is trusted. It is not if the model's own data led to several maxima. */
  get takesOneStart(): boolean {
    return this.optimum.maxima.length <= 1;
  }

  /** The cheapest search is tried first. One that is `thorough` is the search of `optimize` at once. */
  refit(values: readonly ArrayLike<number>[], isThorough = false): Promise<Refit> {
    const { regular, optimum } = this;
    const refitOf = async (parts: ModelParts): Promise<Refit> => {
      if (isThorough || !this.takesOneStart) return this.search(parts);
      const nearby = regular && (await this.nearby(parts, regular));
      if (nearby) return { solution: nearby, atBounds: [], undetermined: [] };
      const single = await this.search(parts, regular ? [optimum.hyper] : 1);
      return single.solution ? single : this.search(parts);
    };
    return this.shared.use((join) =>
      withQuadrature(join(this.data.pack(values), { outcomes: this.outcomes }), optimum.quadrature, refitOf),
    );
  }

  /** A solution of the model that this was made from, as if it were a refit to that model's own data. */
  asMember({ data, problem }: ModelParts, solution: Result): Result {
    const { order, positions } = this.shared.parts.problem;
    const mode = new Float64Array(order.length);
    positions.forEach((position, i) => (mode[position] = solution.mode[problem.positions[i]]));
    const varying = this.data.pack(this.data.names.map((name) => data.get(name)?.values ?? []));
    return { ...solution, mode, varying };
  }

  dispose(): void {
    this.shared.dispose();
  }

  private async nearby(parts: ModelParts, regular: Regular): Promise<Result | undefined> {
    const { space, signal } = this;
    const warm = isWarmStarted(parts, space);
    const target = marginalTarget(parts, space, { jacobian: false, warm, signal });
    const point = await run(target, climbNearby(regular, this.settings));
    if (!point) return undefined;
    const hyper = space.toNatural(point.position);
    const [solution] = await solve(parts, [hyper], [], { goal: 'value', mode: true, signal });
    if (solution.status !== 'converged') return undefined;
    const [[[logPrior]]] = await parts.penalty.evaluate([hyper]);
    const isOtherMode = warm && Math.abs(point.value - solution.logMarginal - logPrior) > OTHER_MODE;
    return isOtherMode ? undefined : solution;
  }

  private search(parts: ModelParts, starts?: number | readonly unknown[]): Promise<Refit> {
    const { space, signal } = this;
    return withMaxima(parts, space, { starts, signal }, (_, { best, degeneracy, solutions }) => {
      const { atBounds, runningOff } = extremesOf(degeneracy, best.point, space);
      const loose = [...degeneracy.undetermined, ...degeneracy.ridges.flat()];
      const undetermined = loose.map((i) => space.coordinates[i].name);
      const [solution] = solutions;
      const failure = failureOf(best, space, parts) ?? solution.note;
      return Promise.resolve(
        failure
          ? { failure, atBounds: [], undetermined: [] }
          : { solution, atBounds, undetermined, runningOff },
      );
    });
  }
}
