/** The maxima that several starts lead to. */
import type { Progress } from '../../support/progress.js';
import { sum } from '../../support/statistics.js';
import { pointAt, relayed, together, type Point, type Search } from '../target.js';
import { dot, moved } from '../vectors.js';
import { ascend, marginOf, type AscentSettings, type Foreknowledge, type Summit } from './ascend.js';
import { centreOf, type Centre } from './centre.js';
import { unlessSlow, withinPrior } from './haste.js';
import { candidatesAround, mostPromising, type Spread } from './starts.js';

export interface SearchSettings extends AscentSettings, Spread {
  readonly onProgress?: (progress: Progress) => void;
  /** Whether to give up later starts that are slow, or that the prior rules out. */
  readonly isHasty?: boolean;
}

export interface Maximum extends Summit {
  /** How many starts ended here. */
  readonly starts: number;
}

export interface Survey {
  /** Where the climbs ended, highest first, whether they converged or not. There is at least one. */
  readonly ends: readonly Maximum[];
  /** The first start. */
  readonly centre: Centre;
}

/** A climb has no known length, so its progress closes in on the end: half way after this many evaluations. */
const TYPICAL_EVALUATIONS = 40;

function isSame(a: Summit, b: Summit, settings: AscentSettings): boolean {
  if (a === b) return true;
  if (a.ending !== 'converged' || b.ending !== 'converged') return false;
  const margin = marginOf(a, settings);
  if (Math.abs(a.point.value - b.point.value) > Math.max(margin, Math.min(1e-3, 1e4 * margin))) return false;
  // Along a ridge or a plateau, one maximum has many positions.
  if (!a.curvature || [a, b].some((end) => end.curvature?.curved.length !== end.point.position.length))
    return true;
  const gap = moved(a.point.position, -1, b.point.position);
  return a.curvature.curved.every(({ response }) => Math.abs(dot(response, gap)) < 0.3);
}

function distinct(summits: readonly Summit[], settings: AscentSettings): Maximum[] {
  // A start that gave up on a summit does not outrank one that arrived there.
  const rank = (end: Summit): number =>
    end.point.failure
      ? -Number.MAX_VALUE
      : end.point.value - (end.ending === 'converged' ? 0 : 100 * marginOf(end, settings));
  const groups: Summit[][] = [];
  for (const summit of summits.toSorted((a, b) => rank(b) - rank(a))) {
    const group = groups.find(([first]) => isSame(first, summit, settings));
    if (group) group.push(summit);
    else groups.push([summit]);
  }
  return groups.map((group) => ({ ...group[0], starts: group.length }));
}

/** The first start is climbed alone, so that the others can stop as soon as they are seen to lead to its maximum. */
export function* maximise(
  starts: number | readonly Float64Array[],
  settings: SearchSettings,
): Search<Survey> {
  const { home, thrift, isHasty, onProgress } = settings;
  const enough = thrift?.enough ?? Infinity;
  const count = typeof starts === 'number' ? starts : starts.length;
  const evaluations = Array<number>(count).fill(0);
  const report = (): void => {
    const shares = evaluations.map((done) => 1 - TYPICAL_EVALUATIONS / (TYPICAL_EVALUATIONS + done));
    onProgress?.({ completed: Math.floor(100 * sum(shares)), total: 100 * count });
  };
  const counted = <T>(start: number, search: Search<T>): Search<T> =>
    relayed(
      search,
      (query) => query,
      (point) => {
        evaluations[start]++;
        report();
        return point;
      },
    );
  function* from(start: number, origin: Point | Float64Array, known: Foreknowledge): Search<Summit> {
    const point = 'position' in origin ? origin : yield* pointAt(origin);
    const summit = yield* counted(start, ascend(point, settings, known));
    evaluations[start] = Infinity;
    return summit;
  }

  report();
  const isGiven = typeof starts !== 'number';
  const centre: Centre = isGiven
    ? { point: yield* pointAt(starts[0]) }
    : yield* counted(0, centreOf(settings));
  const { point, curvature } = centre;
  const first = yield* from(0, point, {});
  const pruned = <T>(search: Search<T>): Search<T> => (isHasty ? withinPrior(search, first.point) : search);
  const candidates =
    curvature && count > 1 && home.length > 0
      ? yield* pruned(counted(1, candidatesAround(point, curvature, count, settings)))
      : undefined;
  const chosen =
    curvature && candidates ? mostPromising(candidates, first.point, count - 1, curvature, settings) : [];
  const climbs = (
    isGiven ? starts.slice(1) : chosen.toSpliced(1, 0, ...(centre.rivals ?? [])).slice(0, count - 1)
  ).map((position, k) => {
    const climb = from(k + 1, position, { summit: first });
    return isHasty ? unlessSlow(climb, first.point) : climb;
  });
  const others = yield* pruned(together(climbs.slice(0, enough - 1)));
  if (others.some((other) => other && !isSame(first, other, settings)))
    others.push(...(yield* pruned(together(climbs.slice(enough - 1)))));
  evaluations.fill(Infinity);
  report();
  return { ends: distinct([first, ...others.filter((other) => other !== undefined)], settings), centre };
}
