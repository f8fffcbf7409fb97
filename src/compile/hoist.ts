/** Work that stays the same from stage to stage is done once, and kept in registers of its own. */
import type { Shape } from '../../kernels/memory.js';
import { substitute } from '../graph/lanes.js';
import { ancestry, underlying, variableAncestry, varyingOf, type Node } from '../graph/node.js';
import { SCALAR_TRAITS } from '../graph/scalar-traits.js';
import type { Assignment } from './executor.js';

type Stages = readonly (readonly Assignment[])[];

/** Each takes a register. More come only from an unrolled loop, whose steps are cheap beside their loads. */
const MOST_KEPT = 32;

/** A result that is larger than its operands costs more to keep than to compute again. */
const isSmallProduct = (node: Node): boolean =>
  node.kind === 'matrix' && node.name === 'MatMul' && node.size <= node.args[0].size + node.args[1].size;

const isDear = (node: Node): boolean =>
  node.size > 1 &&
  (node.kind === 'map'
    ? SCALAR_TRAITS[node.op].form === 'curved'
    : node.kind === 'scatter' || node.kind === 'reduce');

/** Those that depend on `input` and the data alone, arguments first. */
function steadyNodes(input: Node, values: readonly Node[]): Set<Node> {
  const steady = new Set([input]);
  for (const node of variableAncestry(values)) {
    const isSteady =
      node.kind === 'input' ? varyingOf(node) : node.args.every((arg) => arg.isConstant || steady.has(arg));
    if (isSteady) steady.add(node);
  }
  return steady;
}

/** The outermost such products beneath `values`. */
function productsOf(input: Node, values: readonly Node[]): Node[] {
  const steady = steadyNodes(input, values);
  const isKept = (node: Node): boolean => steady.has(node) && isSmallProduct(node);
  return ancestry(values, (node) => !node.isConstant && !isKept(node)).filter(isKept);
}

/** The steady nodes that the rest of the work reads, if a special function or a sum goes into them. */
function dearTermsOf(input: Node, values: readonly Node[]): Node[] {
  const steady = steadyNodes(input, values);
  const dear = new Set<Node>();
  for (const node of steady) if (isDear(node) || node.args.some((arg) => dear.has(arg))) dear.add(node);
  const read = variableAncestry(values).flatMap((node) =>
    steady.has(node) ? [] : node.args.map(underlying),
  );
  const terms = [...new Set(read)].filter((node) => dear.has(node));
  return terms.length <= MOST_KEPT ? terms : [];
}

const valuesIn = (assignments: readonly Assignment[]): Node[] => assignments.map(({ value }) => value);

/**
 * `input` is a register that no stage changes, and the first stage runs before any other. Matrix products are kept for
 * all stages, and other dear terms for those that are `repeated`.
 */
export function hoist(
  stages: Stages,
  input: Node,
  repeated: readonly number[],
  addRegister: (shape: Shape) => Node,
): Stages {
  const [first, ...others] = stages;
  const terms = dearTermsOf(input, valuesIn(repeated.flatMap((stage) => stages[stage])));
  const nodes = new Set([...productsOf(input, valuesIn(others.flat())), ...terms]);
  const kept = [...nodes].map((value) => ({ register: addRegister(value.shape), value }));
  if (kept.length === 0) return stages;

  const replacements = new Map(kept.map(({ register, value }) => [value, register]));
  const readingKept = (assignments: readonly Assignment[]): Assignment[] => {
    const values = substitute(valuesIn(assignments), replacements);
    return assignments.map(({ register }, i) => ({ register, value: values[i] }));
  };
  return [[...first, ...kept], ...others.map(readingKept)];
}
