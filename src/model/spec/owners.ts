/** Which of a dense problem's groups each term of its likelihood belongs to. */
import { addendsOf } from '../../autodiff/addends.js';
import { runsUsed } from '../../autodiff/sparsity.js';
import type { Grouped } from '../../laplace/exact/quadrature.js';
import type { Problem } from '../../laplace/method/problem.js';
import { GraphFunction } from '../../trace/function.js';
import { concat } from '../../trace/structural.js';
import { nodeOf } from '../../trace/traced.js';
import type { Arrangement } from './arrangement.js';

export interface GroupedModel extends Grouped, Pick<Arrangement, 'order'> {
  /** The size of the likelihood's largest tensor. */
  readonly widest: number;
}

/** Undefined unless each term reads one group. */
export function withOwners(dense: Problem & Pick<Arrangement, 'order'>): GroupedModel | undefined {
  const { groups, groupSize, hyperSize, order } = dense;
  const terms = new GraphFunction([[groups, groupSize, 1], [hyperSize]], (theta, h) => [
    concat(addendsOf(nodeOf(dense.logLikelihood(theta, h)), nodeOf(theta), groupSize), 0),
  ]);
  const owners = runsUsed(terms.outputs[0], terms.inputs[0], groupSize);
  return (
    owners && {
      ...dense,
      logLikelihood: (theta, h) => terms.call(theta, h)[0],
      // A term that reads no latent value does not change, so it may join any group.
      owners: Int32Array.from(owners, (group) => Math.max(group, 0)),
      widest: terms.body.reduce((most, { size }) => Math.max(most, size), order.length * groupSize),
    }
  );
}
