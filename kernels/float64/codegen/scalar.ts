/** The scalar ops on pairs of doubles. */
import type { ScalarOp } from '../../scalar/ops.js';
import { call, f64, pair, TYPE, type Code, type FunctionBuilder, type ModuleBuilder } from './binary.js';
import { exponential } from './exponential.js';

export const literal = (value: number): Code => [f64.constant(value), pair.splat];

const NATIVE = [
  'add',
  'sub',
  'mul',
  'div',
  'neg',
  'abs',
  'sqrt',
  'min',
  'max',
  'floor',
  'trunc',
  'round',
] as const;

/** Those that assembly/functions.ts has for pairs. The rest call JavaScript, a lane at a time. */
const VECTORISED: readonly ScalarOp[] = ['expm1', 'log', 'log1p', 'softplus', 'exprel', 'lgamma'];

const truth = (mask: Code): Code => [mask, literal(1), pair.and];
const isNonzero = (x: Code): Code => [x, literal(0), pair.notEqual];

function callOnPairs(name: string, args: readonly Code[], module: ModuleBuilder): Code {
  const types = args.map(() => TYPE.v128);
  return [args, call(module.imported('routines', `${name}Pair`, types, [TYPE.v128]))];
}

/** `literals` has the value of each argument that is one. */
export function applyToPairs(
  op: ScalarOp,
  args: readonly Code[],
  literals: readonly (number | undefined)[],
  builder: FunctionBuilder,
  module: ModuleBuilder,
): Code {
  const [a, b, c] = args;
  const native = NATIVE.find((name) => name === op);
  if (native) return [args, pair[native]];
  if (op === 'barrier') return a;
  if (op === 'exp') return exponential(a, builder, module);
  if (op === 'sigmoid')
    return [literal(1), literal(1), exponential([a, pair.neg], builder, module), pair.add, pair.div];
  if (op === 'less' || op === 'lessEqual' || op === 'equal') return truth([args, pair[op]]);
  if (op === 'isFinite') return truth([a, pair.abs, literal(Infinity), pair.less]);
  if (op === 'scale') return [args, pair.mul, isNonzero(b), pair.and];
  if (op === 'select') return [b, c, isNonzero(a), pair.choose];
  if (VECTORISED.includes(op)) return callOnPairs(op, args, module);
  if (op === 'polygamma' && literals[1] === 0) return callOnPairs('digamma', [a], module);
  const scalar = call(
    module.imported(
      'scalar',
      op,
      args.map(() => TYPE.f64),
      [TYPE.f64],
    ),
  );
  const onLane = (lane: number): Code => [args.map((arg) => [arg, pair.lane(lane)]), scalar];
  return [onLane(0), pair.splat, onLane(1), pair.replaceSecond];
}
