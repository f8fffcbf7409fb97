/** Roots, by Newton's method with halved steps. */
import type { Tensor } from '@tensorflow/tfjs';
import { frozen, solved, type Lanes } from '../../autodiff/solver.js';
import { gradient } from '../../autodiff/tape.js';
import { and, atMost, below, everywhere, is, not, or } from '../../laplace/method/logic.js';
import * as check from '../../support/checks.js';
import { guarded } from '../../trace/guards.js';
import { iterate } from '../../trace/iterate.js';
import { add, broadcast, div, fill, map, mul, reshape, select, sub } from '../../trace/primitives.js';
import { toTensor, type TensorLike } from '../define.js';
import { closureOver, solveAnywhere } from './calls.js';

type Equation = (x: Tensor) => Tensor;

const MOST_STEPS = 200;

/** Relative to the root. The steps that follow the loop square it thrice. */
const NEAR = { 32: 1e-4, 64: 1e-8 };

const NO_ROOT = `root found no root in ${MOST_STEPS} steps from its guess`;

const newtonStep = (f: Equation, x: Tensor): Tensor => div(f(x), gradient(f, x));

/**
 * A root with the implicit function theorem's derivatives. From the root itself, n of Newton's steps stay where they are, and
 * have its derivatives up to order 2ⁿ − 1.
 */
export function implicitly(f: Equation, found: Tensor): Tensor {
  let x = frozen(found);
  for (let step = 0; step < 3; step++) x = sub(x, newtonStep(f, x));
  return x;
}

/** The root, and whether there is none. */
function search(f: Equation, guess: Tensor, { count, precision }: Lanes): Tensor[] {
  const first = { x: frozen(guess), share: fill(1, [count]), isNear: fill(0, [count]), steps: fill(0, []) };
  const last = iterate(first, ({ x, share, steps }) => {
    const step = frozen(newtonStep(f, x));
    const scale = map('max', map('abs', x), mul(NEAR[precision], map('abs', guess)));
    const isNear = or(
      is(f(x), 0),
      and(map('isFinite', step), atMost(map('abs', step), mul(NEAR[precision], scale))),
    );
    const trial = sub(x, mul(share, step));
    const isBetter = and(
      not(isNear),
      map('isFinite', f(trial)),
      below(map('abs', f(trial)), map('abs', f(x))),
    );
    return {
      next: {
        x: select(isBetter, trial, x),
        share: select(isBetter, 1, mul(share, 0.5)),
        isNear,
        steps: add(steps, 1),
      },
      isDone: or(everywhere(isNear), atMost(MOST_STEPS, steps)),
    };
  });
  return [implicitly(f, last.x), not(last.isNear)];
}

/** The x near `guess` at which f(x) = 0, element by element. f's slope there must not be 0. */
export function root(f: (x: Tensor) => Tensor, guess: TensorLike): Tensor {
  check.callable('root: f', f);
  return solveAnywhere('root', () => {
    const start = toTensor('root: guess', guess);
    const { shape, closure } = closureOver('root: f', 1, start.shape, ([x]) => [
      toTensor('root: the result of f', f(x)),
    ]);
    const [found, hasFailed] = solved({
      shape,
      reads: [start, ...closure.captured],
      lengths: [1, 1],
      define: (lanes) =>
        search((x) => broadcast(closure.call([x], lanes.of)[0], x.shape), lanes.of(start), lanes),
    }).map((result) => reshape(result, shape));
    return guarded([found], below(0, hasFailed), NO_ROOT);
  })[0];
}
