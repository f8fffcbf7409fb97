// Vecchia's conditionals, one set of points at a time: see ../../sparse/routines.ts.
import { choleskyTile, factorSmall } from './cholesky';
import { at, integerAt } from './short';
import { DEPTH } from './tile';
import { addScaled, addTo, assign, clear, dot } from './vector';

/** Gathers a set's covariance into `l` and factorises it. Returns whether it is positive definite. */
function factorise(k: i32, positions: usize, covariances: usize, variances: usize, l: usize): bool {
  for (let a = 0; a < k; a++) {
    for (let b = 0; b <= a; b++, positions += 4)
      store<f64>(at(l, a * k + b), load<f64>(at(b < a ? covariances : variances, load<i32>(positions))));
  }
  if (k <= DEPTH) choleskyTile(1, k, l, 0, 8 * k);
  else factorSmall(k, l, 8 * k, 8);
  for (let a = 0; a < k; a++) if (!(load<f64>(at(l, a * k + a)) > 0)) return false;
  return true;
}

/** x = L⁻¹x */
function solveForward(k: i32, l: usize, x: usize): void {
  for (let a = 0; a < k; a++, l = at(l, k))
    store<f64>(at(x, a), (load<f64>(at(x, a)) - dot(a, l, 8, x, 8)) / load<f64>(at(l, a)));
}

/** x = L⁻ᵀx */
function solveBackward(k: i32, l: usize, x: usize): void {
  for (let a = k - 1; a >= 0; a--) {
    const value = load<f64>(at(x, a)) / load<f64>(at(l, a * k + a));
    store<f64>(at(x, a), value);
    addScaled(a, -value, at(l, a * k), 8, x, 8);
  }
}

/** Writes a set's row into `c`, and leaves its factor in `l`. */
function rowOf(k: i32, positions: usize, covariances: usize, variances: usize, l: usize, c: usize): void {
  const isDefinite = factorise(k, positions, covariances, variances, l);
  clear(k, c, 8);
  store<f64>(at(c, k - 1), isDefinite ? 1 : -1);
  if (isDefinite) solveBackward(k, l, c);
}

// prettier-ignore
export function conditionals(
  count: i32, starts: usize, positions: usize, covariances: usize, variances: usize, rows: usize, work: usize,
): void {
  for (let set = 0; set < count; set++) {
    const first = integerAt(starts, set);
    const k = integerAt(starts, set + 1) - first;
    rowOf(k, positions, covariances, variances, work, at(rows, first));
    positions += 2 * k * (k + 1);
  }
}

/** dc = c(cᵀ dK c)/2 − K⁻¹ dK c, so K's cotangent is tcᵀ, with t = (c̄ᵀc)c/2 − K⁻¹c̄. */
// prettier-ignore
export function pullConditionals(
  count: i32, starts: usize, positions: usize, covariances: usize, variances: usize, rows: usize, work: usize, slopes: usize,
): void {
  for (let set = 0; set < count; set++) {
    const first = integerAt(starts, set);
    const k = integerAt(starts, set + 1) - first;
    const c = at(work, k * k);
    const minusT = at(c, k);
    rowOf(k, positions, covariances, variances, work, c);
    assign(k, at(rows, first), 8, minusT, 8);
    const along = dot(k, minusT, 8, c, 8);
    solveForward(k, work, minusT);
    solveBackward(k, work, minusT);
    addScaled(k, -0.5 * along, c, 8, minusT, 8);
    for (let a = 0; a < k; a++) {
      const ta = -load<f64>(at(minusT, a));
      const ca = load<f64>(at(c, a));
      for (let b = 0; b < a; b++, positions += 4)
        addTo(at(slopes, load<i32>(positions)), ta * load<f64>(at(c, b)) - ca * load<f64>(at(minusT, b)));
      addTo(at(slopes, load<i32>(positions)), ta * ca);
      positions += 4;
    }
  }
}
