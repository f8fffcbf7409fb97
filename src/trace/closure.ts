/** A user's elementwise function, apart from the tensors that it closes over. It can then run on tensors of any shape. */
import type { Tensor } from '@tensorflow/tfjs';
import { uniformValue, variableAncestry, type Node } from '../graph/node.js';
import { fill, map } from './primitives.js';
import { nodeOf, Traced } from './traced.js';

export class Closure {
  /** What it reads that does not depend on its inputs. */
  readonly captured: readonly Tensor[];
  readonly inputs: readonly Node[];
  private readonly body: (Node & { kind: 'map' })[] = [];
  private readonly outputs: readonly Node[];

  /** `outputs` were made from `inputs`, which are input nodes. `name` is the function's, for errors. */
  constructor(name: string, inputs: readonly Tensor[], outputs: readonly Tensor[]) {
    this.inputs = inputs.map(nodeOf);
    this.outputs = outputs.map(nodeOf);
    const moving = new Set(this.inputs);
    for (const node of variableAncestry(this.outputs)) {
      if (!node.args.some((arg) => moving.has(arg))) continue;
      if (node.kind !== 'map')
        throw new TypeError(
          `${name} must work element by element, as each element is solved by itself. It cannot gather, sum, reshape or solve ` +
            'anything that depends on its arguments. Do such work outside it.',
        );
      moving.add(node);
      this.body.push(node);
    }
    const read = new Set([...this.body.flatMap(({ args }) => args), ...this.outputs]);
    const outer = [...read].filter((node) => !moving.has(node) && uniformValue(node) === undefined);
    this.captured = outer.map((node) => new Traced(node));
  }

  /** Those of the captured tensors that one of its results is made of. */
  capturedBy(result: number): Tensor[] {
    const read = variableAncestry([this.outputs[result]]);
    return this.captured.filter((each) => read.includes(nodeOf(each)));
  }

  /** `valueOf` gives what is to stand for each captured tensor. */
  call(args: readonly Tensor[], valueOf: (captured: Tensor) => Tensor): Tensor[] {
    const tensors = new Map(this.inputs.map((input, i) => [input, args[i]]));
    for (const each of this.captured) tensors.set(nodeOf(each), valueOf(each));
    const tensorOf = (node: Node): Tensor => tensors.get(node) ?? fill(Number(uniformValue(node)), []);
    for (const node of this.body) tensors.set(node, map(node.op, ...node.args.map(tensorOf)));
    return this.outputs.map(tensorOf);
  }
}
