/** The check that every fit makes of Vecchia's approximation: how far would twice the neighbours move the estimates? */
import { dot, moved } from '../algorithms/vectors.js';
import { withNeighboursTimes } from '../model/compiled/other-neighbours.js';
import { assertUsable, inFloat64, type ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { causeOf, errorQuoting, noteOf, type Note } from '../support/notes/note.js';
import { largest } from '../support/statistics.js';
import { movesOf, unitOf } from './shift-words.js';
import { shiftsFrom, TOLERATED, type Estimates } from './shifts.js';
import { marginalTarget } from './target.js';

async function slopeOf(
  parts: ModelParts,
  space: Unconstrained,
  { position, solution }: Estimates,
  signal?: AbortSignal,
): Promise<Float64Array> {
  const guess = solution?.mode.length ? solution.mode : undefined;
  const [{ gradient, failure }] = await marginalTarget(parts, space, { jacobian: false, signal }).evaluate([
    { position, guess },
  ]);
  if (failure) throw errorQuoting('The solver failed.', [failure]);
  return gradient;
}

/** It throws only if the signal is aborted or the model disposed of. */
export async function notesOnNeighbours(
  parts: ModelParts,
  space: Unconstrained,
  estimates: Estimates,
  signal?: AbortSignal,
): Promise<Note[]> {
  const { kind, directions } = estimates;
  const inexact = parts.problem.approximations.filter(({ conditioning }) => !conditioning.isExact);
  if (inexact.length === 0 || directions.length === 0) return [];
  const more = inexact.length > 1 ? 'twice the' : String(2 * inexact[0].conditioning.neighbours);
  try {
    const change = await inFloat64(parts, async (twin) => {
      const before = await slopeOf(twin, space, estimates, signal);
      const after = await withNeighboursTimes(2, twin, (finer) => slopeOf(finer, space, estimates, signal));
      return moved(after, -1, before);
    });
    const slopes = Float64Array.from(directions, ({ vector }) => dot(vector, change));
    const shifts = shiftsFrom(space, estimates, { rows: [slopes], isRough: false });
    const large = shifts.filter(({ size }) => Math.abs(size) > TOLERATED);
    if (large.length > 0) {
      const text = `Vecchia's approximation has too few neighbours for the precision of these estimates. With ${more} neighbours, ${movesOf(large, kind)} Raise neighbours.`;
      return [noteOf('few-neighbours', text)];
    }
    const most = Math.ceil(100 * largest([0, ...shifts.map(({ size }) => Math.abs(size))])) / 100;
    const text = `With ${more} neighbours, no estimate would move by more than ${most} of its ${unitOf(kind)}.`;
    return [noteOf('enough-neighbours', text)];
  } catch (error) {
    assertUsable(parts, signal);
    return [
      noteOf(
        'approximation-unchecked',
        `Vecchia's approximation was not checked with ${more} neighbours. ${causeOf(error)}`,
      ),
    ];
  }
}
