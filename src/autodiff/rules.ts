/** The gradient of each primitive, in primitives, so that it can be differentiated again. */
import type { Tensor } from '@tensorflow/tfjs';
import type { ScalarOp } from '../../kernels/scalar/ops.js';
import { NEW_AXIS, type Node, type Operation } from '../graph/node.js';
import { power } from '../trace/elementwise.js';
import {
  add,
  div,
  emit,
  gather,
  map,
  mul,
  neg,
  reduce,
  reshape,
  scatter,
  select,
  sub,
  transpose,
  view,
  type Pullbacks,
} from '../trace/primitives.js';
import { nodeOf, Traced } from '../trace/traced.js';
import { matrixRules } from './matrix-rules.js';

/** Where a cotangent is not forced to zero by a `where`. */
const supports = new WeakMap<Node, Node>();

/**
 * A branch that was not taken may have a NaN derivative, and 0 × NaN is NaN. So the mask travels with the
 * cotangent through elementwise ops, and is applied again after each.
 */
function masked(condition: Tensor, cotangent: Tensor): Tensor {
  const result = select(condition, cotangent, 0);
  if (result.node.kind === 'map' && result.node.args[0] === nodeOf(condition))
    supports.set(result.node, nodeOf(condition));
  return result;
}

function supportOf(node: Node, depth = 8): Tensor | undefined {
  const known = supports.get(node);
  if (known) return new Traced(known);
  if (depth === 0 || node.kind !== 'map' || node.op !== 'add') return undefined;
  // The tape has summed cotangents.
  const a = supportOf(node.args[0], depth - 1);
  const b = a && supportOf(node.args[1], depth - 1);
  return a && b && map('max', a, b);
}

function branch(condition: Tensor, cotangent: Tensor): Tensor {
  const support = supportOf(nodeOf(cotangent));
  return masked(support ? map('min', condition, support) : condition, cotangent);
}

const isConstant = (x: Tensor): boolean => nodeOf(x).isConstant;

/** A data value of zero, or the zero of a square, passes no gradient on, even under a root's infinite slope. */
const timesOther = (dy: Tensor, other: Tensor, self: Tensor): Tensor =>
  map(isConstant(other) || nodeOf(other) === nodeOf(self) ? 'scale' : 'mul', dy, other);

const share = (first: Tensor): Pullbacks => [(dy) => select(first, dy, 0), (dy) => select(first, 0, dy)];

/** At a kink, abs and a max or min against a constant all take the derivative from the right. */
function elementwise(op: ScalarOp, [x, b]: readonly Tensor[], y: Tensor): Pullbacks {
  switch (op) {
    case 'add':
      return [(dy) => dy, (dy) => dy];
    case 'sub':
      return [(dy) => dy, neg];
    case 'neg':
      return [neg];
    case 'mul':
    case 'scale':
      return [(dy) => timesOther(dy, b, x), (dy) => timesOther(dy, x, b)];
    case 'div':
      // By way of the quotient: b² would leave float32's range by the third order.
      return [(dy) => div(dy, b), (dy) => neg(map(isConstant(x) ? 'scale' : 'mul', div(dy, b), y))];
    case 'max':
      return share(map(isConstant(x) ? 'less' : 'lessEqual', b, x));
    case 'min':
      return share(map(isConstant(x) ? 'lessEqual' : 'less', x, b));
    case 'abs':
      return [(dy) => select(map('less', x, 0), neg(dy), dy)];
    case 'pow':
      // The exponent's slope tends to zero at a base of zero.
      return [
        (dy) => mul(dy, map('scale', power(x, sub(b, 1)), b)),
        (dy) => mul(dy, mul(y, map('log', select(map('equal', x, 0), 1, x)))),
      ];
    case 'sqrt':
      return [(dy) => div(mul(dy, 0.5), y)];
    case 'exp':
      return [(dy) => mul(dy, y)];
    case 'expm1':
      return [(dy) => mul(dy, map('exp', x))];
    case 'log':
      return [(dy) => div(dy, x)];
    case 'log1p':
      return [(dy) => div(dy, add(1, x))];
    case 'sin':
      return [(dy) => mul(dy, map('cos', x))];
    case 'cos':
      return [(dy) => neg(mul(dy, map('sin', x)))];
    case 'atan2': {
      const slope = (dy: Tensor, top: Tensor): Tensor => mul(dy, div(top, add(mul(x, x), mul(b, b))));
      return [(dy) => slope(dy, b), (dy) => neg(slope(dy, x))];
    }
    case 'tanh':
      // 1 − y² and y(1 − y) would lose the tails.
      return [(dy) => mul(dy, mul(4, mul(map('sigmoid', mul(2, x)), map('sigmoid', mul(-2, x)))))];
    case 'sigmoid':
      return [(dy) => mul(dy, mul(y, map('sigmoid', neg(x))))];
    case 'softplus':
      return [(dy) => mul(dy, map('sigmoid', x))];
    case 'asinh':
      return [(dy) => div(dy, map('sqrt', add(1, mul(x, x))))];
    case 'erf':
      return [(dy) => mul(dy, mul(2 / Math.sqrt(Math.PI), map('exp', neg(mul(x, x)))))];
    case 'lgamma':
      return [(dy) => mul(dy, map('polygamma', x, 0))];
    case 'polygamma':
    case 'exprel':
      return [(dy) => mul(dy, map(op, x, add(b, 1)))];
    case 'logNormalCdf':
      return [(dy) => mul(dy, map('mills', x, 0))];
    case 'mills':
      return [(dy) => mul(dy, mul(y, select(b, sub(map(op, x, add(b, 1)), y), neg(map(op, x, 1)))))];
    case 'select':
      return [undefined, (dy) => branch(x, dy), (dy) => branch(sub(1, x), dy)];
    case 'barrier':
    case 'less':
    case 'lessEqual':
    case 'equal':
    case 'isFinite':
    case 'sign':
    case 'floor':
    case 'trunc':
    case 'round':
      return [];
  }
}

