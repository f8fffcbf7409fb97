/** The gradients of the matrix ops that have them. */
import type { Tensor } from '@tensorflow/tfjs';
import type { MatrixAttributes } from '../../kernels/matrix/ops.js';
import type { OpName } from '../../kernels/sparse/ops.js';
import type { Operation } from '../graph/node.js';
import { isZeroAbove } from '../graph/triangle.js';
import {
  add,
  flip,
  lowerHalf,
  matMul,
  matrixOp,
  mul,
  neg,
  select,
  slice,
  type Pullbacks,
} from '../trace/primitives.js';
import { nodeOf } from '../trace/traced.js';

type Rule = (args: readonly Tensor[], y: Tensor, attributes: MatrixAttributes) => Pullbacks;

/** A product that is always symmetric cannot tell its cotangent from this triangle, which halves the work. */
function folded(dy: Tensor): Tensor {
  return isZeroAbove(nodeOf(dy)) ? dy : mul(add(dy, flip(dy)), lowerHalf(dy.shape[1] as number));
}

/** XYᵀ. That of two columns is elementwise, and so fuses with what reads it. */
const outer = (x: Tensor, y: Tensor): Tensor => (x.shape[2] === 1 ? mul(x, flip(y)) : matMul(x, flip(y)));

const RULES: Partial<Record<OpName, Rule>> = {
  MatMul([a, b], _, { symmetric }) {
    if (!symmetric) return [(dy) => matMul(dy, flip(b)), (dy) => matMul(flip(a), dy)];
    return [
      (dy) => flip(matrixOp('MatMul', [b, folded(dy)], { triangular: true })[0]),
      (dy) => matMul(flip(a), flip(folded(dy))),
    ];
  },

  // The factor only stands for A, which takes the whole gradient.
  PositiveSolve([a, factor], y) {
    const solved = (dy: Tensor): Tensor => matrixOp('PositiveSolve', [a, factor, dy])[0];
    return [(dy) => outer(neg(solved(dy)), y), undefined, solved];
  },

  // An entry on the diagonal is a square, and so counts twice.
  SparseGram: ([starts, pairs, rows, diagonal], _, { blocks }) => [
    undefined,
    undefined,
    (dy) => matrixOp('SelectedProduct', [starts, pairs, rows, mul(dy, add(diagonal, 1))], { blocks })[0],
  ],

  // The first pairs are each point with itself, which the variances stand for.
  Conditionals([starts, pairs, covariances, variances, diagonal], _, attributes) {
    const inPairs = (dy: Tensor): Tensor =>
      matrixOp('ConditionalsPullback', [starts, pairs, covariances, variances, dy], attributes)[0];
    return [
      undefined,
      undefined,
      (dy) => select(diagonal, 0, inPairs(dy)),
      (dy) => slice(inPairs(dy), 2, 0, variances.size),
    ];
  },
};

export function matrixRules(
  { name, attributes }: Operation & { kind: 'matrix' },
  args: readonly Tensor[],
  y: Tensor,
): Pullbacks {
  const refuse = (): never => {
    throw new Error(`${name} has no gradient.`);
  };
  return RULES[name]?.(args, y, attributes) ?? args.map(() => refuse);
}
