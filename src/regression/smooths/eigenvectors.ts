/** The leading eigenvectors of a large symmetric matrix, by Lanczos's method in blocks. */
import { innerProducts, weightedSums } from '../../../kernels/float64/at-once.js';
import { range } from '../../support/arrays.js';
import { normals, randomStream } from '../../support/random.js';
import { eigenpairsOf, symmetricMatrix, type Eigenpair } from './symmetric.js';
import { dot, moved, scaled } from '../../algorithms/vectors.js';

/**
 * One start finds only one vector for each eigenvalue, and the symmetries of a regular grid give them in pairs. Larger
 * blocks need a few more vectors in all, but multiply far faster.
 */
const blockFor = (count: number): number => Math.max(4, Math.ceil(count / 8));

/** What a pair may miss its equation by, as shares of its own eigenvalue and of the largest. */
const TOLERANCE = { own: 1e-7, largest: 1e-13 };

/** A vector with less than this share left after the basis is only rounding. */
const NOTHING_LEFT = 1e-13;

const lengthOf = (x: Float64Array): number => Math.sqrt(dot(x, x));

/** Each less its part along the orthonormal basis. */
function remainders(block: readonly Float64Array[], basis: readonly Float64Array[]): Float64Array[] {
  if (basis.length === 0) return [...block];
  const along = weightedSums(innerProducts(block, basis), basis);
  return block.map((x, i) => moved(x, -1, along[i]));
}

/** Orthonormal vectors that add the block to the basis, without those that add nothing. */
function directionsAfter(basis: readonly Float64Array[], block: readonly Float64Array[]): Float64Array[] {
  let directions = block.map((x) => scaled(x, 1 / lengthOf(x)));
  // A second pass restores the digits that the first lost.
  for (const least of [NOTHING_LEFT, 0.5]) {
    const kept: Float64Array[] = [];
    for (const remainder of directions.length > 0 ? remainders(directions, basis) : []) {
      const rest = kept.reduce((x, each) => moved(x, -dot(x, each), each), remainder);
      if (lengthOf(rest) > least) kept.push(scaled(rest, 1 / lengthOf(rest)));
    }
    directions = kept;
  }
  return directions;
}

/** Eigenvalues that differ by less than this share are one. */
const TIE = 1e-8;

/** If the count cuts a pair in two, rounding would choose the direction that is kept. A fixed vector does so instead. */
function firstOf(pairs: readonly Eigenpair[], count: number): Eigenpair[] {
  const kept = pairs.slice(0, count);
  const [last, next] = pairs.slice(count - 1);
  if (!next || Math.abs(last.value - next.value) > TIE * Math.abs(last.value)) return kept;
  const fixed = normals(randomStream(2), last.vector.length);
  const along = moved(scaled(last.vector, dot(last.vector, fixed)), dot(next.vector, fixed), next.vector);
  return kept.with(-1, { value: last.value, vector: scaled(along, 1 / lengthOf(along)) });
}

/** Those whose eigenvalues are largest in size, the largest first. `effort` is about how many vectors each will take. */
export function leadingEigenpairs(rows: readonly Float64Array[], count: number, effort = 2.7): Eigenpair[] {
  const size = rows.length;
  const random = randomStream(1);
  const block = blockFor(count);
  const basis: Float64Array[] = [];
  const images: Float64Array[] = [];
  let latest: Float64Array[] = [];
  for (let wanted = effort * count + 24; ; wanted *= 1.3) {
    while (basis.length < Math.min(wanted, size)) {
      const starts = range(block).map((i) => latest[i] ?? normals(random, size));
      const directions = directionsAfter(basis, starts).slice(0, size - basis.length);
      latest = directions.length > 0 ? weightedSums(directions, rows) : [];
      basis.push(...directions);
      images.push(...latest);
    }
    const projected = innerProducts(images, basis);
    const leading = eigenpairsOf(symmetricMatrix(basis.length, (i, j) => projected[i][j])).slice(
      0,
      count + 1,
    );
    const weights = leading.map(({ vector }) => vector);
    const vectors = weightedSums(weights, basis);
    const floor = TOLERANCE.largest * Math.abs(leading[0].value);
    const isAccurate = weightedSums(weights, images).every((image, i) => {
      const { value } = leading[i];
      return lengthOf(moved(image, -value, vectors[i])) <= TOLERANCE.own * Math.abs(value) + floor;
    });
    const pairs = leading.map(({ value }, i) => ({ value, vector: vectors[i] }));
    if (isAccurate || basis.length === size) return firstOf(pairs, count);
  }
}
