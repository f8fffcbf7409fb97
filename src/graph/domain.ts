/** Tracks, as ordinary numbers, where a function was called outside its domain. A GPU need not propagate NaN. */
import { build, filled, mapNode, reshapeNode, viewNode } from './build.js';
import { NEW_AXIS, underlying, uniformValue, variableAncestry, type Node } from './node.js';
import { SCALAR_TRAITS } from './scalar-traits.js';

const isClear = (flags: Node): boolean => uniformValue(flags) === 0;

const either = (a: Node, b: Node): Node => (isClear(a) ? b : isClear(b) ? a : mapNode('max', a, b));

function anywhere(flags: Node): Node {
  const once = underlying(flags);
  return build({ kind: 'reduce', op: 'max', axis: 0 }, [reshapeNode(once, [once.size])], []);
}

function ownFault({ op, args: [x, y], shape }: Node & { kind: 'map' }): Node {
  const below = (limit: number): Node => mapNode('less', x, filled(limit, shape));
  const { domain } = SCALAR_TRAITS[op];
  if (typeof domain === 'object') return below(domain.from);
  switch (domain) {
    case 'quotient':
      return mapNode('equal', y, filled(0, shape));
    case 'power':
      return mapNode('mul', below(0), mapNode('less', mapNode('floor', y), y));
    case 'all':
      return filled(0, shape);
  }
}

/** 1 if any element of `root` depends on such a call, and otherwise 0. */
export function leavesDomain(root: Node): Node {
  const flagged = new Map<Node, Node>();
  const flagsOf = (node: Node): Node => flagged.get(node) ?? filled(0, node.shape);
  const propagate = (node: Node): Node => {
    const flags = node.args.map(flagsOf);
    switch (node.kind) {
      case 'input':
      case 'constant':
        return flagsOf(node);
      case 'map':
        return node.op === 'select'
          ? either(flags[0], mapNode('select', node.args[0], flags[1], flags[2]))
          : flags.reduce(either, ownFault(node));
      case 'matrix':
      case 'iterate':
        return viewNode(
          flags.map(anywhere).reduce(either),
          node.shape.map(() => NEW_AXIS),
          node.shape,
        );
      case 'solution':
        return viewNode(flags.reduce(either), [...node.args[0].shape.keys(), NEW_AXIS], node.shape);
      case 'reshape':
      case 'view':
      case 'gather':
      case 'scatter':
      case 'reduce':
        return build(node, [flags[0], ...node.args.slice(1)], node.shape);
    }
  };
  for (const node of variableAncestry([root])) flagged.set(node, propagate(node));
  return mapNode('less', filled(0, []), anywhere(flagsOf(root)));
}
