/** A model as small independent groups, which quadrature can take one at a time. */
import { addendsOf } from '../../autodiff/addends.js';
import { runsUsed } from '../../autodiff/sparsity.js';
import { trace } from '../../autodiff/tape.js';
import type { Grouped } from '../../laplace/exact/quadrature.js';
import { advised } from '../../support/notes/note.js';
import { largest } from '../../support/statistics.js';
import { GraphFunction } from '../../trace/function.js';
import { concat } from '../../trace/structural.js';
import { nodeOf } from '../../trace/traced.js';
import { withCommas } from '../spec/limits.js';
import { problemOf, type DenseModel, type ModelProblem } from '../spec/problem.js';
import type { ModelParts } from './parts.js';

const MOST_EFFECTS = 3;

/** The most latent values that are tied together, by the prior or by the likelihood. */
function largestGroup(problem: ModelProblem): number {
  if (problem.path === 'dense') return problem.groupSize;
  const sets = problem.distributions.independentSets();
  const sizes = new Int32Array(sets.count);
  for (let i = 0; i < problem.latentSize; i++) sizes[sets.latent(i)]++;
  return largest(sizes);
}

const hasFlatField = (problem: ModelProblem): boolean =>
  problem.path === 'sparse' && problem.sparse.prior.pattern.flat.length > 0;

/** The size of the largest group. Throws, with the reason, unless that is small enough. */
export function checkGroups({ problem, spec }: ModelParts): number {
  if (hasFlatField(problem)) {
    const isReml = spec.description?.fixedEffects?.reml;
    const text = `Quadrature takes one group at a time, but ${isReml ? 'REML integrates out coefficients that' : 'a flat field is one that'} all the groups share.`;
    throw advised(
      new RangeError(text),
      'no-quadrature',
      isReml ? [{ option: 'reml', value: false }] : undefined,
    );
  }
  const size = largestGroup(problem);
  if (size <= MOST_EFFECTS) return size;
  const text =
    `Quadrature needs independent groups of at most ${MOST_EFFECTS} effects, as its nodes multiply with each one. Here ` +
    `${withCommas(size)} latent values are tied together, as they are by crossed or nested groups, a process or a series.`;
  throw advised(new RangeError(text), 'no-quadrature');
}

/** With the size of the likelihood's largest tensor. Throws unless each of its terms reads one group. */
export function groupedOf(
  parts: ModelParts,
): Grouped & Pick<DenseModel, 'order'> & { readonly widest: number } {
  checkGroups(parts);
  const { spec, data, hyper, options, problem } = parts;
  return trace(() => {
    const dense =
      problem.path === 'dense' ? problem : (problemOf(spec, data, hyper, options, 'dense') as DenseModel);
    const { groupSize, distributions, hyperSize } = dense;
    const terms = new GraphFunction([distributions.vector, [hyperSize]], (theta, h) => [
      concat(addendsOf(nodeOf(dense.logLikelihood(theta, h)), nodeOf(theta), groupSize), 0),
    ]);
    const owners = runsUsed(terms.outputs[0], terms.inputs[0], groupSize);
    if (!owners) {
      const text =
        'Quadrature needs each term of logLikelihood to read one group alone. Return a term for each observation or each group.';
      throw advised(new TypeError(text), 'no-quadrature');
    }
    return {
      ...dense,
      logLikelihood: (theta, h) => terms.call(theta, h)[0],
      // A term that reads no latent value does not change, so it may join any group.
      owners: Int32Array.from(owners, (group) => Math.max(group, 0)),
      widest: terms.body.reduce((most, { size }) => Math.max(most, size), dense.order.length * groupSize),
    };
  });
}
