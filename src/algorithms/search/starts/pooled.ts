/**
 * In a nonlinear model the data's units are carried by factors of the prediction: a volume for the outcome's, the
 * rates for time's. A factor that is far off cannot be scanned alone, as the noise has grown to cover for it.
 */
import { highest, together, valuesAt, type Point, type Search } from '../../target.js';
import { dot, moved } from '../../vectors.js';
import { indicatorOf, type Geometry, type Unknowns } from '../geometry.js';
import { uses } from '../heuristics.js';
import { climbIn } from '../local/partial.js';
import { approachTo, scan } from '../scan.js';

const MOST_FACTORS = 8;
/** A smaller change in value counts as none. */
const LEVEL = 2;
/** Factors that change the value by less than this are too far off for its gradient to lead a climb. */
const DEAD = 0.2;
/** A line counts as straight if its second difference is under this share of its first. */
const STRAIGHT = 0.05;

/** Moves one factor, all but one, or one and a noise scale, if they are too far off for a climb. */
function* withFactorsScaled(
  from: Point,
  factors: readonly number[],
  noises: readonly number[],
  geometry: Geometry,
): Search<Point> {
  if (from.failure || factors.length > MOST_FACTORS) return from;
  const sum = (some: readonly number[]): Float64Array => indicatorOf(some, geometry);
  const exponents = factors.filter((i) => geometry.isInExponent[i]);
  const lines = [
    ...noises.flatMap((noise) =>
      factors.filter((i) => i !== noise).flatMap((i) => [1, -1].map((sign) => sum([noise]).with(i, sign))),
    ),
    ...exponents.map((i) => sum([i])),
    ...(exponents.length > 2 ? exponents.map((kept) => sum(exponents.filter((i) => i !== kept))) : []),
  ];
  const sides = yield* valuesAt(lines.flatMap((line) => [1, -1].map((t) => moved(from.position, t, line))));
  const changes = lines.map((_, k) => [sides[2 * k].value - from.value, sides[2 * k + 1].value - from.value]);
  const bends = changes.map(([above, below]) =>
    Math.abs(above - below) > 2 * LEVEL ? Math.abs((above + below) / (above - below)) : Infinity,
  );
  const straightest = Math.min(...bends);
  // Predictions far above the data make a true change of units a straight line. Ones far below make everything level.
  const telling =
    straightest < STRAIGHT
      ? [lines[bends.indexOf(straightest)]]
      : lines.filter((_, k) => changes[k].every((change) => Math.abs(change) < DEAD));
  const scans = yield* together(telling.map((line) => scan(from, line, geometry)));
  const found = scans.map((each) => approachTo(each, from));
  const sizeOf = (k: number): number => dot(telling[k], telling[k]);
  const gaining = [...found.keys()].filter((k) => found[k].value > from.value + LEVEL);
  // The fewer coordinates that a gain takes, the likelier it is to be a change of units.
  return highest([
    from,
    ...gaining.filter((k) => gaining.every((other) => sizeOf(k) <= sizeOf(other))).map((k) => found[k]),
  ]);
}

/** The covariance's scales are taken down by e to this for a pooled fit, which may take this many steps. */
const POOLING = { depth: 8, maxIterations: 60, tolerance: 1e-3 };

/** The most rates whose pairs are swapped, and the difference in a log rate that makes another fit. */
const MOST_SWAPPED = 4;
const DISTINCT = 0.5;

/** One long step can take a compartment to where it does nothing, and no slope leads back. So each rate moves as a log does. */
function inShortSteps({ position }: Point, free: readonly number[], geometry: Geometry): Search<Point> {
  const isBounded = geometry.isBounded.map((is, i) => is || geometry.isInExponent[i]);
  return climbIn(free, position, POOLING, { ...geometry, isBounded });
}

/** Rates that can be told apart differ by about e to this. */
const DISPLACEMENT = 2.5;

/** Where the rate that one can swap with is no coordinate, as cl / v is not, the others must find their own way to it. */
function* fromDisplaced(
  from: Float64Array,
  rate: number,
  side: number,
  free: readonly number[],
  geometry: Geometry,
): Search<Point> {
  const others = free.filter((i) => i !== rate);
  const held = yield* climbIn(others, from.with(rate, from[rate] + side * DISPLACEMENT), POOLING, geometry);
  return held.failure ? held : yield* climbIn(free, held.position, POOLING, geometry);
}

/**
 * The fit with hardly any latent variation, as a pharmacometrician would start: with the means far off, the variances
 * would grow until θ has many modes. Rates that can swap roles, as absorption and elimination do, give a second such
 * fit that is as good, and it is returned too.
 */
export function* pooledFits(
  from: Point,
  { scales, noises, factors, others }: Unknowns,
  geometry: Geometry,
): Search<Point[]> {
  const { isInCovariance, isInExponent } = geometry;
  const lowered = from.position.map((u, i) =>
    scales.includes(i) && isInCovariance[i] ? u - POOLING.depth : u,
  );
  let [start] = yield* valuesAt([lowered]);
  for (const noise of noises)
    start = approachTo(yield* scan(start, indicatorOf([noise], geometry), geometry), start);
  const unscaled = start;
  if (uses('scale-factors')) start = yield* withFactorsScaled(start, factors, noises, geometry);
  const fitted = yield* climbIn(others, start.position, POOLING, geometry);
  const first = geometry.hasSolver
    ? highest([fitted, yield* inShortSteps(unscaled, others, geometry)])
    : fitted;
  if (first.failure) return [];

  const rates = others.filter((i) => isInExponent[i] && !noises.includes(i));
  const swaps = (rates.length > MOST_SWAPPED || !uses('swap-rates') ? [] : rates).flatMap((i, k) =>
    rates.slice(0, k).map((j) => {
      const swapped = first.position.with(i, first.position[j]).with(j, first.position[i]);
      return climbIn(
        others.filter((other) => other !== i && other !== j),
        swapped,
        POOLING,
        geometry,
      );
    }),
  );
  const swappable = uses('displace-rates')
    ? (geometry.swappable ?? []).filter((i) => others.includes(i))
    : [];
  const displaced = swappable
    .slice(0, MOST_SWAPPED)
    .flatMap((i) => [1, -1].map((side) => fromDisplaced(first.position, i, side, others, geometry)));
  const fits = [first, ...(yield* together([...swaps, ...displaced]))];
  const isNew = (fit: Point, k: number): boolean =>
    fits
      .slice(0, k)
      .every(({ position }) => rates.some((i) => Math.abs(position[i] - fit.position[i]) > DISTINCT));
  return fits.filter((fit, k) => fit.value > highest(fits).value - LEVEL && isNew(fit, k));
}
