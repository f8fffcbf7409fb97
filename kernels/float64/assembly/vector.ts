// Strided vectors, with SIMD where both run through memory in the same direction.

/** a × b + c, with one rounding in the build for engines that have relaxed SIMD. */
export function multiplyAdd(a: v128, b: v128, c: v128): v128 {
  return ASC_FEATURE_RELAXED_SIMD ? f64x2.relaxed_madd(a, b, c) : f64x2.add(f64x2.mul(a, b), c);
}

/** c − a × b */
export function multiplySubtract(a: v128, b: v128, c: v128): v128 {
  return ASC_FEATURE_RELAXED_SIMD ? f64x2.relaxed_nmadd(a, b, c) : f64x2.sub(c, f64x2.mul(a, b));
}

export function sumOfPair(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

export function dot(n: i32, x: usize, xStride: i32, y: usize, yStride: i32): f64 {
  let sum = 0.0;
  if (n >= 8 && xStride == yStride && abs(xStride) == 8) {
    if (xStride < 0) {
      x -= (n - 1) * 8;
      y -= (n - 1) * 8;
      xStride = yStride = 8;
    }
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (; n >= 8; n -= 8, x += 64, y += 64) {
      s0 = multiplyAdd(v128.load(x), v128.load(y), s0);
      s1 = multiplyAdd(v128.load(x, 16), v128.load(y, 16), s1);
      s2 = multiplyAdd(v128.load(x, 32), v128.load(y, 32), s2);
      s3 = multiplyAdd(v128.load(x, 48), v128.load(y, 48), s3);
    }
    sum = sumOfPair(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  }
  for (; n > 0; n--, x += xStride, y += yStride) sum += load<f64>(x) * load<f64>(y);
  return sum;
}

/** y += factor × x */
export function addScaled(n: i32, factor: f64, x: usize, xStride: i32, y: usize, yStride: i32): void {
  if (n >= 4 && xStride == yStride && abs(xStride) == 8) {
    if (xStride < 0) {
      x -= (n - 1) * 8;
      y -= (n - 1) * 8;
      xStride = yStride = 8;
    }
    const pair = f64x2.splat(factor);
    for (; n >= 4; n -= 4, x += 32, y += 32) {
      v128.store(y, multiplyAdd(pair, v128.load(x), v128.load(y)));
      v128.store(y, multiplyAdd(pair, v128.load(x, 16), v128.load(y, 16)), 16);
    }
  }
  for (; n > 0; n--, x += xStride, y += yStride) store<f64>(y, load<f64>(y) + factor * load<f64>(x));
}

export function clear(n: i32, x: usize, stride: i32): void {
  if (stride == 8 && n >= 16) memory.fill(x, 0, n * 8);
  else for (; n > 0; n--, x += stride) store<f64>(x, 0);
}

export function assign(n: i32, x: usize, xStride: i32, y: usize, yStride: i32): void {
  if (xStride == 8 && yStride == 8 && n >= 16) memory.copy(y, x, n * 8);
  else for (; n > 0; n--, x += xStride, y += yStride) store<f64>(y, load<f64>(x));
}

export function addTo(x: usize, value: f64): void {
  store<f64>(x, load<f64>(x) + value);
}
