/** A chain of NUTS that starts from a frame, and adapts its metric in the frame's coordinates. */
import { chain, type ChainSettings, type Iteration } from '../algorithms/nuts/chain.js';
import type { Pool } from '../algorithms/nuts/pooled.js';
import { positionIn, scatteredIn, within, type Frame } from '../algorithms/frame.js';
import { validStart, type Point, type Search } from '../algorithms/target.js';
import type { Random } from '../support/random.js';

export interface Launch {
  readonly frame: Frame;
  /** The start that the user asked for. */
  readonly given?: Float64Array;
  /** How many whitened latent values follow the hyperparameters. */
  readonly latentSize?: number;
  /** For a pooled chain: its pool, and a stream for the start that is the same for all of its superchain. */
  readonly pooling?: { readonly pool: Pool; readonly scatter: Random };
}

/** Returns the start, which has failed if no chain could run. Recorded positions are the target's own. */
export function launch(
  { frame: found, given, latentSize = 0, pooling }: Launch,
  random: Random,
  settings: ChainSettings,
  record: (iteration: Iteration) => void,
): Search<{ point: Point; failures: number }> {
  const frame = given ? { ...found, origin: given } : found;
  const { pool, scatter = random } = pooling ?? {};
  const draw = (): Float64Array =>
    Float64Array.from([
      ...(given ? given.map(() => 0) : scatteredIn(frame, scatter)),
      ...Array.from({ length: latentSize }, () => scatter() - 0.5),
    ]);
  function* inFrame(): Search<{ point: Point; failures: number }> {
    const start = yield* validStart(draw);
    const recordOutside = ({ point, ...rest }: Iteration): void =>
      record({ ...rest, point: { ...point, position: positionIn(frame, point.position) } });
    if (start.point.failure) pool?.leave();
    else
      yield* (
        pool?.chain(start.point, random, recordOutside) ?? chain(start.point, random, settings, recordOutside)
      );
    return start;
  }
  return within(frame, inFrame());
}
