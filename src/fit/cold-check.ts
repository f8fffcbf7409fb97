import { valuesAt, run, type Point, type Target } from '../algorithms/target.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { thinned } from '../support/statistics.js';

const COLD_CHECKS = 40;

/** Solves start from a mode nearby. If a cold start finds another, the marginal is not well defined. */
export async function modeWarnings(
  target: Target,
  kept: readonly Pick<Point, 'position' | 'value'>[],
): Promise<Note[]> {
  const warm = thinned(kept, COLD_CHECKS);
  const cold = await run(target, valuesAt(warm.map(({ position }) => position)));
  const differing = warm.filter(
    ({ value }, i) => !(Math.abs(cold[i].value - value) <= Math.max(1e-3, 50 * target.noise(value))),
  );
  if (differing.length === 0) return [];
  const text =
    `Solving ${warm.length} of the draws again from a cold start gave another answer for ${differing.length}: theta has ` +
    'more than one mode, and the approximation covers only one.';
  return [noteOf('several-latent-modes', text)];
}
