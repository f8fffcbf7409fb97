/** Matrix products that stay the same from stage to stage are computed once, and kept in fields of their own. */
import type { Shape } from '../../kernels/memory.js';
import { substitute } from '../graph/lanes.js';
import { ancestry, variableAncestry, type Node } from '../graph/node.js';
import type { Assignment } from './executor.js';

type Stages = readonly (readonly Assignment[])[];

/** A result that is larger than its operands costs more to keep than to compute again. */
const isWorthKeeping = (node: Node): boolean =>
  node.kind === 'matrix' && node.name === 'MatMul' && node.size <= node.args[0].size + node.args[1].size;

/** The outermost such products beneath `values` that depend on `input` alone. */
function productsOf(input: Node, values: readonly Node[]): Node[] {
  const steady = new Set([input]);
  for (const node of variableAncestry(values)) {
    if (node.kind !== 'input' && node.args.every((arg) => arg.isConstant || steady.has(arg)))
      steady.add(node);
  }
  const isKept = (node: Node): boolean => steady.has(node) && isWorthKeeping(node);
  return ancestry(values, (node) => !node.isConstant && !isKept(node)).filter(isKept);
}

/** `input` is a field that no stage changes, and the first stage runs before any other. */
export function hoistProducts(stages: Stages, input: Node, addField: (shape: Shape) => Node): Stages {
  const [first, ...others] = stages;
  const later = others.flat().map(({ value }) => value);
  const kept = productsOf(input, later).map((value) => ({ field: addField(value.shape), value }));
  if (kept.length === 0) return stages;

  const replacements = new Map(kept.map(({ field, value }) => [value, field]));
  const readingKept = (assignments: readonly Assignment[]): Assignment[] => {
    const values = substitute(
      assignments.map(({ value }) => value),
      replacements,
    );
    return assignments.map(({ field }, i) => ({ field, value: values[i] }));
  };
  return [[...first, ...kept], ...others.map(readingKept)];
}
