/** The leading eigenvectors of a large symmetric matrix, by Lanczos's method in blocks. */
import { normals, randomStream } from '../support/random.js';
import { eigenpairsOf, symmetricMatrix, type Eigenpair } from './symmetric.js';
import { combined, dot, moved, scaled } from './vectors.js';

/** One start finds only one vector for each eigenvalue, and the symmetries of a regular grid give them in pairs. */
const BLOCK = 2;

/** What a pair may miss its equation by, as shares of its own eigenvalue and of the largest. */
const TOLERANCE = { own: 1e-6, largest: 1e-13 };

const lengthOf = (x: Float64Array): number => Math.sqrt(dot(x, x));

/** The unit vector along what is left of x. A second pass restores the digits that the first lost. */
function directionAfter(basis: readonly Float64Array[], x: Float64Array): Float64Array {
  let rest = x;
  for (let pass = 0; pass < 2; pass++) {
    const shares = basis.map((each) => -dot(each, rest));
    rest = combined(rest, basis, shares);
    rest = scaled(rest, 1 / lengthOf(rest));
  }
  return rest;
}

/** Those whose eigenvalues are largest in size, the largest first. */
export function leadingEigenpairs(rows: readonly Float64Array[], count: number): Eigenpair[] {
  const size = rows.length;
  const random = randomStream(1);
  const origin = new Float64Array(size);
  const basis: Float64Array[] = [];
  const images: Float64Array[] = [];
  for (let wanted = 2 * count + 10; ; wanted = Math.ceil(1.3 * wanted)) {
    while (basis.length < Math.min(wanted, size)) {
      const next = directionAfter(basis, images.at(-BLOCK) ?? normals(random, size));
      // Nothing may be left, once the basis holds a whole invariant subspace.
      const isSound = basis.every((each) => Math.abs(dot(each, next)) < 1e-10);
      const vector = isSound ? next : directionAfter(basis, normals(random, size));
      basis.push(vector);
      images.push(Float64Array.from(rows, (row) => dot(row, vector)));
    }
    const projected = symmetricMatrix(basis.length, (i, j) => dot(basis[j], images[i]));
    const pairs = eigenpairsOf(projected)
      .slice(0, count)
      .map(({ value, vector: weights }) => {
        const vector = combined(origin, basis, weights);
        return { value, vector, miss: lengthOf(moved(combined(origin, images, weights), -value, vector)) };
      });
    const floor = TOLERANCE.largest * Math.abs(pairs[0].value);
    const isAccurate = pairs.every(({ value, miss }) => miss <= TOLERANCE.own * Math.abs(value) + floor);
    if (isAccurate || basis.length === size) return pairs;
  }
}
