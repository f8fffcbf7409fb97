/** The maxima that several starts lead to. `starts` chooses those, `local` climbs from each, and `diagnosis` examines the ends. */
import type { Progress } from '../../support/progress.js';
import { sum } from '../../support/statistics.js';
import { pointAt, relayed, together, type Point, type Search } from '../target.js';
import { uses } from './heuristics.js';
import type { Known, LocalSettings } from './local/climb.js';
import { assuredValueOf, isInsideOf, isSameMaximum, marginOf, type Endpoint } from './local/endpoint.js';
import { localSearch } from './local/search.js';
import { furtherStarts, type Scattering } from './starts/candidates.js';
import { firstStart, type FirstStart } from './starts/first.js';
import { unlessSlow, withinPrior } from './starts/pruning.js';

export interface SearchSettings extends LocalSettings, Scattering {
  readonly onProgress?: (progress: Progress) => void;
  /** Whether to give up later starts that are slow, or that the prior rules out. */
  readonly prunesStarts?: boolean;
}

export interface Maximum extends Endpoint {
  /** How many starts ended here. */
  readonly starts: number;
  /** Whether the first is among them. */
  readonly isFromFirst: boolean;
}

interface Maxima {
  /** Where the climbs ended, highest first, whether they converged or not. There is at least one. */
  readonly ends: readonly Maximum[];
  /** Where the first began. */
  readonly start: Point;
}

/** A climb has no known length, so its progress closes in on the end: half way after this many evaluations. */
const TYPICAL_EVALUATIONS = 40;

/** On a costly target, no more starts are climbed once so many lead to one maximum. */
const ENOUGH_IF_COSTLY = 2;

function progressOf(starts: number, onProgress: SearchSettings['onProgress']) {
  const evaluations = Array<number>(starts).fill(0);
  function report(): void {
    const shares = evaluations.map((done) => 1 - TYPICAL_EVALUATIONS / (TYPICAL_EVALUATIONS + done));
    onProgress?.({ completed: Math.floor(100 * sum(shares)), total: 100 * starts });
  }
  report();
  return {
    counted<T>(start: number, search: Search<T>): Search<T> {
      function count(point: Point): Point {
        evaluations[start]++;
        report();
        return point;
      }
      return relayed(search, (query) => query, count);
    },
    finish: (start: number): void => void (evaluations[start] = Infinity),
    finishAll(): void {
      evaluations.fill(Infinity);
      report();
    },
  };
}

function distinct(ends: readonly Endpoint[], settings: LocalSettings): Maximum[] {
  function rank(end: Endpoint): number {
    if (end.point.failure) return -Number.MAX_VALUE;
    // A start that gave up on a maximum does not outrank one that arrived there.
    if (end.ending !== 'converged') return assuredValueOf(end) - 100 * marginOf(end, settings);
    // Of maxima that differ only by rounding, as a period's aliases do, the first start's is the one that was meant.
    return assuredValueOf(end) + (end === ends[0] ? marginOf(end, settings) : 0);
  }
  const groups: Endpoint[][] = [];
  for (const end of ends.toSorted((a, b) => rank(b) - rank(a))) {
    const group = groups.find(([first]) => isSameMaximum(first, end, settings));
    if (group) group.push(end);
    else groups.push([end]);
  }
  return groups.map((group) => ({
    ...(group.find((end) => isInsideOf(end, group[0], settings)) ?? group[0]),
    starts: group.length,
    isFromFirst: group.includes(ends[0]),
  }));
}

/** The first start is climbed alone, so that the others can stop as soon as they are seen to lead to its maximum. */
export function* multistart(
  starts: number | readonly Float64Array[],
  settings: SearchSettings,
): Search<Maxima> {
  const { prunesStarts, log } = settings;
  const isGiven = typeof starts !== 'number';
  const count = isGiven ? starts.length : starts;
  const progress = progressOf(count, settings.onProgress);
  const settingsOf = (start: number): SearchSettings => ({
    ...settings,
    log: log && ((decision) => log({ ...decision, start })),
  });
  function* climbFrom(start: number, point: Point, known: Known): Search<Endpoint> {
    const end = yield* progress.counted(start, localSearch(point, settingsOf(start), known));
    progress.finish(start);
    return end;
  }

  const given = isGiven ? starts[0] : settings.rehearsed?.point.position;
  const start: FirstStart = given
    ? { point: yield* pointAt(given, settings.rehearsed?.point.latent), alternatives: [] }
    : yield* progress.counted(0, firstStart(settingsOf(0)));
  if (given) log?.({ code: 'initial', point: start.point, start: 0 });
  const first = yield* climbFrom(0, start.point, { curvature: settings.rehearsed?.curvature });

  const pruned = <T>(search: Search<T>): Search<T> =>
    prunesStarts && uses('keep-within-prior') ? withinPrior(search, first.point) : search;
  const positions = isGiven
    ? starts.slice(1)
    : yield* pruned(progress.counted(1, furtherStarts(start, first.point, count - 1, settings)));
  function* laterClimb(position: Float64Array, k: number): Search<Endpoint> {
    const point = yield* pointAt(position);
    const code = start.alternatives.includes(position) ? 'other-pooled-fit' : 'candidate';
    log?.({ code: isGiven ? 'initial' : code, point, start: k + 1 });
    return yield* climbFrom(k + 1, point, { maximum: first });
  }
  const climbs = positions
    .map(laterClimb)
    .map((climb) => (prunesStarts && uses('give-up-slow') ? unlessSlow(climb, first.point) : climb));
  const soonest = settings.costly && uses('stop-when-agreed') ? ENOUGH_IF_COSTLY - 1 : Infinity;
  const others = yield* pruned(together(climbs.slice(0, soonest)));
  if (others.some((other) => other && !isSameMaximum(first, other, settings)))
    others.push(...(yield* pruned(together(climbs.slice(soonest)))));
  else if (climbs.length > soonest) log?.({ code: 'agreed', point: first.point, start: soonest });
  progress.finishAll();
  return {
    ends: distinct([first, ...others.filter((other) => other !== undefined)], settings),
    start: start.point,
  };
}
