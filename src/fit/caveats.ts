/** What a user must know about where a search ended, in plain words. */
import type { Summit } from '../algorithms/search/ascend.js';
import type { Degeneracy } from '../algorithms/search/degeneracy.js';
import type { Point } from '../algorithms/target.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { listOf } from '../support/words.js';

const FAILURES = {
  'no-valid-start': 'The model failed at every start. Give the hyperparameters an `init`, or pass `starts`.',
  'max-iterations':
    'L-BFGS had not converged after `maxIterations` steps. Raise that, or add priors if an estimate is running away.',
  'line-search-failed':
    "L-BFGS could not reach a stationary point. The model may fail or jump beside this one: add bounds or priors, or use backend 'float64'.",
  'not-maximum': 'L-BFGS stopped at a stationary point that is not a maximum. Try more `starts`.',
};

/** Further than any log or logit can go, so that it gives the limit. */
const END = 1e4;

/** The natural value that a coordinate tends to at one end of its line. */
function limitOf(space: Unconstrained, { position }: Point, i: number, side: number): number {
  const { link, index } = space.coordinates[i];
  return link === 'identity' ? side * Infinity : space.toNatural(position.with(i, side * END))[index];
}

const shown = (x: number): string =>
  Number.isFinite(x) ? String(Number(x.toPrecision(6))) : x > 0 ? 'infinity (+∞)' : 'minus infinity (−∞)';

/** A log or logit this far out, that still has a slope this steep, is not going to stop. */
const RUNAWAY = { distance: 8, slope: 0.25 };

export function failureOf({ ending, point }: Summit, space: Unconstrained): string | undefined {
  if (ending === 'converged') return undefined;
  const running = space.coordinates.flatMap(({ name, link, home }, i) => {
    const side = Math.sign(point.gradient[i]);
    const isFar = link !== 'identity' && side * (point.position[i] - (home || 0)) > RUNAWAY.distance;
    const runs = isFar && Math.abs(point.gradient[i]) > RUNAWAY.slope;
    return runs ? [`${name} runs off to ${shown(limitOf(space, point, i, side))}`] : [];
  });
  return [
    FAILURES[ending],
    ...(running.length > 0
      ? [
          `The likelihood keeps rising as ${listOf(running)}, so it may have no maximum, as when the model can fit the data exactly.`,
        ]
      : []),
    ...(point.failure ? [`At one of them: ${point.failure}`] : []),
  ].join(' ');
}

/** Ridges that share a coordinate are told as one. */
function merged(groups: Degeneracy['ridges']): number[][] {
  return groups.reduce((all: number[][], group) => {
    const touches = (other: number[]): boolean => other.some((i) => group.includes(i));
    const union = [...new Set([...all.filter(touches).flat(), ...group])].sort((a, b) => a - b);
    return [...all.filter((other) => !touches(other)), union];
  }, []);
}

/** The names of the estimates that are at a bound, and the limit of each one that runs off. */
export interface Extremes {
  readonly atBounds: readonly string[];
  readonly runningOff: ReadonlyMap<string, number>;
}

export function extremesOf({ atAnEnd }: Degeneracy, point: Point, space: Unconstrained): Extremes {
  const ends = [...atAnEnd].map(([i, side]) => ({
    coordinate: space.coordinates[i],
    side,
    limit: limitOf(space, point, i, side),
  }));
  return {
    atBounds: ends
      .filter(({ limit }) => Number.isFinite(limit))
      .flatMap(({ coordinate, side }) => coordinate.boundAt(side).map(({ name }) => name)),
    runningOff: new Map(
      ends
        .filter(({ limit }) => !Number.isFinite(limit))
        .map(({ coordinate, limit }) => [coordinate.name, limit]),
    ),
  };
}

export function caveatsOf(degeneracy: Degeneracy, point: Point, space: Unconstrained): string[] {
  const { undetermined, ridges } = degeneracy;
  const names = (some: readonly number[]): string =>
    listOf(
      some.map((i) => space.coordinates[i].name),
      12,
    );
  const { atBounds, runningOff } = extremesOf(degeneracy, point, space);
  const running = [...runningOff].map(([name, limit]) => `${name} runs off to ${shown(limit)}`);
  return [
    running.length > 0 &&
      `There is no finite estimate, and no standard error, as ${listOf(running)}. The value given is only where the ` +
        'likelihood stopped rising. Add a prior, or simplify the model.',
    atBounds.length > 0 &&
      `No standard error for ${listOf(atBounds, 12)}: at a bound, or no better than there. The other errors take that as known.`,
    undetermined.length > 0 && `No standard error for ${names(undetermined)}: not determined by the data.`,
    ...merged(ridges).map(
      (group) =>
        `The maximum is a ridge: ${names(group)} are confounded, so the data fix only a combination of them and they ` +
        'have no standard errors. Fix one, or add priors.',
    ),
  ].filter((caveat) => caveat !== false);
}

/** `ends` are highest first, and `best` is the one that is reported. */
export function disagreementOf(best: Summit, ends: readonly Summit[]): string[] {
  const gap = (other: Summit): string => Math.abs(other.point.value - best.point.value).toFixed(2);
  const others = ends.filter((end) => end !== best && end.ending === 'converged');
  const found = others.length + Number(best.ending === 'converged');
  return [
    others.length > 0 &&
      (best.ending === 'converged'
        ? `The starts disagreed: they reached ${found} distinct maxima, which \`maxima\` lists. This one is ${gap(others[0]) === '0.00' ? 'no higher than the next' : `the highest, by ${gap(others[0])}`}. More \`starts\` may find others.`
        : `Other starts converged, but ${gap(others[0])} lower: see \`maxima\`.`),
    ends[0] !== best &&
      `The starts disagreed: one rose ${gap(ends[0])} higher than this maximum but did not converge, so this one is only local.`,
  ].filter((caveat) => caveat !== false);
}
