/**
 * Conjugate gradients on Bx = b, for all columns at once. The same steps solve (B + t)x = b for any t ≥ 0 (Jegerlehner 1996):
 * its residual is ζ times the plain one, and its step ρ times as long, where ρ is the ratio of one ζ to the last. Integrals
 * over t then give bᵀ log(B) b, which is Lanczos's quadrature with no eigenvalues to find, and B^−½ b.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { iterate } from '../../trace/iterate.js';
import { div, fill, fromValues, select } from '../../trace/primitives.js';
import { and, atMost, below, everywhere, is, not, or } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';

export interface Equations {
  readonly times: (x: Tensor) => Tensor;
  /** `[size, lanes]` */
  readonly b: Tensor;
  /** The squared residual at which a column is solved, from that of b. */
  readonly enough: (squares: Tensor) => Tensor;
  readonly mostSteps: number;
}

/** For each column: α, which is 0 once it has ended; β; α times the last β/α; the squared residual before, and the residual after. */
type Step = Tensors<'length' | 'turn' | 'lag' | 'squares' | 'residual' | 'isFirst'>;

/** Something that is carried along with the steps. */
interface Rider<Name extends string> {
  readonly first: Tensors<Name>;
  next(state: Tensors<Name>, step: Step): Tensors<Name>;
}

const squaresOf = (x: Tensor): Tensor => x.square().sum(0, true);

/** a / b, or 0 where it is not wanted. */
const ratioIf = (isWanted: Tensor, a: Tensor, b: Tensor): Tensor =>
  select(isWanted, a.div(select(isWanted, b, 1)), 0);

function solved<Name extends string>({ times, b, enough, mostSteps }: Equations, rider: Rider<Name>) {
  const squares = squaresOf(b);
  const goal = enough(squares);
  const zeros = squares.zerosLike();
  const own = {
    x: b.zerosLike(),
    r: b,
    p: b,
    squares,
    turnOverLength: zeros,
    isBent: zeros,
    steps: fill(0, []),
  };
  const last = iterate<keyof typeof own | Name>({ ...own, ...rider.first }, (state) => {
    const { x, r, p, steps } = state;
    const product = times(p);
    const curvature = p.mul(product).sum(0, true);
    const isOpen = and(below(goal, state.squares), not(state.isBent));
    const moves = and(isOpen, below(0, curvature));
    const bends = and(isOpen, not(moves));
    const length = ratioIf(moves, state.squares, curvature);
    const residual = r.sub(product.mul(length));
    const after = squaresOf(residual);
    const turn = ratioIf(moves, after, state.squares);
    const isFirst = is(steps, 0);
    const isBent = or(state.isBent, bends);
    const step = {
      length,
      turn,
      residual,
      isFirst,
      squares: state.squares,
      lag: state.turnOverLength.mul(length),
    };
    const next = {
      // Where B is not definite, the steps so far still climb. If there are none, b does.
      x: x.add(p.mul(length.add(and(bends, isFirst)))),
      r: residual,
      p: residual.add(p.mul(turn)),
      squares: after,
      turnOverLength: ratioIf(moves, turn, length),
      isBent,
      steps: steps.add(1),
      ...rider.next(state, step),
    };
    return {
      next,
      isDone: or(everywhere(or(isBent, not(below(goal, after)))), atMost(mostSteps, next.steps)),
    };
  });
  return {
    ...last,
    isDefinite: everywhere(not(last.isBent)),
    hasConverged: everywhere(atMost(last.squares, goal)),
  };
}

export const solution = (equations: Equations): Tensor =>
  solved(equations, { first: {}, next: () => ({}) }).x;

/** ρ, for shifts along the first axis. */
const ratioOf = (shifts: Tensor, last: Tensor, { length, lag }: Step): Tensor =>
  div(
    1,
    shifts
      .mul(length)
      .add(lag.mul(last.neg().add(1)))
      .add(1),
  );

/** e^u for whole u from `first` to `last`. The trapezoid rule in u then errs by e^(−2π²) in a log, and e^(−π²) in a root. */
const powers = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, i) => Math.exp(first + i));

const SHIFTS_OF_LOG = powers(-30, 10);

/**
 * With the solution, bᵀ log(B) b for each column. That is ∫ bᵀ((1 + t)⁻¹ − (B + t)⁻¹)b dt, in which the first step's part has a
 * closed form, and the others are positive and fall as t⁻³.
 */
export function withLogarithm(equations: Equations) {
  const shifts = fromValues(SHIFTS_OF_LOG, [SHIFTS_OF_LOG.length, 1]);
  const lanes = equations.b.shape[1] as number;
  const ones = fill(1, [shifts.size, lanes]);
  return solved(equations, {
    first: { zeta: ones, ratio: ones, logarithm: fill(0, [1, lanes]) },
    next({ zeta, ratio: last, logarithm }, step) {
      const { length, squares, isFirst } = step;
      const ratio = ratioOf(shifts, last, step);
      const integral = shifts.mul(ratio).mul(zeta.square()).sum(0, true).mul(length);
      const closed = select(below(0, length), length, 1).log();
      return {
        zeta: zeta.mul(ratio),
        ratio,
        logarithm: logarithm.sub(select(isFirst, closed, integral).mul(squares)),
      };
    },
  });
}

/** λ^−½ = (2/π) ∫ dt/(t² + λ). With its ends' tails in their weights, this rule is within 0.05% of that for λ from 1e-7 to 1. */
const NODES_OF_ROOT = powers(-11, 3);
const TAIL = 1 / (1 - Math.exp(-1));

/** B^−½ b */
export function inverseRoot(equations: Equations): Tensor {
  const { b } = equations;
  const count = NODES_OF_ROOT.length;
  const along = (values: number[]): Tensor => fromValues(values, [count, 1, 1]);
  const shifts = along(NODES_OF_ROOT.map((t) => t * t));
  const weights = along(
    NODES_OF_ROOT.map((t, i) => (2 / Math.PI) * t * (i === 0 || i === count - 1 ? TAIL : 1)),
  );
  const ones = fill(1, [count, 1, b.shape[1] as number]);
  const { total } = solved(equations, {
    first: { zeta: ones, ratio: ones, directions: b.broadcastTo([count, ...b.shape]), total: b.zerosLike() },
    next({ zeta: lastZeta, ratio: last, directions, total }, step) {
      const ratio = ratioOf(shifts, last, step);
      const zeta = lastZeta.mul(ratio);
      return {
        zeta,
        ratio,
        directions: step.residual.mul(zeta).add(directions.mul(ratio.square().mul(step.turn))),
        total: total.add(directions.mul(weights.mul(ratio).mul(step.length)).sum(0)),
      };
    },
  });
  return total;
}
