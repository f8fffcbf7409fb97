/** Gaussian approximations to a target, and draws from them with their importance ratios. */
import { normals, type Random } from '../support/random.js';
import { evaluateAt, type Point, type Target } from './target.js';
import { dot, moved } from './vectors.js';

/** mean + S × standard normals */
export interface Gaussian {
  readonly mean: Float64Array;
  /** log |det S| */
  readonly logDet: number;
  spread(normals: Float64Array): Float64Array;
}

export interface Draw {
  readonly normals: Float64Array;
  readonly point: Point;
  /** log target − log Gaussian, or −∞ where the target failed. */
  readonly logRatio: number;
}

/** `count` draws from each Gaussian, evaluated in one batch. Antithetic ones come in pairs either side of the mean. */
export async function drawFrom(
  target: Target,
  gaussians: readonly Gaussian[],
  count: number,
  random: Random,
  antithetic = false,
): Promise<Draw[][]> {
  const noise = gaussians.map(({ mean }) => {
    let z = mean;
    return Array.from(
      { length: count },
      (_, i) => (z = antithetic && i % 2 === 1 ? z.map((x) => -x) : normals(random, mean.length)),
    );
  });
  const points = await evaluateAt(
    target,
    gaussians.flatMap((q, i) => noise[i].map((z) => moved(q.mean, 1, q.spread(z)))),
  );
  return gaussians.map(({ logDet }, i) =>
    noise[i].map((z, j) => {
      const point = points[i * count + j];
      const logGaussian = -(dot(z, z) + z.length * Math.log(2 * Math.PI)) / 2 - logDet;
      return { normals: z, point, logRatio: point.failure ? -Infinity : point.value - logGaussian };
    }),
  );
}
