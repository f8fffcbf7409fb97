/** A digest of a model's observations, so that scores of different outcomes are not compared. */
import type * as tf from '@tensorflow/tfjs';
import { valuesOf } from '../../graph/evaluate.js';
import { ancestry, type Node } from '../../graph/node.js';
import { nodeOf } from '../../trace/traced.js';

export interface Outcomes {
  /** How many there are, or 0 if the likelihood does not show that. */
  readonly count: number;
  /** Of their values in order, and in any order. Empty if they are not known. */
  readonly ordered: string;
  readonly unordered: string;
  /** Whether the likelihood is known to be a density of just these values, with no weight or change of variable. */
  readonly isCertain: boolean;
}

const observedBy = new WeakMap<Node, Node>();

/** Notes that `terms` is the log density of y. */
export function densityOf(y: tf.Tensor, terms: tf.Tensor): tf.Tensor {
  if (nodeOf(y).isConstant) observedBy.set(nodeOf(terms), nodeOf(y));
  return terms;
}

/** FNV-1a, of values rounded to single precision so that the way they were computed does not matter. */
export function digestOf(values: Float32Array): string {
  const bytes = new Uint8Array(values.buffer);
  return (bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0).toString(16);
}

const onlyCollects = (node: Node): boolean =>
  node.kind === 'reshape' ||
  node.kind === 'scatter' ||
  ((node.kind === 'map' || node.kind === 'reduce') && node.op === 'add');

const isOther = (node: Node): boolean => !observedBy.has(node);

/** Each y that the library's likelihoods were given on the way to `terms`. */
export const observedIn = (terms: Node): Node[] =>
  ancestry([terms], (node) => isOther(node) && !node.isConstant).flatMap(
    (node) => observedBy.get(node) ?? [],
  );

/** `terms` is the result of `logLikelihood`. If it uses none of the library's likelihoods, `fallback` is the best guess. */
export function outcomesOf(terms: Node, fallback?: tf.Tensor): Outcomes {
  const found = observedIn(terms);
  const sources = found.length > 0 || !fallback ? found : [nodeOf(fallback)];
  const values = Float32Array.from(sources.flatMap((node) => Array.from(valuesOf(node), (x) => x + 0)));
  const collects = (node: Node): boolean => isOther(node) && !node.isConstant && onlyCollects(node);
  const parts = ancestry([terms], collects).filter(collects);
  const addends = [
    terms,
    ...parts.flatMap((node) => (node.kind === 'scatter' ? node.args.slice(0, 1) : node.args)),
  ];
  return {
    count: terms.shape.length > 0 ? terms.size : values.length,
    ordered: values.length > 0 ? digestOf(values) : '',
    unordered: values.length > 0 ? digestOf(values.sort()) : '',
    isCertain: addends.every((node) => collects(node) || !isOther(node)),
  };
}

/** Throws if two models are known to have different observations, and returns a warning if they seem to. */
export function checkSameOutcomes(
  first: Outcomes | undefined,
  second: Outcomes | undefined,
  digest: 'ordered' | 'unordered',
): string | undefined {
  if (!first || !second) return undefined;
  const countsDiffer = first.count > 0 && second.count > 0 && first.count !== second.count;
  const valuesDiffer = first[digest] !== '' && second[digest] !== '' && first[digest] !== second[digest];
  if (!countsDiffer && !valuesDiffer) return undefined;
  const how = countsDiffer
    ? `there are ${first.count} and ${second.count} of them`
    : first.unordered === second.unordered
      ? 'they are in another order'
      : 'they have other values. To compare a model of log y with one of y, use likelihoods.logNormal on y itself';
  if (first.isCertain && second.isCertain)
    throw new RangeError(`The models must have the same observations, but the observations differ: ${how}.`);
  return `The models' observations seem to differ: ${how}. The comparison holds only if both likelihoods are densities of the same outcome.`;
}
