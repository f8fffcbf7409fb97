// Tables of integers, and the short vectors that sparse matrices are made of.
import { addScaled, addTo, dot } from './vector';

export function integerAt(integers: usize, i: i32): i32 {
  return load<i32>(integers + (usize(i) << 2));
}

export function at(doubles: usize, i: i32): usize {
  return doubles + (usize(i) << 3);
}

export function shortDot(n: i32, x: usize, y: usize): f64 {
  if (n >= 8) return dot(n, x, 8, y, 8);
  let sum = 0.0;
  for (const end = at(x, n); x < end; x += 8, y += 8) sum += load<f64>(x) * load<f64>(y);
  return sum;
}

export function addShort(n: i32, factor: f64, x: usize, y: usize): void {
  if (n >= 8) addScaled(n, factor, x, 8, y, 8);
  else for (const end = at(x, n); x < end; x += 8, y += 8) addTo(y, factor * load<f64>(x));
}
