/** Which elements of an input each element of a user's function reads. */
import { runsUsed } from '../../autodiff/sparsity.js';
import { inputNode } from '../../graph/build.js';
import { substitute } from '../../graph/lanes.js';
import { variableAncestry, type Node } from '../../graph/node.js';

/**
 * As `runsUsed`, which cannot see through a factorisation, such as that of a process's covariance. One that does not read
 * the input is set aside, and one that does is taken to mix all its runs.
 */
export function runsRead(output: Node, input: Node, length: number): number[] | undefined {
  const opaque = variableAncestry([output]).filter(
    (node) => node.kind === 'matrix' && node.name !== 'MatMul',
  );
  if (variableAncestry(opaque).includes(input)) return undefined;
  const [plain] = substitute([output], new Map(opaque.map((node) => [node, inputNode(node.shape)])));
  return runsUsed(plain, input, length);
}
