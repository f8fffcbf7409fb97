/** The points at which a `gp` term has latent values, and how its value elsewhere is read from them. */

/** Some knots, each with its weight. */
type Stencil = readonly (readonly [knot: number, weight: number])[];

export interface Knots {
  readonly points: readonly (readonly number[])[];
  /** Undefined for a point that the knots do not cover. */
  stencilAt(point: readonly number[]): Stencil | undefined;
  /** Along each axis, if they are a grid. */
  readonly spacings?: readonly number[];
}

/** One knot for each distinct point, so that the process is exact there. */
export function knotsAt(all: readonly (readonly number[])[]): Knots {
  const distinct = new Map(all.map((point) => [point.join(), point]));
  const numbers = new Map([...distinct.keys()].map((key, knot) => [key, knot]));
  return {
    points: [...distinct.values()],
    stencilAt(point) {
      const knot = numbers.get(point.join());
      return knot === undefined ? undefined : [[knot, 1]];
    },
  };
}

/** A cubic goes through this many knots. */
export const STENCIL = 4;

/** Lagrange's weights for the four knots around s, among `count` knots at 0, 1, 2, … */
function cubicAt(s: number, count: number): Stencil {
  const first = Math.min(Math.max(Math.floor(s) - 1, 0), count - STENCIL);
  const knots = Array.from({ length: STENCIL }, (_, i) => first + i);
  return knots.map((knot) => [
    knot,
    knots.reduce((weight, other) => (other === knot ? weight : (weight * (s - other)) / (knot - other)), 1),
  ]);
}

/**
 * At least `count` knots on a grid over these ranges, with cubic interpolation between them (Wilson and Nickisch 2015). A
 * row then reads 4 knots for each axis, however many there are.
 */
export function knotsOver(ranges: readonly (readonly [number, number])[], count: number): Knots {
  const side = Math.ceil(count ** (1 / ranges.length) - 1e-9);
  const spacings = ranges.map(([low, high]) => (high - low) / (side - 1));
  return {
    spacings,
    points: ranges.reduce(
      (points: number[][], [low], axis) =>
        points.flatMap((point) =>
          Array.from({ length: side }, (_, i) => [...point, low + i * spacings[axis]]),
        ),
      [[]],
    ),
    stencilAt(point) {
      if (ranges.some(([low, high], axis) => point[axis] < low || point[axis] > high)) return undefined;
      let stencil: Stencil = [[0, 1]];
      ranges.forEach(([low], axis) => {
        const own = cubicAt((point[axis] - low) / spacings[axis], side);
        const crossed: Stencil[number][] = [];
        for (const [knot, weight] of stencil)
          for (const [i, share] of own) crossed.push([knot * side + i, weight * share]);
        stencil = crossed;
      });
      return stencil;
    },
  };
}
