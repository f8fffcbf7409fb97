/** Nodes and weights for expectations under a standard normal. */
import { normals, randomStream } from './random.js';

export interface Node {
  readonly point: readonly number[];
  readonly logWeight: number;
}

/** The orthonormal Hermite polynomials of degrees n and n − 1. */
function hermite(n: number, x: number): [number, number] {
  let current = 1;
  let previous = 0;
  for (let k = 0; k < n; k++) {
    const next = (x * current - Math.sqrt(k) * previous) / Math.sqrt(k + 1);
    previous = current;
    current = next;
  }
  return [current, previous];
}

/** Gauss–Hermite. Each root is bracketed on a grid finer than their spacing, then bisected. */
function rule(n: number): Node[] {
  const step = 0.1 / Math.sqrt(n);
  const reach = 2 * Math.sqrt(n) + 1;
  const isAbove = (x: number): boolean => hermite(n, x)[0] > 0;
  const nodes: Node[] = [];
  for (let x = -reach; x < reach; x += step) {
    if (isAbove(x) === isAbove(x + step)) continue;
    let root = x;
    for (let width = step / 2; width > 1e-16; width /= 2)
      if (isAbove(root + width) === isAbove(x)) root += width;
    nodes.push({ point: [root], logWeight: -Math.log(n * hermite(n, root)[1] ** 2) });
  }
  return nodes;
}

/** Gauss–Hermite with so many nodes on each axis. */
export function productRule(count: number, dimensions: number): Node[] {
  const axis = rule(count);
  const extend = (nodes: Node[]): Node[] =>
    nodes.flatMap((a) =>
      axis.map((b) => ({ point: [...a.point, ...b.point], logWeight: a.logWeight + b.logWeight })),
    );
  return Array.from({ length: dimensions - 1 }).reduce(extend, axis);
}

const NODES_PER_AXIS = [48, 16, 10, 6];
const RANDOM_PAIRS = 1024;

/** A product rule in up to four dimensions, and beyond that a fixed antithetic sample. */
export function normalQuadrature(dimensions: number): Node[] {
  if (dimensions > NODES_PER_AXIS.length) {
    const random = randomStream(1);
    const points = Array.from({ length: RANDOM_PAIRS }, () => [...normals(random, dimensions)]);
    return points
      .flatMap((point) => [point, point.map((x) => -x)])
      .map((point) => ({ point, logWeight: -Math.log(2 * RANDOM_PAIRS) }));
  }
  return productRule(NODES_PER_AXIS[dimensions - 1], dimensions);
}
