/** What a user must know about where a search ended, in plain words. */
import type { Endpoint } from '../algorithms/search/local/endpoint.js';
import type { Degeneracy } from '../algorithms/search/diagnosis/degeneracy.js';
import type { Point } from '../algorithms/target.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { isGaussNewton, keepsBestModes } from '../model/spec/problem.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { causedBy, noteOf, type Note } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import { hasSolver } from './few-starts.js';

const FAILURES = {
  'no-valid-start': noteOf('no-valid-start', 'The model failed at every start.', [
    { option: 'init' },
    { option: 'starts' },
  ]),
  'max-iterations': noteOf(
    'search-out-of-iterations',
    'L-BFGS had not converged at its limit of steps. An estimate may be running away.',
  ),
  'line-search-failed': noteOf(
    'search-stuck',
    'L-BFGS could not reach a stationary point. The model may fail or jump beside this one.',
  ),
  'not-maximum': noteOf('search-at-saddle', 'L-BFGS stopped at a stationary point that is not a maximum.'),
};

const AT_SPIKE = noteOf(
  'search-stuck',
  `${FAILURES['line-search-failed'].text} In a nonlinear model, the log marginal has a spike wherever a subject's mode is ` +
    'about to vanish, and a search is drawn to those. The Gauss–Newton curvature has none.',
  [{ option: 'curvature', value: 'gauss-newton' }],
);

const JUMPS =
  "The log marginal jumps near the estimates, as a subject's mode meets a kink, where a dose starts or stops just at the time of an " +
  'observation. So it has no smooth maximum.';

export const ACROSS_JUMPS = noteOf(
  'marginal-not-smooth',
  `${JUMPS} The estimates are where its slope vanishes, on average over a standard error, and their errors come from the same ` +
    'slopes. The log marginal and the AIC may be off by a few units.',
);

const AT_JUMP = noteOf(
  'marginal-not-smooth',
  `${JUMPS} Nor did its average slope lead to one, as when an sd falls to 0 and should be left out. A delay by transit ` +
    'compartments has no kink, and nor has a lag that all subjects share.',
);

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

/** In words. */
export const runawaysAt = (point: Point, space: Unconstrained): string[] =>
  space.coordinates.flatMap(({ name, link, initial }, i) => {
    const side = Math.sign(point.gradient[i]);
    const isFar = link !== 'identity' && side * (point.position[i] - (initial || 0)) > RUNAWAY.distance;
    const runs = isFar && Math.abs(point.gradient[i]) > RUNAWAY.slope;
    return runs ? [`${name} runs off to ${shown(limitOf(space, point, i, side))}`] : [];
  });

export function failureOf(
  { ending, point }: Endpoint,
  space: Unconstrained,
  parts: ModelParts,
): Note | undefined {
  if (ending === 'converged') return undefined;
  if (ending === 'line-search-failed' && keepsBestModes(parts.problem)) return AT_JUMP;
  const running = runawaysAt(point, space);
  const maySpike =
    ending === 'line-search-failed' &&
    running.length === 0 &&
    hasSolver(parts) &&
    !isGaussNewton(parts.problem);
  const failure = maySpike ? AT_SPIKE : FAILURES[ending];
  const rising = `The likelihood keeps rising as ${listOf(running)}, so it may have no maximum, as when the model can fit the data exactly.`;
  const text = running.length > 0 ? `${failure.text} ${rising}` : failure.text;
  return causedBy({ ...failure, text }, 'At one of them:', point.failure);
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

export function notesOnBounds(names: readonly string[]): Note[] {
  const text = `No standard error for ${listOf(names, 12)}: at a bound, or no better than there. The other errors take that as known.`;
  return names.length > 0 ? [noteOf('at-bound', text)] : [];
}

export function caveatsOf(degeneracy: Degeneracy, point: Point, space: Unconstrained): Note[] {
  const { undetermined, ridges } = degeneracy;
  const names = (some: readonly number[]): string =>
    listOf(
      some.map((i) => space.coordinates[i].name),
      12,
    );
  const { atBounds, runningOff } = extremesOf(degeneracy, point, space);
  const running = [...runningOff].map(([name, limit]) => `${name} runs off to ${shown(limit)}`);
  const notes: Note[] = [];
  if (running.length > 0) {
    const text =
      `There is no finite estimate, and no standard error, as ${listOf(running)}. The value given is only where the ` +
      'likelihood stopped rising. A simpler model may have one.';
    notes.push(noteOf('no-finite-estimate', text));
  }
  notes.push(...notesOnBounds(atBounds));
  if (undetermined.length > 0)
    notes.push(
      noteOf('undetermined', `No standard error for ${names(undetermined)}: not determined by the data.`),
    );
  for (const group of merged(ridges)) {
    const text = `The maximum is a ridge: ${names(group)} are confounded, so the data fix only a combination of them and they have no standard errors.`;
    notes.push(noteOf('ridge', text));
  }
  return notes;
}

const gapBetween = (a: Endpoint, b: Endpoint): string => Math.abs(a.point.value - b.point.value).toFixed(2);

/** A sentence to add, on where the climb from the user's initial values ended. */
function fateOfInit(best: Endpoint, ends: readonly Endpoint[], fromInit?: Endpoint): string {
  if (!fromInit) return '';
  const lead = ' The initial values that you gave led to';
  if (fromInit.ending !== 'converged') return `${lead} no maximum.`;
  if (fromInit === best) return `${lead} this one.`;
  const place = ends.filter(({ ending }) => ending === 'converged').indexOf(fromInit) + 1;
  return `${lead} another: number ${place} in the list, which is ${gapBetween(fromInit, best)} lower.`;
}

/** `ends` are highest first, `best` is the one that is reported, and `fromInit` the one that the user's `init` led to. */
export function disagreementOf(best: Endpoint, ends: readonly Endpoint[], fromInit?: Endpoint): Note[] {
  const gap = (other: Endpoint): string => gapBetween(other, best);
  const others = ends.filter((end) => end !== best && end.ending === 'converged');
  const notes: Note[] = [];
  if (others.length > 0 && best.ending === 'converged') {
    const rank = gap(others[0]) === '0.00' ? 'no higher than the next' : `the highest, by ${gap(others[0])}`;
    const text = `The starts disagreed: they reached ${others.length + 1} distinct maxima, which the result lists. This one is ${rank}, and there may be others.`;
    notes.push(noteOf('several-maxima', text + fateOfInit(best, ends, fromInit)));
  } else if (others.length > 0) {
    notes.push(
      noteOf(
        'several-maxima',
        `Other starts converged, but ${gap(others[0])} lower. The result lists their maxima.`,
        [],
      ),
    );
  }
  if (ends[0] !== best) {
    const text = `The starts disagreed: one rose ${gap(ends[0])} higher than this maximum but did not converge, so this one is only local.`;
    notes.push(noteOf('local-maximum', text));
  }
  return notes;
}
