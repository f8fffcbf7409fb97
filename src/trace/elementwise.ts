/** tfjs's elementwise kernels in terms of the primitives. */
import type { Tensor } from '@tensorflow/tfjs';
import type { ScalarOp } from '../../kernels/scalar/ops.js';
import { uniformValue } from '../graph/node.js';
import {
  add,
  broadcast,
  broadcastShape,
  div,
  map,
  mul,
  neg,
  select,
  sub,
  type Operand,
} from './primitives.js';
import { nodeOf } from './traced.js';

/** Takes the kernel's inputs in tfjs's order. */
type Rule = (inputs: Tensor[], attributes: Record<string, number>) => Tensor;

const primitive =
  (op: ScalarOp): Rule =>
  (inputs) =>
    map(op, ...inputs);

const not = (x: Operand): Tensor => sub(1, x);
const floorDiv = (a: Tensor, b: Tensor): Tensor => map('floor', div(a, b));
/** √(1 − x²), factored to keep its digits near ±1. */
const complement = (x: Tensor): Tensor => map('sqrt', mul(sub(1, x), add(1, x)));

const LARGEST_UNROLLED_POWER = 16;

/** Small whole powers become products, whose derivatives of every order are exact at zero. */
export function power(base: Tensor, exponent: Tensor): Tensor {
  const value = uniformValue(nodeOf(exponent));
  const x = broadcast(base, broadcastShape([base.shape, exponent.shape]));
  if (value === 0.5) return map('sqrt', x);
  if (value === undefined || !Number.isInteger(value) || Math.abs(value) > LARGEST_UNROLLED_POWER) {
    return map('pow', base, exponent);
  }
  const raise = (factor: Tensor, n: number): Tensor => {
    if (n <= 1) return n === 1 ? factor : broadcast(1, x.shape);
    const half = raise(factor, Math.floor(n / 2));
    return mul(mul(half, half), n % 2 === 1 ? factor : 1);
  };
  return raise(value < 0 ? div(1, x) : x, Math.abs(value));
}

/** The result has the dtype of the first input. */
export const ARITHMETIC: Record<string, Rule> = {
  Identity: ([x]) => x,
  Add: primitive('add'),
  AddN: (terms) => terms.reduce((total, term) => add(total, term)),
  Sub: primitive('sub'),
  Multiply: primitive('mul'),
  Neg: primitive('neg'),
  Abs: primitive('abs'),
  Sign: primitive('sign'),
  Maximum: primitive('max'),
  Minimum: primitive('min'),
  Floor: primitive('floor'),
  Ceil: ([x]) => neg(map('floor', neg(x))),
  Round: primitive('round'),
  FloorDiv: ([a, b]) => floorDiv(a, b),
  Mod: ([a, b]) => sub(a, mul(b, floorDiv(a, b))),
  Square: ([x]) => mul(x, x),
  SquaredDifference: ([a, b]) => {
    const difference = sub(a, b);
    return mul(difference, difference);
  },
  Pow: ([a, b]) => power(a, b),
  Relu: ([x]) => map('max', x, 0),
  Step: ([x], { alpha }) => select(map('less', 0, x), 1, alpha),
  ClipByValue: ([x], { clipValueMin, clipValueMax }) => map('min', map('max', x, clipValueMin), clipValueMax),
  ZerosLike: ([x]) => broadcast(0, x.shape),
  OnesLike: ([x]) => broadcast(1, x.shape),
};

/** The result is float32. */
export const REAL_FUNCTIONS: Record<string, Rule> = {
  RealDiv: primitive('div'),
  Reciprocal: ([x]) => div(1, x),
  Sqrt: primitive('sqrt'),
  Rsqrt: ([x]) => div(1, map('sqrt', x)),
  Exp: primitive('exp'),
  Expm1: primitive('expm1'),
  Log: primitive('log'),
  Log1p: primitive('log1p'),
  Sigmoid: primitive('sigmoid'),
  Softplus: primitive('softplus'),
  Erf: primitive('erf'),
  Sin: primitive('sin'),
  Cos: primitive('cos'),
  Tan: ([x]) => div(map('sin', x), map('cos', x)),
  Asin: ([x]) => map('atan2', x, complement(x)),
  Acos: ([x]) => map('atan2', complement(x), x),
  Atan: ([x]) => map('atan2', x, 1),
  Atan2: primitive('atan2'),
  Sinh: ([x]) => mul(0.5, sub(map('expm1', x), map('expm1', neg(x)))),
  Cosh: ([x]) => mul(0.5, add(map('exp', x), map('exp', neg(x)))),
  Tanh: primitive('tanh'),
  Asinh: primitive('asinh'),
  Acosh: ([x]) => map('asinh', mul(map('sqrt', sub(x, 1)), map('sqrt', add(x, 1)))),
  Atanh: ([x]) => mul(0.5, sub(map('log1p', x), map('log1p', neg(x)))),
};

/** The result is bool. */
export const PREDICATES: Record<string, Rule> = {
  Less: primitive('less'),
  LessEqual: primitive('lessEqual'),
  Greater: ([a, b]) => map('less', b, a),
  GreaterEqual: ([a, b]) => map('lessEqual', b, a),
  Equal: primitive('equal'),
  NotEqual: ([a, b]) => not(map('equal', a, b)),
  IsFinite: primitive('isFinite'),
  LogicalAnd: primitive('min'),
  LogicalOr: primitive('max'),
  LogicalNot: ([x]) => not(x),
};
