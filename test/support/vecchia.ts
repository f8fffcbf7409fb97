/** Vecchia's approximation from its definition, by brute force in plain numbers. */
import { range, sum, uniformStream } from './numbers.js';
import { eliminate, identity, matrix, multiply, transpose } from './twin.js';

export const squaredDistance = (a, b) => sum(a.map((x, axis) => (x - b[axis]) ** 2));

export function scattered(count, axes, seed) {
  const uniform = uniformStream(seed);
  return matrix(count, axes, () => uniform(0, 10));
}

/** Of two as near, the earlier comes first. */
export const nearestEarlier = (points, i, count) =>
  range(i)
    .sort((a, b) => squaredDistance(points[i], points[a]) - squaredDistance(points[i], points[b]) || a - b)
    .slice(0, count);

export function maximin(points) {
  const middle = transpose(points).map((column) => sum(column) / points.length);
  const order = [nearestEarlier([...points, middle], points.length, 1)[0]];
  while (order.length < points.length) {
    const gaps = points.map((point) => Math.min(...order.map((j) => squaredDistance(point, points[j]))));
    order.push(gaps.indexOf(Math.max(...gaps)));
  }
  return order;
}

export const exponential = (sd, rho) => (a, b) => sd * sd * Math.exp(-Math.sqrt(squaredDistance(a, b)) / rho);

/** Each point's weights on the earlier ones, as a row of I − B, and its conditional variance. `K` takes two numbers of points. */
function conditionals(points, K, neighbours) {
  return points.map((_, i) => {
    const near = nearestEarlier(points, i, neighbours);
    const among = near.map((a) => near.map((b) => K(a, b)));
    const across = near.map((a) => [K(a, i)]);
    const weights = i === 0 ? [] : eliminate(among, across).solution.flat();
    const row = points.map((__, j) => Number(i === j) - (weights[near.indexOf(j)] ?? 0));
    return { row, variance: K(i, i) - sum(weights.map((weight, k) => weight * across[k][0])) };
  });
}

/** The covariance that the approximation stands for, with the points in their given order. */
export function impliedCovariance(points, kernel, neighbours) {
  const all = conditionals(points, (a, b) => kernel(points[a], points[b]), neighbours);
  const root = all.map(({ row, variance }) => row.map((x) => x / Math.sqrt(variance)));
  return eliminate(multiply(transpose(root), root), identity(points.length)).solution;
}

/** The log density of residuals with this noise, as a sum of conditionals in maximin order. */
export function outcomeDensity(given, kernel, noise, residuals, neighbours) {
  const order = maximin(given);
  const points = order.map((i) => given[i]);
  const K = (a, b) => kernel(points[a], points[b]) + (a === b ? noise[order[a]] : 0);
  const terms = conditionals(points, K, neighbours).map(({ row, variance }) => {
    const error = sum(row.map((weight, j) => weight * residuals[order[j]]));
    return -0.5 * (Math.log(2 * Math.PI * variance) + error ** 2 / variance);
  });
  return sum(terms);
}

/** A smooth surface with noise, and counts around it. */
export function surface(count, seed = 1) {
  const uniform = uniformStream(seed + 100);
  const [u, v] = transpose(scattered(count, 2, seed));
  const f = u.map((x, i) => Math.sin(x) + Math.cos(0.7 * v[i]));
  const x = u.map(() => uniform());
  const y = f.map((value, i) => 1 + 0.5 * x[i] + value + 0.3 * (uniform() + uniform()));
  const n = f.map((value) => Math.floor(2 * Math.exp(0.6 * value) * uniform(0.3, 1.7)));
  return { u, v, x, y, n, g: u.map((_, i) => `g${i % 6}`) };
}
