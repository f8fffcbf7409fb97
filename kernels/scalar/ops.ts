/** The scalar operations that fused loops are made of, with their meaning in double precision. */
import * as special from './special.js';

/** Truth values are 0 and 1, and integers are held as reals. */
export const SCALAR_OPS = {
  /** The identity. No derivative passes it, and nothing is simplified across it. */
  barrier: (x) => x,
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  /** a × b, but 0 wherever b is 0, even if a is not finite. */
  scale: (a, b) => (b === 0 ? 0 : a * b),
  div: (a, b) => a / b,
  neg: (x) => -x,
  less: (a, b) => (a < b ? 1 : 0),
  lessEqual: (a, b) => (a <= b ? 1 : 0),
  equal: (a, b) => (a === b ? 1 : 0),
  isFinite: (x) => (x - x === 0 ? 1 : 0),
  select: (condition, a, b) => (condition !== 0 ? a : b),
  max: (a, b) => Math.max(a, b),
  min: (a, b) => Math.min(a, b),
  pow: Math.pow,
  abs: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  trunc: Math.trunc,
  round: special.roundToEven,
  sqrt: Math.sqrt,
  exp: Math.exp,
  expm1: Math.expm1,
  log: Math.log,
  log1p: Math.log1p,
  sin: Math.sin,
  cos: Math.cos,
  atan2: Math.atan2,
  tanh: Math.tanh,
  asinh: Math.asinh,
  sigmoid: special.sigmoid,
  softplus: special.softplus,
  erf: special.erf,
  lgamma: special.lgamma,
  polygamma: special.polygamma,
  logNormalCdf: special.logNormalCdf,
  mills: special.mills,
  exprel: special.exprel,
} satisfies Record<string, (a: number, b: number, c: number) => number>;

export type ScalarOp = keyof typeof SCALAR_OPS;

/** Narrows an op to those of a table, so that the compiler knows which are still without a rule. */
export const isIn = <Table extends object>(table: Table, op: ScalarOp): op is ScalarOp & keyof Table =>
  op in table;