/** These keep a zero cotangent zero, whatever their arguments are. */
const LINEAR: readonly ScalarOp[] = ['add', 'select'];

const keepingMask =
  (pull: (dy: Tensor) => Tensor) =>
  (dy: Tensor): Tensor => {
    const support = supportOf(nodeOf(dy));
    return support ? masked(support, pull(dy)) : pull(dy);
  };

function sumOverRepeats(dy: Tensor, axes: readonly number[], x: Tensor): Tensor {
  const summed = reduce(
    'add',
    dy,
    [...axes.keys()].filter((i) => axes[i] === NEW_AXIS),
  );
  const sources = axes.filter((axis) => axis !== NEW_AXIS);
  return reshape(
    transpose(
      summed,
      [...sources.keys()].sort((i, j) => sources[i] - sources[j]),
    ),
    x.shape,
  );
}

export function gradientRules(operation: Operation, args: readonly Tensor[], y: Tensor): Pullbacks {
  const [x, b] = args;
  switch (operation.kind) {
    case 'map': {
      const pullbacks = elementwise(operation.op, args, y);
      return LINEAR.includes(operation.op) ? pullbacks : pullbacks.map((pull) => pull && keepingMask(pull));
    }
    case 'reshape':
      return [(dy) => reshape(dy, x.shape)];
    case 'view':
      return [(dy) => sumOverRepeats(dy, operation.axes, x)];
    case 'gather':
      return [(dy) => scatter(dy, b, operation.axis, x.shape[operation.axis])];
    case 'scatter':
      return [(dy) => gather(dy, b, operation.axis)];
    case 'reduce': {
      const { axis, op } = operation;
      const spread = (reduced: Tensor): Tensor =>
        view(reduced, [...reduced.shape.keys()].toSpliced(axis, 0, NEW_AXIS), x.shape);
      if (op === 'add') return [spread];
      return [
        (dy) => {
          const isLargest = map('equal', x, spread(y));
          return select(isLargest, spread(div(dy, reduce('add', isLargest, [axis]))), 0);
        },
      ];
    }
    case 'matrix':
      return matrixRules(operation, args, y);
    case 'iterate':
      return args.map(() => () => {
        throw new Error('An iteration has no gradient.');
      });
    case 'solution':
      return args.map((_, i) => (dy) => {
        const by = [...operation.by, i].sort((first, second) => first - second);
        return reduce('add', mul(dy, emit({ ...operation, by }, args, y.shape)), [x.rank]);
      });
    case 'input':
    case 'constant':
      return [];
  }
}
