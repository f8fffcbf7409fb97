/** How the backends that fuse loops, `float64` and `webgpu`, run each kind of node. */
import type { Node } from '../graph/node.js';

type Role =
  /** It is in memory already. */
  | 'stored'
  /** It is never computed: its readers index the array beneath. */
  | 'window'
  /** It is an instruction of a loop, or one of a loop's sums. */
  | 'elementwise'
  | 'reduction'
  /** It is a call of its own. */
  | 'routine'
  /** Other nodes are put in its place, by `legalise` or when its stage is cut up. */
  | 'rewritten';

export function roleOf(node: Node): Role {
  switch (node.kind) {
    case 'input':
    case 'constant':
      return 'stored';
    case 'reshape':
    case 'view':
      return 'window';
    case 'gather':
      return node.isConstant ? 'stored' : 'window';
    case 'map':
      return 'elementwise';
    case 'reduce':
      return 'reduction';
    case 'matrix':
      return 'routine';
    case 'scatter':
    case 'iterate':
    case 'solution':
      return 'rewritten';
  }
}
