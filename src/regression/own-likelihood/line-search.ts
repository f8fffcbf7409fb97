/** Searches along one line, with no derivatives and no knowledge of its units. */

type Line = (x: number) => number;

const GROWTH = 4;
/** Enough to pass from a unit to 10²⁴ of it, or to its reciprocal. */
const MOST_STEPS = 40;
const GOLDEN = (3 - Math.sqrt(5)) / 2;

/** A gain in the mean log likelihood of a row that is not worth another step. */
export const NEGLIGIBLE = 1e-5;

interface Point {
  readonly x: number;
  readonly value: number;
}

/** Three points in order along the line. */
type Bracket = readonly [left: Point, middle: Point, right: Point];

/** Moves uphill in growing steps, until the middle is as high as either side. */
function bracketFrom(pointAt: (x: number) => Point, start: number, step: number): Bracket {
  let bracket: Bracket = [pointAt(start - step), pointAt(start), pointAt(start + step)];
  for (let i = 0; i < MOST_STEPS; i++) {
    const [left, middle, right]: Bracket = bracket;
    if (!(Math.max(left.value, right.value) > middle.value + NEGLIGIBLE)) break;
    bracket =
      right.value > left.value
        ? [middle, right, pointAt(right.x + GROWTH * (right.x - middle.x))]
        : [pointAt(left.x - GROWTH * (middle.x - left.x)), left, middle];
  }
  return bracket;
}

/** Near the best point that can be climbed to from `start`, by golden sections. `value` must be −∞, and not NaN, outside its domain. */
export function climb(value: Line, start: number, step: number): number {
  const pointAt = (x: number): Point => ({ x, value: value(x) });
  let bracket = bracketFrom(pointAt, start, step);
  for (let i = 0; i < 3 * MOST_STEPS; i++) {
    const [left, best, right] = bracket;
    if (!(best.value - Math.min(left.value, right.value) > 10 * NEGLIGIBLE)) break;
    const isRight = right.x - best.x > best.x - left.x;
    const trial = pointAt(best.x + GOLDEN * ((isRight ? right : left).x - best.x));
    if (trial.x === best.x) break;
    if (trial.value > best.value) bracket = isRight ? [best, trial, right] : [left, trial, best];
    else bracket = isRight ? [left, best, trial] : [trial, best, right];
  }
  return bracket[1].x;
}

/** How far from `start` the value falls by a half, on the nearer side, to within a factor of 2. Undefined if it never does. */
export function reachOf(value: Line, start: number): number | undefined {
  const floor = value(start) - 0.5;
  const falls = (step: number): boolean => Math.min(value(start - step), value(start + step)) < floor;
  let step = 1;
  const isFar = !falls(step);
  for (let i = 0; i < 2 * MOST_STEPS; i++) {
    const next = isFar ? 2 * step : step / 2;
    if (falls(next) === isFar) return Math.sqrt(step * next);
    step = next;
  }
  return undefined;
}
