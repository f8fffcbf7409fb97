/** On its way to a bound, a log or logit moves by under one unit a step, and would take dozens. This takes it there in one. */
import { pointAt, type Point, type Search } from '../../target.js';
import type { Geometry } from '../geometry.js';

/** A coordinate is on its way if, over so many steps, it has moved this far while its slope has shrunk to below this. */
const DRIFT = { steps: 6, distance: 1, slope: 0.05 };

/** A variance's slope falls by e to twice this. */
const LEAP = 10;

function isDrifting(path: readonly Point[], i: number): boolean {
  const first = path[0];
  const last = path[path.length - 1];
  const side = Math.sign(last.gradient[i]);
  return (
    side * (last.position[i] - first.position[i]) > DRIFT.distance &&
    Math.abs(last.gradient[i]) < Math.min(DRIFT.slope, Math.abs(first.gradient[i])) &&
    path.every(({ gradient }) => Math.sign(gradient[i]) === side)
  );
}

/** For one run of L-BFGS, to follow each step. Each coordinate gets one leap, which is kept if it ends higher and still not falling. */
export function leaping({ isBounded, log }: Geometry): (point: Point) => Search<Point> {
  const tried = new Set<number>();
  let path: Point[] = [];
  return function* (point) {
    path = [...path.slice(1 - DRIFT.steps), point];
    const i = isBounded.findIndex((bounded, j) => bounded && !tried.has(j) && isDrifting(path, j));
    if (path.length < DRIFT.steps || i < 0) return point;
    tried.add(i);
    const side = Math.sign(point.gradient[i]);
    const there = yield* pointAt(point.position.with(i, point.position[i] + side * LEAP), point.latent);
    if (!(there.value > point.value && side * there.gradient[i] >= 0)) return point;
    log?.({ code: 'leapt', point: there, coordinates: [i] });
    return there;
  };
}
