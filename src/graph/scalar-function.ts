/** A small graph as a function of plain numbers, for callers that evaluate it millions of times. */
import { SCALAR_OPS } from '../../kernels/scalar/ops.js';
import { interpret, interpreterOf, valuesOf, type Arithmetic } from './evaluate.js';
import { Table, variableAncestry, type Node } from './node.js';

/** From the elements of all the inputs to those of all the roots. The next call may overwrite the result. */
export type ScalarFunction = (x: ArrayLike<number>) => Float64Array;

const { add, div, exp, mul } = SCALAR_OPS;

interface Step {
  readonly operator: (a: number, b: number, c: number) => number;
  /** The registers that it reads, and the one that it writes. */
  readonly a: number;
  readonly b: number;
  readonly c: number;
  readonly to: number;
}

/** Whether what it reads, or how often, depends on the inputs' values. */
const branches = (node: Node): boolean =>
  node.kind === 'solution' || node.kind === 'iterate' || (node.kind === 'gather' && !node.args[1].isConstant);

function interpreted(roots: readonly Node[], inputs: readonly Node[]): ScalarFunction {
  const run = interpreterOf(roots, inputs);
  return (x) => {
    const flat = Array.from(x);
    const results = run(inputs.map(({ size }) => Float64Array.from(flat.splice(0, size))));
    return Float64Array.from(results.flatMap((values) => [...values]));
  };
}

/** Interpreting the graph once, on the numbers of registers in place of values, lists its scalar steps. */
export function scalarFunctionOf(roots: readonly Node[], inputs: readonly Node[]): ScalarFunction {
  const nodes = variableAncestry(roots).filter(({ kind }) => kind !== 'input');
  if (nodes.some(branches)) return interpreted(roots, inputs);
  const contents: number[] = [];
  const register = (value: number): number => contents.push(value) - 1;
  const places = new Table<Node, Float64Array>(
    inputs.map((input) => [input, new Float64Array(input.size).map(register)]),
  );
  const inputSize = contents.length;
  const placesOf = (node: Node): Float64Array =>
    node.isConstant ? valuesOf(node).map(register) : places.at(node);
  const steps: Step[] = [];
  const listing: Arithmetic = {
    zero: register(0),
    operator: (op) => (a, b, c) => {
      const to = register(0);
      steps.push({ operator: SCALAR_OPS[op], a: a | 0, b: b | 0, c: c | 0, to });
      return to;
    },
    solution() {
      throw new Error('A solution has no list of steps.');
    },
  };
  for (const node of nodes) places.set(node, interpret(node, node.args.map(placesOf), listing));
  const outputs = Int32Array.from(roots.flatMap((root) => [...placesOf(root)]));
  const registers = Float64Array.from(contents);
  const result = new Float64Array(outputs.length);
  return (x) => {
    for (let i = 0; i < inputSize; i++) registers[i] = x[i];
    for (const { operator, a, b, c, to } of steps) {
      // A call to an unknown function costs several times the arithmetic.
      if (operator === mul) registers[to] = registers[a] * registers[b];
      else if (operator === add) registers[to] = registers[a] + registers[b];
      else if (operator === div) registers[to] = registers[a] / registers[b];
      else if (operator === exp) registers[to] = Math.exp(registers[a]);
      else registers[to] = operator(registers[a], registers[b], registers[c]);
    }
    for (let i = 0; i < outputs.length; i++) result[i] = registers[outputs[i]];
    return result;
  };
}
