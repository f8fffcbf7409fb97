/**
 * The scalar ops in WGSL. WGSL's own log, sin and atan2 promise little relative accuracy, and its functions are
 * undefined outside their domains, so these keep every built-in within its domain and test values by their bits.
 */
import { isIn, type ScalarOp } from '../../scalar/ops.js';

/** Each op that is not one of `OPERATORS` must be here. */
const FUNCTIONS: Record<`${Exclude<ScalarOp, keyof typeof OPERATORS>}_`, string> & Record<string, string> = {
  nan_: `() -> f32 { return bitcast<f32>(run.infinity | 0x400000u); }`,
  infinity_: `() -> f32 { return bitcast<f32>(run.infinity); }`,
  finite_: `(x: f32) -> bool { return (bitcast<u32>(x) & 0x7fffffffu) < 0x7f800000u; }`,
  isNan_: `(x: f32) -> bool { return (bitcast<u32>(x) & 0x7fffffffu) > 0x7f800000u; }`,
  sqrt_: `(x: f32) -> f32 { return select(select(x, sqrt(abs(x)), finite_(x)), nan_(), x < 0.0); }`,
  exp_: `(x: f32) -> f32 {
    let y = select(select(exp(clamp(x, -87.0, 88.0)), 0.0, x < -87.0), infinity_(), x > 88.0);
    return select(y, x, isNan_(x));
  }`,
  expm1_: `(x: f32) -> f32 {
    var series = 1.0;
    for (var k = 10.0; k > 1.0; k -= 1.0) { series = 1.0 + series * x / k; }
    return select(exp_(x) - 1.0, x * series, abs(x) < 0.7);
  }`,
  exprel_: `(x: f32, order: f32) -> f32 {
    var value = 0.0;
    if (abs(x) < 2.0) {
      for (var j = 14.0; j >= 0.0; j -= 1.0) { value = 1.0 / (j + order + 1.0) + value * x / (j + 1.0); }
      return value;
    }
    value = (exp_(x) - 1.0) / x;
    for (var k = 1.0; k <= order; k += 1.0) { value = (exp_(x) - k * value) / x; }
    return value;
  }`,
  // log((1 + s) / (1 − s)) for |s| ≤ 1/3
  logRatio_: `(s: f32) -> f32 {
    let z = s * s;
    return 2.0 * s * (1.0 + z * (1.0 / 3.0 + z * (0.2 + z * (1.0 / 7.0 + z * (1.0 / 9.0 + z * (1.0 / 11.0 + z / 12.0))))));
  }`,
  log_: `(x: f32) -> f32 {
    let y = select(log(max(x, 1.2e-38)), logRatio_((x - 1.0) / (x + 1.0)), x >= 0.5 && x <= 2.0);
    return select(select(select(x, y, finite_(x)), -infinity_(), x == 0.0), nan_(), x < 0.0);
  }`,
  log1p_: `(x: f32) -> f32 { return select(log_(1.0 + x), logRatio_(x / (2.0 + x)), x >= -0.5 && x <= 1.0); }`,
  pow_: `(a: f32, b: f32) -> f32 {
    let size = select(exp_(b * log_(abs(a))), select(infinity_(), 0.0, b > 0.0), a == 0.0);
    let ofNegative = select(nan_(), select(size, -size, fract(0.5 * b) != 0.0), floor(b) == b);
    return select(select(size, ofNegative, a < 0.0), 1.0, b == 0.0);
  }`,
  // sin(x + quarters × π/2), with π/2 in three parts whose first two multiply exactly
  sine_: `(x: f32, quarters: i32) -> f32 {
    let turns = round(x * 0.63661977236);
    let r = ((x - turns * 1.5703125) - turns * 4.837512969970703e-4) - turns * 7.549789954891882e-8;
    let z = r * r;
    let sine = r * (1.0 - z / 6.0 * (1.0 - z / 20.0 * (1.0 - z / 42.0 * (1.0 - z / 72.0))));
    let cosine = 1.0 - z / 2.0 * (1.0 - z / 12.0 * (1.0 - z / 30.0 * (1.0 - z / 56.0 * (1.0 - z / 90.0))));
    let quadrant = i32(turns) + quarters;
    let y = select(sine, cosine, (quadrant & 1) != 0);
    return select(y, -y, (quadrant & 2) != 0);
  }`,
  sin_: `(x: f32) -> f32 { return sine_(x, 0); }`,
  cos_: `(x: f32) -> f32 { return sine_(x, 1); }`,
  // A guess within 0.005 in the first octant, then a correction whose error is the cube of that.
  atan2_: `(y: f32, x: f32) -> f32 {
    let z = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), 1.2e-38);
    var angle = z / (1.0 + 0.28 * z * z);
    angle += (z * cos_(angle) - sin_(angle)) / (cos_(angle) + z * sin_(angle));
    angle = select(angle, 1.57079632679 - angle, abs(y) > abs(x));
    angle = select(angle, 3.14159265359 - angle, x < 0.0);
    return select(angle, -angle, y < 0.0);
  }`,
  tanh_: `(x: f32) -> f32 { let e = expm1_(-2.0 * abs(x)); return -sign(x) * e / (e + 2.0); }`,
  asinh_: `(x: f32) -> f32 {
    let a = min(abs(x), 1e9);
    return sign(x) * select(log1p_(a + a * a / (1.0 + sqrt(1.0 + a * a))), log_(2.0 * abs(x)), a >= 1e9);
  }`,
  sigmoid_: `(x: f32) -> f32 { let e = exp_(-abs(x)); return select(e, 1.0, x >= 0.0) / (1.0 + e); }`,
  softplus_: `(x: f32) -> f32 { return max(x, 0.0) + log1p_(exp_(-abs(x))); }`,
  lgamma_: `(x: f32) -> f32 {
    var z = x;
    var product = 1.0;
    for (var j = 0; j < 5 && z < 5.0; j++) { product *= z; z += 1.0; }
    let series = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * z * z)) / (z * z)) / z;
    return select((z - 0.5) * log_(z) - z + 0.9189385332 + series - log_(product), nan_(), x < 0.0);
  }`,
  polygamma_: `(x: f32, order: f32) -> f32 {
    var z = x;
    var sum = 0.0;
    for (var j = 0; j < 8 && z < 8.0; j++) { sum += pow_(z, -order - 1.0); z += 1.0; }
    let power = pow_(z, -order);
    let first = (order + 1.0) * power / (2.0 * z * z);
    let second = first * (order + 2.0) * (order + 3.0) / (12.0 * z * z);
    let third = second * (order + 4.0) * (order + 5.0) / (30.0 * z * z);
    sum += select(power / max(order, 1.0), -log_(z), order == 0.0) + power / (2.0 * z);
    sum += first / 6.0 - second / 30.0 + third / 42.0;
    for (var k = 2.0; k <= order; k += 1.0) { sum *= k; }
    return select(select(sum, -sum, fract(0.5 * order) == 0.0), nan_(), x <= 0.0);
  }`,
  normalDensity_: `(x: f32) -> f32 { return 0.3989422804 * exp_(-0.5 * x * x); }`,
  // Φ(x) − ½ for |x| ≤ 1.5
  centralMass_: `(x: f32) -> f32 {
    var series = 1.0;
    for (var j = 25.0; j > 1.0; j -= 2.0) { series = 1.0 + series * x * x / j; }
    return x * series * normalDensity_(x);
  }`,
  // For z ≥ 1
  continuedFraction_: `(z: f32, order: f32) -> f32 {
    var tail = 0.0;
    for (var k = 24.0 + ceil(80.0 / (z * z)); k >= max(order, 1.0); k -= 1.0) { tail = k / (z + tail); }
    return select(tail, z + tail, order == 0.0);
  }`,
  upperTail_: `(z: f32) -> f32 { return normalDensity_(z) / continuedFraction_(z, 0.0); }`,
  mills_: `(x: f32, order: f32) -> f32 {
    if (x < -1.0) { return continuedFraction_(-x, order); }
    var value = normalDensity_(x) / select(0.5 + centralMass_(x), 1.0 - upperTail_(max(x, 1.5)), x > 1.5);
    for (var k = 0.0; k < order; k += 1.0) { value = x + select(k / value, value, k == 0.0); }
    return value;
  }`,
  logNormalCdf_: `(x: f32) -> f32 {
    if (x < -1.5) { return -0.5 * x * x - 0.9189385332 - log_(continuedFraction_(-x, 0.0)); }
    return select(log_(0.5 + centralMass_(x)), log1p_(-upperTail_(max(x, 1.5))), x > 1.5);
  }`,
  erf_: `(x: f32) -> f32 {
    let z = abs(x) * 1.41421356237;
    return sign(x) * select(2.0 * centralMass_(z), 1.0 - 2.0 * upperTail_(max(z, 1.5)), z > 1.5);
  }`,
};

