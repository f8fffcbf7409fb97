/** Which of some points is nearest, and what that saves a target. */
import { thinned, variance } from '../support/statistics.js';
import type { Point, Target } from './target.js';

/** Finds the index of the nearest position, with each coordinate in units of its spread among them. */
export function nearestAmong(positions: readonly Float64Array[]): (x: Float64Array) => number {
  const precisions = (positions[0] ?? []).map((_, i) => 1 / variance(positions.map((x) => x[i])) || 1);
  return (x) => {
    let nearest = 0;
    let least = Infinity;
    for (let n = 0; n < positions.length; n++) {
      let square = 0;
      for (let i = 0; i < x.length; i++) square += (x[i] - positions[n][i]) ** 2 * precisions[i];
      if (square >= least) continue;
      least = square;
      nearest = n;
    }
    return nearest;
  };
}

/** The points whose latent values are kept. More gain next to nothing. */
const ANCHORS = 32;

/**
 * Starts each solve from the latent values of the nearest of a few points: at first `known`, and then some from the
 * last batch. Batches are cut into pieces of `most`, and the answers have no latent values, so memory stays bounded.
 */
export function warmStarted(target: Target, known: readonly Point[], most: number): Target {
  let anchors = known;
  return {
    noise: target.noise,
    async evaluate(queries) {
      const answers: Point[] = [];
      for (let first = 0; first < queries.length; first += most) {
        const nearest = nearestAmong(anchors.map(({ position }) => position));
        const points = await target.evaluate(
          queries.slice(first, first + most).map(({ position, isValueEnough }) => ({
            position,
            isValueEnough,
            guess: anchors[nearest(position)]?.latent,
          })),
        );
        const solved = thinned(
          points.filter(({ failure }) => !failure),
          ANCHORS,
        );
        if (solved.length > 0) anchors = solved.map((point) => ({ ...point, latent: point.latent?.slice() }));
        for (const { position, value, gradient, failure } of points)
          answers.push({ position, value, gradient, failure });
      }
      return answers;
    },
  };
}
