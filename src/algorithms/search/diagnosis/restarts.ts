/** Points off a stationary point's plateaus, from which a higher one may be reached. */
import type { Point } from '../../target.js';
import { combined, moved } from '../../vectors.js';
import type { Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';
import { onsetOf } from '../scan.js';
import { failingSide, type Plateau } from './plateaus.js';

/** Where the plateau starts to fall, if it does so on one side alone. */
function fallOf(plateau: Plateau): number | undefined {
  const side = failingSide(plateau);
  if (side === undefined || plateau.isCutShort[1 - side]) return onsetOf(plateau);
  const edge = plateau.edges[1 - side];
  return Number.isFinite(edge) ? edge : onsetOf(plateau);
}

/** A plateau may rise a little before it falls, as it does for a small variance that is not zero. */
const BEFORE_THE_EDGE = [1, 2, 3, 4, 6, 8];

const beforeTheEdges = (
  from: Float64Array,
  { edges, direction }: Pick<Plateau, 'edges' | 'direction'>,
): Float64Array[] =>
  edges.flatMap((edge, side) =>
    Number.isFinite(edge)
      ? BEFORE_THE_EDGE.map((by) => moved(from, edge + (side === 0 ? by : -by), direction))
      : [],
  );

/** The logit of a correlation of 0.96, and the most plateaus for which pairs are tried. */
const STRONG = 4;
const MOST_PAIRED = 8;

/** A correlation changes nothing while its scale is zero, but its sign decides whether that scale should leave zero. */
export function withOtherSigns(
  { position }: Point,
  plateaus: readonly Plateau[],
  { links, reflections }: Geometry,
): Float64Array[] {
  if (plateaus.length === 0 || plateaus.length > MOST_PAIRED || !uses('try-other-signs')) return [];
  const level = plateaus.flatMap(({ edges, coordinates }) =>
    edges.some(Number.isFinite) ? [] : coordinates,
  );
  const signed = level.filter((i) => links[i] === 'logit');
  const neutral = position.map((u, i) => (signed.includes(i) ? 0 : u));
  return [
    ...signed.flatMap((i) => [neutral.with(i, STRONG), neutral.with(i, -STRONG)]),
    ...reflections.map((set) => position.map((u, i) => (set.includes(i) ? -u : u))),
  ].flatMap((from) => plateaus.flatMap((plateau) => beforeTheEdges(from, plateau)));
}

/** A logit whose plateau ends this far from its middle is a scale with a distant bound, and no correlation or share. */
const OFF_CENTRE = 8;

/** Where to climb again from, with the coordinate to hold at first, if there is one. */
export interface Restart {
  readonly position: Float64Array;
  readonly held?: number;
}

/**
 * The first has each collapsed scale back at the data's own, each collapsed correlation or share in its middle, and
 * whatever changes nothing at its initial value. Scales that collapse together do so faster than their ratio and correlations can
 * turn to where they would gain. So each also gets a restart in which it is held at its edge while the rest settle,
 * which shows up a ridge too.
 */
export function offThePlateaus(
  { position }: Point,
  plateaus: readonly Plateau[],
  { links, reflections, initial }: Geometry,
): Restart[] {
  const atEdges = combined(
    position,
    plateaus.map(({ direction }) => direction),
    plateaus.map((plateau) => fallOf(plateau) ?? 0),
  );
  const single = plateaus.filter(({ coordinates }) => coordinates.length === 1);
  const shares = single.flatMap((plateau) => {
    const [i] = plateau.coordinates;
    return links[i] === 'logit' && (fallOf(plateau) === undefined || Math.abs(atEdges[i]) < OFF_CENTRE)
      ? [i]
      : [];
  });
  const centred = new Set([...shares, ...(plateaus.length > 0 ? reflections.flat() : [])]);
  const level = single.flatMap(({ edges, coordinates }) => (edges.some(Number.isFinite) ? [] : coordinates));
  const middle = atEdges.map((u, i) => (centred.has(i) ? 0 : level.includes(i) ? initial[i] || 0 : u));
  if (middle.every((u, i) => u === position[i])) return [];
  const holdable = plateaus.length <= MOST_PAIRED && uses('hold-at-edge') ? single : [];
  const held = holdable.flatMap((plateau) => (fallOf(plateau) === undefined ? [] : plateau.coordinates));
  const restarts = held.map((i) => ({ position: middle.with(i, atEdges[i]), held: i }));
  return held.length === 1 && centred.size === 0 ? restarts : [{ position: middle }, ...restarts];
}