type Operator = (a: string, b: string, c: string) => string;

const OPERATORS = {
  barrier: (x) => x,
  add: (a, b) => `${a} + ${b}`,
  sub: (a, b) => `${a} - ${b}`,
  mul: (a, b) => `${a} * ${b}`,
  scale: (a, b) => `select(${a} * ${b}, 0.0, ${b} == 0.0)`,
  div: (a, b) => `${a} / ${b}`,
  neg: (x) => `-${x}`,
  less: (a, b) => `f32(${a} < ${b})`,
  lessEqual: (a, b) => `f32(${a} <= ${b})`,
  equal: (a, b) => `f32(${a} == ${b})`,
  isFinite: (x) => `f32(finite_(${x}))`,
  select: (condition, a, b) => `select(${b}, ${a}, ${condition} != 0.0)`,
  max: (a, b) => `max(${a}, ${b})`,
  min: (a, b) => `min(${a}, ${b})`,
  abs: (x) => `abs(${x})`,
  sign: (x) => `sign(${x})`,
  floor: (x) => `floor(${x})`,
  trunc: (x) => `trunc(${x})`,
  round: (x) => `round(${x})`,
} satisfies Record<string, Operator>;

export function applyInWgsl(op: ScalarOp, args: readonly string[]): string {
  if (!isIn(OPERATORS, op)) return `${op}_(${args.join(', ')})`;
  const operator: Operator = OPERATORS[op];
  return operator(args[0], args[1], args[2]);
}

export function literalInWgsl(value: number): string {
  const single = Math.fround(value);
  if (Number.isNaN(single)) return 'nan_()';
  if (!Number.isFinite(single)) return single > 0 ? 'infinity_()' : '-infinity_()';
  return `f32(${single.toExponential()})`;
}

/** The definitions of the functions that `code` calls, directly or not. */
export function definitionsFor(code: string): string {
  const called = (text: string): string[] => text.match(/\b\w+_(?=\()/g) ?? [];
  const needed = new Set(called(code));
  for (const name of needed) for (const callee of called(FUNCTIONS[name])) needed.add(callee);
  return [...needed].map((name) => `fn ${name}${FUNCTIONS[name]}`).join('\n');
}
