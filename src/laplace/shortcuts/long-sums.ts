/**
 * The log marginal of a large population in float32. Its last bit may be worth 0.06, so the device leaves it as many
 * small addends, and the host adds those in double precision. What remains is the rounding of the terms themselves,
 * which adds up in step where they repeat, and where they share a rounded hyperparameter.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { inputNode } from '../../graph/build.js';
import { withoutReshapes, type Node } from '../../graph/node.js';
import { sum } from '../../support/statistics.js';
import { reshape, slice } from '../../trace/primitives.js';
import { concat } from '../../trace/structural.js';
import { nodeOf, Traced } from '../../trace/traced.js';
import type { Algebra } from '../method/algebra.js';
import { atMost, not } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import type { Shortcut } from '../schedule/phase.js';

/** With fewer terms than this, one float holds the sum as well as the terms are known. */
const FEWEST_TERMS = 4096;

/** The terms in an addend, as long as that makes no more than so many addends. */
const RUN = 256;
const MOST_ADDENDS = 1024;

/** Errors that add up in step come to about this share of their bound. An estimate above the second is refused. */
const SHARE_OF_BOUND = 1 / 7;
const MOST_ERROR = 0.1;

/** How many sums are undone, at most. A likelihood with more has added its terms one by one. */
const MOST_UNDONE = 64;

/** What a likelihood has added up before returning it, as with `.sum()`. */
function termsIn(result: Node): Node[] {
  const isSum = (node: Node): boolean =>
    !node.isConstant &&
    (node.kind === 'reduce' || (node.kind === 'map' && node.size === 1)) &&
    node.op === 'add';
  const terms = [withoutReshapes(result)];
  for (let undone = 0, at = terms.findIndex(isSum); at >= 0 && undone < MOST_UNDONE; undone++) {
    terms.splice(at, 1, ...terms[at].args.map(withoutReshapes));
    at = terms.findIndex(isSum);
  }
  return terms;
}

/** Tensors whose entries add up to ℓ − aᵀθ/2 − log|B|/2. */
function termsOf(
  { logLikelihood }: Algebra,
  eta: Tensor,
  { theta, a, hyper, logDet }: Tensors<'theta' | 'a' | 'hyper' | 'logDet'>,
) {
  const terms = termsIn(nodeOf(logLikelihood(eta, hyper))).map((node): Tensor => new Traced(node));
  const long = terms.filter(({ size }) => size >= RUN);
  const short = terms.filter(({ size }) => size < RUN);
  const rest = short.length > 0 ? [short.map((x): Tensor => x.sum()).reduce((all, x) => all.add(x))] : [];
  return [...long, ...rest, a.mul(theta).mul(-0.5), logDet.mul(-0.5)];
}

function addendsOf(terms: Tensor): Tensor[] {
  const flat = reshape(terms, [terms.size]);
  const count = Math.min(MOST_ADDENDS, Math.ceil(terms.size / RUN));
  const even = terms.size - (terms.size % count);
  const runs = reshape(slice(flat, 0, 0, even), [count, even / count]).sum(1);
  return even === terms.size ? [runs] : [runs, slice(flat, 0, even, terms.size - even).sum(0, true)];
}

export const longSums: Shortcut = ({ algebra, sizes, device, settings }) => {
  if (device.precision === 64) return undefined;
  const { vector, blocks, hyperSize, groups } = sizes;
  const eta = new Traced(inputNode(blocks.with(2, 1)));
  const theta = new Traced(inputNode(vector));
  const hyper = new Traced(inputNode([hyperSize]));
  const logDet = new Traced(inputNode([groups]));
  const example = termsOf(algebra, eta, { theta, a: theta, hyper, logDet });
  if (sum(example.map(({ size }) => size)) < FEWEST_TERMS) return undefined;
  return {
    registers: { exchange: { addends: [sum(example.flatMap(addendsOf).map(({ size }) => size))] } },
    amends: {
      finish({ roundoff }, state) {
        const terms = termsOf(algebra, algebra.predictors(state, state.theta), state);
        const bound = terms.reduce(
          (all: Tensor, x) => all.add(x.abs().sum().mul(settings.epsilon)),
          roundoff.sum(),
        );
        const isTooLarge = not(atMost(bound.mul(SHARE_OF_BOUND), MOST_ERROR));
        return { logMarginal: 0, addends: concat(terms.flatMap(addendsOf), 0), isTooLarge };
      },
    },
  };
};
