/** Functions that run once, and are afterwards replayed from their graph. */
import type * as tf from '@tensorflow/tfjs';
import type { Shape } from '../../kernels/memory.js';
import { inputNode } from '../graph/build.js';
import { overLanes, substitute } from '../graph/lanes.js';
import { variableAncestry, varyingOf, type Node } from '../graph/node.js';
import { emit, reshape, slice } from './primitives.js';
import { concat } from './structural.js';
import { nodeOf, Traced } from './traced.js';

export class GraphFunction {
  readonly inputs: readonly Node[];
  readonly outputs: readonly Node[];
  /** The nodes between the inputs and the outputs. */
  readonly body: readonly Node[];

  constructor(shapes: readonly Shape[], define: (...inputs: tf.Tensor[]) => tf.Tensor[]) {
    this.inputs = shapes.map(inputNode);
    this.outputs = define(...this.inputs.map((node) => new Traced(node))).map(nodeOf);
    this.body = variableAncestry(this.outputs).filter(
      (node) => !this.inputs.includes(node) && !varyingOf(node),
    );
    if (this.body.some((node) => node.kind === 'input')) {
      throw new Error(
        'it uses a tensor that was saved from a call to another function. Compute it again here.',
      );
    }
  }

  /** Arguments are reshaped to the shapes that were traced. Any tape that is recording sees each primitive. */
  call(...args: tf.Tensor[]): tf.Tensor[] {
    const tensors = new Map(this.inputs.map((input, i) => [input, reshape(args[i], input.shape)]));
    const tensorOf = (node: Node): tf.Tensor => tensors.get(node) ?? new Traced(node);
    for (const node of this.body) tensors.set(node, emit(node, node.args.map(tensorOf), node.shape));
    return this.outputs.map(tensorOf);
  }

  /** The function from the same inputs to other tensors that were made of them. */
  leadingTo(others: readonly tf.Tensor[]): GraphFunction {
    return new GraphFunction(
      this.inputs.map(({ shape }) => shape),
      (...args) => {
        const renamed = new Map(this.inputs.map((input, i) => [input, nodeOf(args[i])]));
        return substitute(others.map(nodeOf), renamed).map((node) => new Traced(node));
      },
    );
  }
}

/** The same function, for a tape to differentiate: it is run now, outside any tape, and afterwards replayed. It may close over tensors. */
export function tracedOnce(shape: Shape, define: (x: tf.Tensor) => tf.Tensor): (x: tf.Tensor) => tf.Tensor {
  const input = inputNode(shape);
  const output = nodeOf(define(new Traced(input)));
  const body = variableAncestry([output]);
  return (x) => {
    const tensors = new Map([[input, x]]);
    const tensorOf = (node: Node): tf.Tensor => tensors.get(node) ?? new Traced(node);
    for (const node of body)
      if (node.args.some((arg) => tensors.has(arg)))
        tensors.set(node, emit(node, node.args.map(tensorOf), node.shape));
    return tensorOf(output);
  };
}

/** A few lanes through a small graph are written out one by one: all then fuses into one loop, and zeros drop out. */
const MOST_UNROLLED = { lanes: 3, nodes: 2000 };

/** Like mapping `each` over the first axis of `args` and stacking, but it runs once. Tapes do not see through it. */
export function mapLanes(args: tf.Tensor[], each: (...lane: tf.Tensor[]) => tf.Tensor[]): tf.Tensor[] {
  const inputs = args.map(({ shape }) => inputNode(shape.slice(1)));
  const outputs = each(...inputs.map((node) => new Traced(node))).map(nodeOf);
  const replacing = (values: tf.Tensor[]): Map<Node, Node> =>
    new Map(inputs.map((node, i) => [node, nodeOf(values[i])]));
  const lanes = args[0].shape[0];
  if (lanes > MOST_UNROLLED.lanes || variableAncestry(outputs).length > MOST_UNROLLED.nodes) {
    return overLanes(outputs, replacing(args), lanes).map((node) => new Traced(node));
  }
  const results = Array.from({ length: lanes }, (_, lane) =>
    substitute(outputs, replacing(args.map((arg, i) => reshape(slice(arg, 0, lane, 1), inputs[i].shape)))),
  );
  return outputs.map(({ shape }, i) =>
    concat(
      results.map((result) => reshape(new Traced(result[i]), [1, ...shape])),
      0,
    ),
  );
}
