// y += sign × Ax, four rows or four columns at a time, so that the vector is read a quarter as often.
import { addScaled, addTo, dot, multiplyAdd, sumOfPair } from './vector';

/** For an m × k matrix whose rows lie along memory. */
// prettier-ignore
export function addRows(
  m: i32, k: i32, sign: f64, a: usize, aRow: i32, aColumn: i32, x: usize, xStride: i32, y: usize, yStride: i32,
): void {
  if (k >= 4 && aColumn == 8 && xStride == 8) {
    const paired = (k & ~1) * 8;
    for (; m >= 4; m -= 4, a += 4 * aRow, y += 4 * yStride) {
      const a1 = a + aRow;
      const a2 = a1 + aRow;
      const a3 = a2 + aRow;
      let s0 = f64x2.splat(0);
      let s1 = s0, s2 = s0, s3 = s0;
      for (let l = 0; l < paired; l += 16) {
        const pair = v128.load(x + l);
        s0 = multiplyAdd(v128.load(a + l), pair, s0);
        s1 = multiplyAdd(v128.load(a1 + l), pair, s1);
        s2 = multiplyAdd(v128.load(a2 + l), pair, s2);
        s3 = multiplyAdd(v128.load(a3 + l), pair, s3);
      }
      if (k & 1) {
        const last = v128.load64_zero(x + paired);
        s0 = multiplyAdd(v128.load64_zero(a + paired), last, s0);
        s1 = multiplyAdd(v128.load64_zero(a1 + paired), last, s1);
        s2 = multiplyAdd(v128.load64_zero(a2 + paired), last, s2);
        s3 = multiplyAdd(v128.load64_zero(a3 + paired), last, s3);
      }
      addTo(y, sign * sumOfPair(s0));
      addTo(y + yStride, sign * sumOfPair(s1));
      addTo(y + 2 * yStride, sign * sumOfPair(s2));
      addTo(y + 3 * yStride, sign * sumOfPair(s3));
    }
  }
  for (; m > 0; m--, a += aRow, y += yStride) addTo(y, sign * dot(k, a, aColumn, x, xStride));
}

/** For an m × k matrix whose columns lie along memory, forwards or backwards. */
// prettier-ignore
export function addColumns(
  m: i32, k: i32, sign: f64, a: usize, aRow: i32, aColumn: i32, x: usize, xStride: i32, y: usize, yStride: i32,
): void {
  if (aRow == -8 && yStride == -8) {
    a -= (m - 1) * 8;
    y -= (m - 1) * 8;
    aRow = yStride = 8;
  }
  if (aRow == 8 && yStride == 8) {
    const paired = (m & ~1) * 8;
    for (; k >= 4; k -= 4, a += 4 * aColumn, x += 4 * xStride) {
      const a1 = a + aColumn;
      const a2 = a1 + aColumn;
      const a3 = a2 + aColumn;
      const x0 = f64x2.splat(sign * load<f64>(x));
      const x1 = f64x2.splat(sign * load<f64>(x + xStride));
      const x2 = f64x2.splat(sign * load<f64>(x + 2 * xStride));
      const x3 = f64x2.splat(sign * load<f64>(x + 3 * xStride));
      for (let i = 0; i < paired; i += 16) {
        const sum = multiplyAdd(v128.load(a1 + i), x1, multiplyAdd(v128.load(a + i), x0, v128.load(y + i)));
        v128.store(y + i, multiplyAdd(v128.load(a3 + i), x3, multiplyAdd(v128.load(a2 + i), x2, sum)));
      }
      if (m & 1) addTo(y + paired, sign * dot(4, a + paired, aColumn, x, xStride));
    }
  }
  for (; k > 0; k--, a += aColumn, x += xStride) addScaled(m, sign * load<f64>(x), a, aRow, y, yStride);
}
