/** The calls that a `logLikelihood` makes to the library's likelihoods, with their arguments by name. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Shape } from '../../../kernels/memory.js';
import type { Node } from '../../graph/node.js';
import { standingIn, toTensor, type StandIn } from '../define.js';
import { familyOf, type Family } from './family.js';
import * as likelihoods from './index.js';
import { broadcast, broadcastShape, fill, reshape } from '../../trace/primitives.js';
import { nodeOf, Traced } from '../../trace/traced.js';

export interface Call {
  readonly name: keyof typeof likelihoods;
  readonly family: Family<string>;
  /** Of its terms. */
  readonly shape: Shape;
  /** Nodes, as the likelihood may tidy its tensors away. */
  readonly y: Node;
  readonly parameters: Readonly<Record<string, Node>>;
  /** 1 where the outcome is known only to lie above y, −1 where below, and 2 where between y and `upper`. */
  readonly censored?: Node;
  readonly upper?: Node;
}

const PREFIX = 'likelihoods.';

/** The arguments of a call. */
type Nodes = Record<string, Node>;

function callOf(name: Call['name'], nodes: Nodes): Call {
  const family = familyOf(likelihoods[name]);
  const names = Object.keys(family.parameters);
  const shapes = names.map((key) =>
    key === family.vector ? nodes[key].shape.slice(0, -1) : nodes[key].shape,
  );
  return {
    name,
    family,
    shape: broadcastShape([nodes.y.shape, ...shapes]),
    y: nodes.y,
    parameters: Object.fromEntries(names.map((key) => [key, nodes[key]])),
    censored: nodes.censored,
  };
}

/**
 * Runs a `logLikelihood`, with `termsOf` in place of each density of data. A density of anything else, such as of θ, is
 * not an observation, and runs as usual. Must be called within a trace.
 */
export function callsIn(
  logLikelihood: () => Tensor,
  termsOf: (shape: Shape, place: number) => Tensor = (shape) => fill(0, shape),
): { calls: Call[]; terms: Tensor } {
  const calls: Call[] = [];
  const standIn: StandIn = (callee, args) => {
    if (!callee.startsWith(PREFIX)) return undefined;
    const given = Object.entries(args).filter(([, value]) => value !== undefined);
    const nodes: Nodes = Object.fromEntries(given.map(([key, value]) => [key, nodeOf(toTensor(key, value))]));
    if (!nodes.y.isConstant) return undefined;
    // A likelihood that can be censored works out its density first, and then passes that on with the censoring.
    if (Object.hasOwn(nodes, 'density')) {
      calls.push({ ...(calls.pop() as Call), censored: nodes.censored, upper: nodes.upper });
      return new Traced(nodes.density);
    }
    const call = callOf(callee.slice(PREFIX.length) as Call['name'], nodes);
    return termsOf(call.shape, calls.push(call) - 1);
  };
  return { terms: standingIn(standIn, logLikelihood), calls };
}

/** Each parameter with an element for each term, or a row if it has an axis for the categories. */
export function parametersOf({ family, shape, parameters }: Call): Record<string, Tensor> {
  const spread = Object.entries(parameters).map(([name, node]) => {
    const axis = name === family.vector ? node.shape.slice(-1) : [];
    const whole = broadcast(new Traced(node), [...shape, ...axis]);
    return [name, reshape(whole, [whole.size / (axis[0] ?? 1), ...axis])] as const;
  });
  return Object.fromEntries(spread);
}
