/** A model as small independent groups, which quadrature can take one at a time. */
import { trace } from '../../autodiff/tape.js';
import { advised } from '../../support/notes/note.js';
import { largest } from '../../support/statistics.js';
import { GraphFunction } from '../../trace/function.js';
import { arrangementOf, denseProblemOf } from '../spec/dense-problem.js';
import { withCommas } from '../spec/limits.js';
import { withOwners, type GroupedModel } from '../spec/owners.js';
import type { ModelProblem } from '../spec/problem.js';
import { traceModel } from '../spec/traced-model.js';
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

function checkSize(size: number): void {
  if (size <= MOST_EFFECTS) return;
  const text =
    `Quadrature needs independent groups of at most ${MOST_EFFECTS} effects, as its nodes multiply with each one. Here ` +
    `${withCommas(size)} latent values are tied together, as they are by crossed or nested groups, a process or a series.`;
  throw advised(new RangeError(text), 'no-quadrature');
}

/** Throws, with the reason, unless the solver's groups are small enough. */
export function checkGroups({ problem, spec }: ModelParts): void {
  if (hasFlatField(problem)) {
    const isReml = spec.description?.fixedEffects?.reml;
    const text = `Quadrature takes one group at a time, but ${isReml ? 'REML integrates out coefficients that' : 'a flat field is one that'} all the groups share.`;
    throw advised(
      new RangeError(text),
      'no-quadrature',
      isReml ? [{ option: 'reml', value: false }] : undefined,
    );
  }
  checkSize(largestGroup(problem));
}

/** In groups that hold all that a term reads, even where it only adds their parts, and W does not couple them. */
function groupedByTerm({ spec, data, hyper }: ModelParts): GroupedModel | undefined {
  const model = traceModel(spec, data, hyper);
  const { likelihood } = model;
  const coupling = new GraphFunction(
    likelihood.inputs.map(({ shape }) => shape),
    (theta, h) => [likelihood.call(theta, h)[0].exp()],
  );
  const arrangement = arrangementOf(
    likelihood.outputs[0].size > 1 ? { ...model, likelihood: coupling } : model,
  );
  checkSize(arrangement.groupSize);
  return withOwners(denseProblemOf(model, model.prior.covariance(), arrangement));
}

/** Throws, with the reason, if the model has no such groups. */
export function groupedOf(parts: ModelParts): GroupedModel {
  checkGroups(parts);
  const { problem } = parts;
  const grouped = trace(
    () => (problem.path === 'dense' ? withOwners(problem) : undefined) ?? groupedByTerm(parts),
  );
  if (grouped) return grouped;
  const text =
    'Quadrature needs each term of logLikelihood to read one group alone. Return a term for each observation or each group.';
  throw advised(new TypeError(text), 'no-quadrature');
}
