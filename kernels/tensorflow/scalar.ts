/** The scalar ops on whole tensors, whose axes of extent 1 broadcast. */
import { sizeOf } from '../memory.js';
import { isIn, SCALAR_OPS, type ScalarOp } from '../scalar/ops.js';
import type { Native, Tensor } from './native.js';

const DIRECT = {
  add: 'AddV2',
  sub: 'Sub',
  mul: 'Mul',
  scale: 'MulNoNan',
  div: 'RealDiv',
  neg: 'Neg',
  pow: 'Pow',
  max: 'Maximum',
  min: 'Minimum',
  abs: 'Abs',
  sign: 'Sign',
  floor: 'Floor',
  round: 'Rint',
  sqrt: 'Sqrt',
  exp: 'Exp',
  expm1: 'Expm1',
  log: 'Log',
  log1p: 'Log1p',
  sin: 'Sin',
  cos: 'Cos',
  atan2: 'Atan2',
  tanh: 'Tanh',
  asinh: 'Asinh',
  erf: 'Erf',
};

const PREDICATES = { less: 'Less', lessEqual: 'LessEqual', equal: 'Equal', isFinite: 'IsFinite' };

export function applyNatively(native: Native, op: ScalarOp, args: readonly Tensor[]): Tensor {
  const [x, y] = args;
  const run = (name: string, ...inputs: Tensor[]): Tensor => native.op(name, inputs);
  const number = (value: number): Tensor => native.doubles([value], []);
  const forPositive = (result: Tensor): Tensor =>
    run('SelectV2', run('Less', x, number(0)), number(NaN), result);
  if (isIn(DIRECT, op)) return run(DIRECT[op], ...args);
  if (isIn(PREDICATES, op)) return native.cast(run(PREDICATES[op], ...args), 'double');
  switch (op) {
    case 'barrier':
      return x;
    case 'select':
      // Often every proposal takes the same branch.
      if (x.elements.host?.every((condition, _, all) => condition === all[0]))
        return x.elements.host[0] === 0 ? args[2] : y;
      return run('SelectV2', native.cast(x, 'bool'), y, args[2]);
    case 'trunc':
      return run('Mul', run('Sign', x), run('Floor', run('Abs', x)));
    // TensorFlow's own versions of these two lose the tails.
    case 'sigmoid':
      return run('RealDiv', number(1), run('AddV2', number(1), run('Exp', run('Neg', x))));
    case 'softplus':
      return run('AddV2', run('Maximum', x, number(0)), run('Log1p', run('Exp', run('Neg', run('Abs', x)))));
    case 'lgamma':
      return forPositive(run('Lgamma', x));
    case 'polygamma':
      return forPositive(native.valuesOf(y)[0] === 0 ? run('Digamma', x) : run('Polygamma', y, x));
    case 'logNormalCdf':
    case 'mills':
    case 'exprel':
      // TensorFlow has no Mills ratio or exprel. A second argument is their order.
      return applyOnHost(native, op, y ? [x, number(native.valuesOf(y)[0])] : [x]);
  }
}

/** For arguments that have one shape, or one element. */
export function applyOnHost(native: Native, op: ScalarOp, args: readonly Tensor[]): Tensor {
  const { shape } = args.reduce((a, b) => (sizeOf(b.shape) > sizeOf(a.shape) ? b : a));
  const [a, b = a, c = a] = args.map((arg) => native.valuesOf(arg));
  const operator: (a: number, b: number, c: number) => number = SCALAR_OPS[op];
  const values = new Float64Array(sizeOf(shape));
  for (let i = 0; i < values.length; i++)
    values[i] = operator(a[i % a.length], b[i % b.length], c[i % c.length]);
  return native.doubles(values, shape);
}
