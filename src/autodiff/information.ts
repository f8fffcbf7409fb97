/**
 * The Gauss–Newton curvature of a log likelihood, Σ w ∇q ∇qᵀ, where q runs over the arguments of its densities and w is the
 * information on each. It has no second derivatives of q, and no negative eigenvalue.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { inputNode } from '../graph/build.js';
import { substitute } from '../graph/lanes.js';
import { variableAncestry, type Node } from '../graph/node.js';
import { GraphFunction } from '../trace/function.js';
import { broadcast, map, select } from '../trace/primitives.js';
import { concat } from '../trace/structural.js';
import { nodeOf, Traced } from '../trace/traced.js';
import { curvatureBy, type Curvature } from './likelihood.js';
import { along, gradients } from './tape.js';

interface Informed {
  readonly args: readonly Node[];
  readonly weights: (...args: Tensor[]) => Tensor[];
}

const informed = new WeakMap<Node, Informed>();

/** Notes that `terms` are a density of these arguments, and how to find the information on each. It has none on their pairs. */
export function withInformation(
  terms: Tensor,
  args: readonly Tensor[],
  weights: Informed['weights'],
): Tensor {
  informed.set(nodeOf(terms), { args: args.map(nodeOf), weights });
  return terms;
}

const tensorsOf = (nodes: readonly Node[]): Tensor[] => nodes.map((node) => new Traced(node));

/** How much each density's terms count, as a weight or a `where` decides. Undefined if θ also acts in some other way. */
function sharesOf(densities: readonly Node[], { inputs, outputs }: GraphFunction): Tensor[] | undefined {
  const [theta, hyper] = inputs;
  const standIns = new Map(densities.map((node) => [node, inputNode(node.shape)]));
  if (variableAncestry(substitute(outputs, standIns)).includes(theta)) return undefined;
  const read = [...densities, hyper];
  const rest = new GraphFunction(
    read.map(({ shape }) => shape),
    (...args) => tensorsOf(substitute(outputs, new Map(read.map((node, i) => [node, nodeOf(args[i])])))),
  );
  return gradients((...terms) => rest.call(...terms, new Traced(hyper))[0], tensorsOf(densities));
}

/** From θ and h to all of q and all of w. Undefined unless θ acts only through densities that have their information. */
export function informationIn(likelihood: GraphFunction): GraphFunction | undefined {
  const isLatent = (node: Node): boolean => variableAncestry([node]).includes(likelihood.inputs[0]);
  const densities = likelihood.body.filter((node) => informed.has(node) && isLatent(node));
  const shares = densities.length > 0 ? sharesOf(densities, likelihood) : undefined;
  if (!shares) return undefined;
  const q: Tensor[] = [];
  const w: Tensor[] = [];
  for (const [i, density] of densities.entries()) {
    const { args, weights } = informed.get(density) as Informed;
    const own = weights(...tensorsOf(args));
    for (const [j, arg] of args.entries()) {
      if (!isLatent(arg)) continue;
      q.push(broadcast(new Traced(arg), density.shape).flatten());
      w.push(select(map('equal', shares[i], 0), 0, shares[i].mul(own[j])).flatten());
    }
  }
  return likelihood.leadingTo([concat(q, 0), concat(w, 0)]);
}

/** `at` gives q and w. */
export const gaussNewton = (at: (theta: Tensor, hyper: Tensor) => Tensor[], blockSize: number): Curvature =>
  curvatureBy((theta, hyper, v) => {
    const q = (x: Tensor): Tensor => at(x, hyper)[0];
    const [, w] = at(theta, hyper);
    return gradients(q, [theta], along(q, v)(theta).mul(w).neg())[0];
  }, blockSize);
