/** What the graphs of a model's functions show about each hyperparameter, for a search that must find its scale. */
import { elementsIn } from '../../autodiff/solver.js';
import { valuesOf } from '../../graph/evaluate.js';
import { uniformValue, type Node } from '../../graph/node.js';
import type { GraphFunction } from '../../trace/function.js';

export interface Role {
  readonly isInCovariance: boolean;
  /** It is exponentiated as it stands, as in `h.logSd.exp()`, and so has no units. */
  readonly isLog: boolean;
  /** It is that, or a term of a sum that is exponentiated, as a population mean on the log scale is. */
  readonly isInExponent: boolean;
  /** A solver reads it; and does so in a rate that can trade places with another, as absorption can with elimination. */
  readonly isInSolver: boolean;
  readonly isSwappable: boolean;
}

/** The log of a variance or a precision is a log all the same. */
const LOG_MULTIPLES = [0.5, 1, 2];

function passesOn(node: Node): boolean {
  if (node.kind !== 'map') return node.kind === 'reshape' || node.kind === 'view' || node.kind === 'gather';
  const isMultiple =
    node.op === 'mul' && node.args.some((arg) => LOG_MULTIPLES.includes(Math.abs(uniformValue(arg) ?? 0)));
  return node.op === 'neg' || isMultiple;
}

/** The elements of a function's last input that reach one of `ends` through nodes that all `pass`. */
function elementsReaching(
  { inputs, body }: GraphFunction,
  ends: (node: Node) => boolean,
  pass: (node: Node) => boolean,
): number[] {
  const flat = inputs[inputs.length - 1];
  const reaching = new Set<Node>();
  return body.toReversed().flatMap((node) => {
    if (!ends(node) && !(pass(node) && reaching.has(node))) return [];
    for (const arg of node.args) reaching.add(arg);
    if (!node.args.includes(flat)) return [];
    return [...(node.kind === 'gather' ? valuesOf(node.args[1]) : Array(flat.size).keys())];
  });
}

const isOp =
  (op: string) =>
  (node: Node): boolean =>
    node.kind === 'map' && node.op === op;

export function rolesIn(covariance: GraphFunction, mean: GraphFunction, likelihood: GraphFunction): Role[] {
  const exponentiated = (pass: (node: Node) => boolean): Set<number> =>
    new Set([covariance, mean, likelihood].flatMap((graph) => elementsReaching(graph, isOp('exp'), pass)));
  const read = new Set(elementsReaching(covariance, () => true, passesOn));
  const logs = exponentiated(passesOn);
  const terms = exponentiated((node) => passesOn(node) || isOp('add')(node) || isOp('sub')(node));
  const inSolver = new Set(elementsIn(likelihood, 'hyper', 'reads'));
  const swappable = new Set(elementsIn(likelihood, 'hyper', 'swappable'));
  return Array.from({ length: covariance.inputs[0].size }, (_, i) => ({
    isInCovariance: read.has(i),
    isLog: logs.has(i),
    isInExponent: terms.has(i),
    isInSolver: inSolver.has(i),
    isSwappable: swappable.has(i),
  }));
}
