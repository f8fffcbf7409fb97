// The factorisations that pivot or rotate. Their matrices have contiguous rows.
import { addScaled, addTo, clear, dot } from './vector';

function swap(x: usize, y: usize): void {
  const value = load<f64>(x);
  store<f64>(x, load<f64>(y));
  store<f64>(y, value);
}

export function luPanel(count: i32, n: i32, first: i32, width: i32, a: usize, order: usize): void {
  const row = n * 8;
  for (; count > 0; count--, a += n * row, order += row + 8) {
    if (first == 0) for (let i = 0; i <= n; i++) store<f64>(order + i * 8, i < n ? f64(i) : 1);
    for (let j = first; j < first + width; j++) {
      const column = a + j * 8;
      let best = j;
      for (let i = j + 1; i < n; i++) {
        if (abs(load<f64>(column + i * row)) > abs(load<f64>(column + best * row))) best = i;
      }
      if (best != j) {
        for (let l = 0; l < row; l += 8) swap(a + j * row + l, a + best * row + l);
        swap(order + j * 8, order + best * 8);
        store<f64>(order + row, -load<f64>(order + row));
      }
      const pivot = load<f64>(column + j * row);
      for (let i = j + 1; i < n; i++) {
        const factor = pivot == 0 ? 0 : load<f64>(column + i * row) / pivot;
        store<f64>(column + i * row, factor);
        addScaled(first + width - j - 1, -factor, column + j * row + 8, 8, column + i * row + 8, 8);
      }
    }
  }
}

// prettier-ignore
export function pivotedPanel(
  count: i32, n: i32, first: i32, width: i32, epsilon: f64, residual: usize, root: usize, pivots: usize, remaining: usize,
): void {
  const row = n * 8;
  for (; count > 0; count--, residual += n * row, root += n * row, pivots += row, remaining += 2 * row) {
    const original = remaining + row;
    for (let i = 0; first == 0 && i < n; i++) {
      store<f64>(remaining + i * 8, load<f64>(residual + i * (row + 8)));
      store<f64>(original + i * 8, load<f64>(remaining + i * 8) > 0 ? load<f64>(remaining + i * 8) : 0);
    }
    for (let j = first; j < first + width; j++) {
      // After j updates, less than this share of a diagonal entry is rounding error.
      let largest = max(epsilon, f64.EPSILON) * (2 + sqrt(f64(j)));
      let best = -1;
      for (let i = 0; i < n; i++) {
        const scale = load<f64>(original + i * 8);
        if (scale > 0 && load<f64>(remaining + i * 8) > largest * scale) {
          largest = load<f64>(remaining + i * 8) / scale;
          best = i;
        }
      }
      clear(n, root + j * 8, row);
      const isSpent = best < 0;
      if (isSpent) for (best = 0; load<f64>(original + best * 8) < 0; ) best++;
      store<f64>(pivots + j * 8, f64(best));
      store<f64>(original + best * 8, -1);
      if (isSpent) continue;
      const pivot = sqrt(load<f64>(remaining + best * 8));
      store<f64>(root + best * row + j * 8, pivot);
      for (let i = 0; i < n; i++) {
        if (!(load<f64>(original + i * 8) > 0)) continue;
        const known = dot(j - first, root + i * row + first * 8, 8, root + best * row + first * 8, 8);
        const value = (load<f64>(residual + max(i, best) * row + min(i, best) * 8) - known) / pivot;
        store<f64>(root + i * row + j * 8, value);
        addTo(remaining + i * 8, -value * value);
      }
    }
  }
}

/** Rotates two rows until they are orthogonal. */
function orthogonalise(n: i32, p: usize, q: usize): void {
  const pp = dot(n, p, 8, p, 8);
  const pq = dot(n, p, 8, q, 8);
  if (!(abs(pq) > f64.EPSILON * pp)) return;
  const zeta = (dot(n, q, 8, q, 8) - pp) / (2 * pq);
  const tangent = copysign(1.0, zeta) / (abs(zeta) + sqrt(1 + zeta * zeta));
  const cosine = 1 / sqrt(1 + tangent * tangent);
  for (let l = 0; l < n * 8; l += 8) {
    const x = load<f64>(p + l);
    const y = load<f64>(q + l);
    store<f64>(p + l, cosine * (x - tangent * y));
    store<f64>(q + l, cosine * (y + tangent * x));
  }
}

/** Works on rows, which are contiguous, and transposes at the end. */
export function positiveRoot(count: i32, n: i32, sweeps: i32, a: usize): void {
  const row = n * 8;
  for (; count > 0; count--, a += n * row) {
    const shift = 1.25 * sqrt(dot(n * n, a, 8, a, 8));
    for (let i = 0; i < n; i++) addTo(a + i * (row + 8), shift);
    for (let sweep = 0; sweep < sweeps; sweep++) {
      for (let p = 0; p < n; p++) for (let q = p + 1; q < n; q++) orthogonalise(n, a + p * row, a + q * row);
    }
    for (let i = 0, p = a; i < n; i++, p += row) {
      const length = sqrt(dot(n, p, 8, p, 8));
      const scale = length > shift ? sqrt(length - shift) / length : 0;
      for (let l = 0; l < row; l += 8) store<f64>(p + l, scale * load<f64>(p + l));
    }
    for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) swap(a + i * row + j * 8, a + j * row + i * 8);
  }
}
