/**
 * eˣ written into the loop that needs it, with no branch. A call would cost as much again, as it spills every
 * register. The method and the tables are those of assembly/functions.ts.
 */
import { hostBuild } from '../builds.js';
import {
  EXP_HIGHEST,
  EXP_LOWEST,
  HALF,
  INVERSE_FACTORIALS,
  POWER_BITS,
  ROUNDER,
  STEP,
  STEPS_PER_UNIT,
} from '../table-layout.js';
import { get, i32, pair, set, TYPE, type Code, type FunctionBuilder, type ModuleBuilder } from './binary.js';

const multiplyAdd = (a: Code, b: Code, c: Code): Code =>
  hostBuild().isFused ? [a, b, c, pair.multiplyAdd] : [a, b, pair.mul, c, pair.add];

export function exponential(x: Code, builder: FunctionBuilder, module: ModuleBuilder): Code {
  const constant = (position: number): Code => [module.address('constants'), pair.loadTwice(8 * position)];
  const code: Code[] = [];
  const named = (value: Code): Code => {
    const local = builder.local(TYPE.v128);
    code.push([value, set(local)]);
    return get(local);
  };

  const clamped = named([x, constant(EXP_LOWEST), pair.atLeast, constant(EXP_HIGHEST), pair.atMost]);
  const rounded = named(multiplyAdd(clamped, constant(STEPS_PER_UNIT), constant(ROUNDER)));
  const stepsBack = named([constant(ROUNDER), rounded, pair.sub]);
  const r = named(
    multiplyAdd(stepsBack, constant(STEP + 1), multiplyAdd(stepsBack, constant(STEP), clamped)),
  );
  const r2 = named([r, r, pair.mul]);
  const terms = (first: number): Code => multiplyAdd(r, constant(first + 1), constant(first));
  const growth = multiplyAdd(
    r2,
    multiplyAdd(r2, terms(INVERSE_FACTORIALS + 2), terms(INVERSE_FACTORIALS)),
    r,
  );

  const entry = (lane: number): Code => [
    [rounded, pair.lowBits(lane), i32.constant(2 ** POWER_BITS - 1), i32.and],
    [i32.constant(8), i32.mul, module.address('powers'), i32.add],
  ];
  const table = named([entry(1), entry(0), pair.loadTwice(0), pair.loadSecond(0)]);
  const exponent = [rounded, i32.constant(POWER_BITS), pair.shiftRight, i32.constant(52), pair.shiftLeft];
  // Scaling last overflows just where it should, and makes nothing subnormal on the way.
  const result = [multiplyAdd(table, growth, table), constant(HALF), exponent, pair.addBits, pair.mul];
  return [code, result, x, constant(EXP_LOWEST), pair.less, pair.andNot];
}
