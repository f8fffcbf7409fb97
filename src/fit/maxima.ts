/** The search that `optimize` runs on a model, and which of its ends is reported. */
import { degeneracyOf, type Degeneracy } from '../algorithms/search/diagnosis/degeneracy.js';
import type { Decision } from '../algorithms/search/log.js';
import { multistart, type Maximum, type SearchSettings } from '../algorithms/search/multistart.js';
import { run } from '../algorithms/target.js';
import { withNeighboursTimes } from '../model/compiled/other-neighbours.js';
import { inFloat64, solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { noteOf, type Note } from '../support/notes/note.js';
import type { Progress, Watching } from '../support/progress.js';
import { sum } from '../support/statistics.js';
import { runawaysAt } from './caveats.js';
import { commentaryOf } from './commentary.js';
import { keepsModes, targetWithRates } from './error-slopes.js';
import { hasAllInits, hasEquations, hasSolver, reasonForFewerStarts, takesOneStart } from './few-starts.js';
import { readStart, searchSettings } from './starts.js';

/** As `optimize` takes them. */
interface Options extends Watching {
  readonly starts?: number | readonly unknown[];
  readonly seed?: number;
  readonly maxIterations?: number;
  readonly standardErrors?: boolean;
  readonly log?: boolean;
}

export interface Found {
  readonly best: Maximum;
  readonly ends: readonly Maximum[];
  readonly degeneracy: Degeneracy;
  readonly decisions: readonly Decision[];
  /** At each end that converged. */
  readonly solutions: readonly Result[];
}

/**
 * The highest maximum, even if a start ended above it without converging. But one that is flat in some direction is not
 * worth having if that start was still rising.
 */
function reportedAmong(ends: readonly Maximum[], space: Unconstrained): Maximum {
  const [highest] = ends;
  const maximum = ends.find(({ ending }) => ending === 'converged');
  if (!maximum) return highest;
  const { curvature, point } = maximum;
  const isFlat = curvature !== undefined && curvature.curved.length < point.position.length;
  const isRising = highest.ending === 'max-iterations' || runawaysAt(highest.point, space).length > 0;
  return isFlat && isRising ? highest : maximum;
}

const USUAL_STARTS = 4;

/** Says so if the default was cut short. `starts` is the user's option. */
export function notesOnStarts({ best, ends }: Found, parts: ModelParts, { starts }: Options): Note[] {
  const climbed = sum(ends.map((end) => end.starts));
  const isCut = starts === undefined && climbed < USUAL_STARTS && best.point.position.length > 0;
  if (!isCut || best.ending !== 'converged') return [];
  const text = `${reasonForFewerStarts(parts)}, the search took ${climbed} of its usual ${USUAL_STARTS} starts, and could miss a higher maximum.`;
  return [noteOf('fewer-starts', text)];
}

/** Where the user's `init` led, if any free value has one. Starts that are given take its place. */
export function endFromInit(
  { ends }: Found,
  { hyper }: ModelParts,
  { starts }: Options,
): Maximum | undefined {
  const isUsed = !Array.isArray(starts) && hyper.list.some(({ init, isFixed }) => init && !isFixed);
  return isUsed ? ends.find(({ isFromFirst }) => isFromFirst) : undefined;
}

/** From this much work in a solve, the default starts stop once two of them agree. */
const LARGE = { order: 200, observations: 10_000 };

/** There, a candidate that is this far below the first maximum, per observation, is not climbed. */
const FAR_BELOW = 0.6;

const isLarge = ({ problem }: ModelParts): boolean =>
  problem.work >= LARGE.order ** 3 ||
  problem.outcomes().count >= LARGE.observations ||
  (!problem.ofOutcome && problem.distributions.vector[0] >= LARGE.observations);

/** A thousandth of a standard error, for a marginal that is itself further than that from the exact one. */
const LOOSE_TOLERANCE = 1e-6;

/** A hundredth. A rate that runs off is then left before its equations are too stiff for double precision. */
const WITH_EQUATIONS = 1e-4;

async function search(
  parts: ModelParts,
  space: Unconstrained,
  options: Options,
  warm: boolean,
  changes: Partial<SearchSettings> = {},
): Promise<Found> {
  const { seed = 1, maxIterations = 1000, standardErrors = true, signal, onProgress } = options;
  const { starts = USUAL_STARTS } = options;
  const target = targetWithRates(parts, space, { jacobian: false, warm, signal });
  const usual = searchSettings(target, space, seed);
  const isGiven = typeof starts !== 'number';
  const decisions: Decision[] = [];
  const settings: SearchSettings = {
    ...usual,
    maxIterations,
    onProgress,
    confirm: usual.confirm || standardErrors,
    leavesSaddles: !isGiven,
    costly:
      options.starts === undefined && (isLarge(parts) || hasSolver(parts))
        ? { farBelow: FAR_BELOW * Math.max(parts.problem.outcomes().count, parts.problem.latentSize) }
        : undefined,
    log: options.log ? (decision) => decisions.push(decision) : undefined,
    isSlowFarOut: hasEquations(parts) || parts.problem.kinked.length > 0,
    ...(hasEquations(parts) && { tolerance: WITH_EQUATIONS }),
    ...(parts.problem.route === 'iterative' && { tolerance: Math.max(usual.tolerance, LOOSE_TOLERANCE) }),
    ...changes,
  };
  const positions = isGiven
    ? starts.map((h, i) => readStart(`options.starts[${i}]`, h, parts, space))
    : starts;
  const { ends } = await run(target, multistart(positions, settings));
  const converged = ends.filter(({ ending }) => ending === 'converged');
  const best = reportedAmong(ends, space);
  const estimates = converged.map(({ point }) => space.toNatural(point.position));
  return {
    best,
    ends,
    decisions,
    degeneracy: await run(target, degeneracyOf(best, settings)),
    solutions: await solve(parts, estimates, [], { goal: 'value', mode: !parts.problem.ofOutcome, signal }),
  };
}

/** With fewer observations, the code for a warm start takes longer to make than it saves. */
const FEWEST_FOR_WARM_STARTS = 200;

/** Whether a search is best made with each solve starting from the last mode. */
export const isWarmStarted = (parts: ModelParts, space: Unconstrained): boolean =>
  parts.backend.device.name === 'float64' &&
  keepsModes(parts, space) &&
  parts.problem.outcomes().count >= FEWEST_FOR_WARM_STARTS;

/** A log marginal that differs by more between a warm and a cold start is that of another mode of θ. */
export const OTHER_MODE = 1e-5;

/** The iterative solver's value moves by less than this share of its error when a probe takes one step more. */
const JUMP = 0.1;

/** Whether each maximum has the value that a solve from cold gives, as every later use of it will. */
async function standsFromCold({ ends, solutions }: Found, { penalty }: ModelParts): Promise<boolean> {
  const converged = ends.filter(({ ending }) => ending === 'converged');
  const priors = await penalty.evaluate(solutions.map(({ hyper }) => hyper));
  const gaps = converged.map(({ point }, i) => point.value - solutions[i].logMarginal - priors[i][0][0]);
  return gaps.every((gap, i) => Math.abs(gap) < OTHER_MODE + JUMP * solutions[i].logMarginalError);
}

/** From so many sites and neighbours, a process with a quarter of those is several times cheaper, and still much like it. */
const REHEARSED = { sites: 5000, neighbours: 12, share: 1 / 4 };

const isWorthRehearsing = ({ problem }: ModelParts): boolean =>
  problem.approximations.some(
    ({ conditioning: { sites, neighbours } }) =>
      sites.points.count >= REHEARSED.sites && neighbours >= REHEARSED.neighbours,
  );

/** One start with fewer neighbours, and then a climb from its maximum. Undefined unless that ends at one. */
async function rehearsed(
  parts: ModelParts,
  space: Unconstrained,
  options: Options,
): Promise<Found | undefined> {
  const isWarm = isWarmStarted(parts, space);
  const { onProgress } = options;
  const tolerance = LOOSE_TOLERANCE;
  const half = (before: number): Options['onProgress'] =>
    onProgress &&
    (({ completed, total }) =>
      onProgress({ completed: before + Math.floor((100 * completed) / total), total: 200 }));
  const rough = await withNeighboursTimes(REHEARSED.share, parts, (twin) =>
    search(twin, space, { ...options, starts: 1, onProgress: half(0) }, isWarm, { tolerance }),
  );
  if (rough.best.ending !== 'converged') return undefined;
  const changes = { tolerance, rehearsed: rough.best };
  const found = await search(parts, space, { ...options, starts: 1, onProgress: half(100) }, isWarm, changes);
  const stands = found.best.ending === 'converged' && (!isWarm || (await standsFromCold(found, parts)));
  return stands ? found : undefined;
}

/**
 * Two savings are tried where they pay: one start in place of four, and each solve from the last mode. If the result does
 * not then stand, the search is repeated without them.
 */
export async function findMaxima(parts: ModelParts, space: Unconstrained, options: Options): Promise<Found> {
  if (options.starts === undefined && isWorthRehearsing(parts))
    return (
      (await rehearsed(parts, space, options)) ??
      search(parts, space, { ...options, onProgress: undefined }, false)
    );
  const isSingle =
    options.starts === undefined && (takesOneStart(parts) || commentaryOf(parts.spec)?.hasOneMaximum);
  const isWarm = isWarmStarted(parts, space);
  const found = await search(parts, space, isSingle ? { ...options, starts: 1 } : options, isWarm);
  const { ending } = found.best;
  if (!(isSingle || isWarm) || ending === 'max-iterations') return found;
  // Other starts would meet the same jumps, or take far longer than the user's own.
  const isFinal = parts.problem.kinked.length > 0 || (hasEquations(parts) && hasAllInits(parts));
  if (ending === 'line-search-failed' && isFinal) return found;
  if (ending === 'converged' && (!isWarm || (await standsFromCold(found, parts)))) return found;
  // Progress has reached its end, and must not go back.
  const again = await search(parts, space, { ...options, onProgress: undefined }, false);
  return { ...again, decisions: [{ code: 'repeated', point: found.best.point }, ...again.decisions] };
}

/** Third derivatives go as the cube of a scale, which single precision holds only within this factor of 1. */
const SINGLE_RANGE = 1e10;

/** In single precision a covariate far from zero looks like a ridge, and extreme units underflow in silence. */
function needsFloat64({ best, degeneracy }: Found, space: Unconstrained): boolean {
  if (best.ending !== 'converged') return best.ending !== 'max-iterations';
  const natural = space.toNatural(best.point.position);
  const isExtreme = space.coordinates.some(({ index, link }, i) => {
    const size = link === 'identity' ? best.curvature?.scales[i] : Math.abs(natural[index]);
    return (
      link !== 'logit' && !degeneracy.atAnEnd.has(i) && Math.abs(Math.log(size ?? 1)) > Math.log(SINGLE_RANGE)
    );
  });
  return isExtreme || (best.curvature?.flat.length ?? 0) > 0 || degeneracy.undetermined.length > 0;
}

/**
 * Searches, and again on `float64` if single precision cannot confirm a maximum. Then does some work with what was
 * found, and with the model that found it.
 */
export async function withMaxima<T>(
  parts: ModelParts,
  space: Unconstrained,
  options: Options,
  work: (used: ModelParts, found: Found) => Promise<T>,
): Promise<T> {
  const { precision } = parts.backend.device;
  const found = await findMaxima(parts, space, options);
  if (precision === 64 || !needsFloat64(found, space)) return work(parts, found);
  const onProgress = ({ completed, total }: Progress): void =>
    options.onProgress?.({ completed: total + completed, total: 2 * total });
  return inFloat64(parts, async (twin) =>
    work(twin, await findMaxima(twin, space, { ...options, onProgress })),
  );
}
