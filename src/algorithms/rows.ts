/** Orthogonalising the rows of a small matrix, while some companions undergo the same steps. */
import { dot, moved } from './vectors.js';

/** `image` is what must become orthogonal. `source` is any vector of which it is a linear function. */
export interface Row {
  readonly image: Float64Array;
  readonly source: Float64Array;
}

/** A row with less than this share of its length left is a combination of the others. */
const DEPENDENT = 1e-7;

const plus = (a: Row, factor: number, b: Row): Row => ({
  image: moved(a.image, factor, b.image),
  source: moved(a.source, factor, b.source),
});

/** What is left of a row after some orthogonal ones. */
export const residualOf = (row: Row, orthogonal: readonly Row[]): Row =>
  orthogonal.reduce(
    (rest, each) => plus(rest, -dot(rest.image, each.image) / dot(each.image, each.image), each),
    row,
  );

/** By Gram and Schmidt, without the rows that add nothing. */
export function orthogonalised(rows: readonly Row[]): Row[] {
  const kept: Row[] = [];
  for (const row of rows) {
    const rest = residualOf(row, kept);
    if (dot(rest.image, rest.image) > DEPENDENT ** 2 * dot(row.image, row.image)) kept.push(rest);
  }
  return kept;
}

/** Rows count as orthogonal when their cosine is below this. */
const COSINE = 1e-9;
const MOST_SWEEPS = 30;

/** In place. */
function rotate(a: Float64Array, b: Float64Array, angle: number): void {
  const cosine = Math.cos(angle);
  const sine = Math.sin(angle);
  for (let k = 0; k < a.length; k++) {
    const first = a[k];
    a[k] = cosine * first + sine * b[k];
    b[k] = cosine * b[k] - sine * first;
  }
}

/** The rows rotated until they are orthogonal, by Jacobi's method. The rotation holds the eigenvectors of their products. */
export function principalRows(given: readonly Row[]): Row[] {
  const rows = given.map(({ image, source }) => ({ image: image.slice(), source: source.slice() }));
  for (let sweep = 0, isRotating = true; isRotating && sweep < MOST_SWEEPS; sweep++) {
    isRotating = false;
    for (let i = 1; i < rows.length; i++)
      for (let j = 0; j < i; j++) {
        const a = rows[i];
        const b = rows[j];
        const first = dot(a.image, a.image);
        const second = dot(b.image, b.image);
        const product = dot(a.image, b.image);
        if (!(Math.abs(product) > COSINE * Math.sqrt(first * second))) continue;
        const angle = Math.atan((2 * product) / (first - second)) / 2;
        rotate(a.image, b.image, angle);
        rotate(a.source, b.source, angle);
        isRotating = true;
      }
  }
  return rows;
}
