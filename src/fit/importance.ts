/** Importance sampling of a target, from a first mixture that has a component at each mode. */
import { componentFrom, type Component } from '../algorithms/importance/component.js';
import { mixtureOf, type Mixture } from '../algorithms/importance/mixture.js';
import { importanceSample, type Goal, type WeightedDraws } from '../algorithms/importance/rounds.js';
import { spreadIn, type Frame, type Modes } from '../algorithms/frame.js';
import type { Geometry } from '../algorithms/search/geometry.js';
import { relayed, type Point, type Search } from '../algorithms/target.js';
import type { Random } from '../support/random.js';

/** A mode with less than e to minus this of the largest one's mass gets no component. */
const NEGLIGIBLE = 20;

function reordered(x: Float64Array, order: readonly number[]): Float64Array {
  const result = new Float64Array(order.length);
  for (let k = 0; k < order.length; k++) result[k] = x[order[k]];
  return result;
}

function componentOf(frame: Frame, order: readonly number[]): Component {
  const zeros = new Float64Array(order.length);
  const columns = order.map((i) => spreadIn(frame, zeros.with(i, 1)));
  const rows = order.map((i) => Float64Array.from(columns, (column) => column[i]));
  return componentFrom(reordered(frame.origin, order), rows);
}

function firstMixture({ modes, fallback, top }: Modes, order: readonly number[]): Mixture {
  const starts = modes
    .map(({ frame, logMass }) => ({ frame, mass: Math.exp(logMass - modes[0].logMass) }))
    .filter(({ mass }) => mass > Math.exp(-NEGLIGIBLE));
  if (fallback) starts.push({ frame: fallback, mass: 1 });
  if (!modes.some(({ point }) => point === top))
    starts.push({ frame: { ...starts[0].frame, origin: top.position }, mass: 1 });
  return mixtureOf(
    starts.map(({ frame }) => componentOf(frame, order)),
    starts.map(({ mass }) => mass),
  );
}

/** The mixtures put the logs and logits first, as it is scales that others' spread depends on. */
export function* drawsAround(
  modes: Modes,
  { isBounded, noise }: Geometry,
  goal: Goal,
  random: Random,
  onRound?: (draws: WeightedDraws) => void,
): Search<WeightedDraws> {
  const order = [...isBounded.keys()].sort((i, j) => Number(isBounded[j]) - Number(isBounded[i]));
  const inverse = order.map((_, i) => order.indexOf(i));
  const points: Point[] = [];
  const search = importanceSample(firstMixture(modes, order), goal, noise, random, (draws) =>
    onRound?.({ ...draws, points: [...points] }),
  );
  const draws = yield* relayed(
    search,
    ({ position, isValueEnough }) => ({ position: reordered(position, inverse), isValueEnough }),
    (point, { position }) => {
      points.push(point);
      return { position, value: point.value, gradient: point.gradient, failure: point.failure };
    },
  );
  return { ...draws, points };
}
