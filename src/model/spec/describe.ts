/** Completes a spec's description as its model is made, and drops from it what a change to the spec has undone. */
import { trace } from '../../autodiff/tape.js';
import { isSameGraph } from '../../graph/equal.js';
import { noteOf, Notes, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import type { GraphFunction } from '../../trace/function.js';
import type { Dataset } from './data.js';
import { nameOfElement } from './declaration.js';
import type { Description, HyperDescription, SpecDescription } from './description.js';
import type { Hyperparameter, Hyperparameters } from './hyperparameters.js';
import { originOf, replacedIn, type SpecFunction } from './origin.js';
import { traceModel, type TracedModel } from './traced-model.js';
import type { HyperOptions, Spec } from './types.js';

const GRAPHS: Record<SpecFunction, (model: TracedModel) => GraphFunction> = {
  latent: ({ prior }) => prior.sparse().graph,
  covariance: ({ prior }) => prior.covariance(),
  mean: ({ mean }) => mean,
  logLikelihood: ({ likelihood }) => likelihood,
};

const layoutOf = ({ facts, prior }: TracedModel): string =>
  JSON.stringify([[...(facts.layout ?? [])], prior.form]);

/** The functions that compute something else than they did. One that only wraps the original traces to the same graph. */
function changedIn(spec: Spec, made: Spec, data: Dataset, hyper: Hyperparameters): SpecFunction[] {
  const replaced = replacedIn(spec, made);
  if (replaced.length === 0) return [];
  return trace(() => {
    const now = traceModel(spec, data, hyper);
    try {
      const before = traceModel(made, data, hyper);
      if (layoutOf(now) !== layoutOf(before)) return replaced;
      return replaced.filter((name) => !isSameGraph(GRAPHS[name](now), GRAPHS[name](before)));
    } catch {
      // The original functions cannot run on what the spec has become.
      return replaced;
    }
  });
}

const CUSTOM: SpecDescription = { kind: 'custom', columns: [], terms: [], notes: [] };

function whatHolds(spec: Spec, data: Dataset, hyper: Hyperparameters): SpecDescription {
  const made = originOf(spec)?.spec;
  if (!made) return CUSTOM;
  const changed = changedIn(spec, made, data, hyper);
  if (changed.length === 0) return made.description;
  const { kind, notes } = made.description;
  const text = `This spec came from ${kind}(), but its ${listOf(changed)} ${changed.length > 1 ? 'were' : 'was'} changed, so it counts as written by hand.`;
  return { ...CUSTOM, notes: [...notes, noteOf('spec-changed', text)] };
}

function describeHyper(each: Hyperparameter): HyperDescription {
  const { name, prior, isPriorForSampling, isFixed, constraint, shape } = each;
  // A correlation matrix's diagonal is 1, and its upper triangle repeats the lower.
  const isOwn = (i: number): boolean =>
    constraint !== 'correlation' || i % shape[0] < Math.floor(i / shape[0]);
  const held = [...each.fixed.keys()].filter((i) => !Number.isNaN(each.fixed[i]) && isOwn(i));
  const fixed = Object.fromEntries(held.map((i) => [nameOfElement(each, i), each.fixed[i]]));
  if (!prior || isFixed) return { name, fixed };
  const text = prior.description ?? "the model's own";
  return { name, fixed, prior: { text, counts: isPriorForSampling ? 'in the samplers' : 'always' } };
}

/** A note that offers to hold a hyperparameter, or to free it, no longer applies once that has been done. */
const isOutdated = ({ remedies }: Note, { list }: Hyperparameters): boolean =>
  remedies.some(
    (remedy) =>
      'option' in remedy &&
      remedy.option === 'fixed' &&
      list.some(({ name, isFixed }) => name === remedy.of && isFixed === (remedy.value !== false)),
  );

export function describeModel(spec: Spec, data: Dataset, hyper: Hyperparameters): Description {
  const known = whatHolds(spec, data, hyper);
  const ofParts = Object.values(spec.hyper).flatMap((entry) => (entry as HyperOptions).notes ?? []);
  return {
    ...known,
    hyper: hyper.list.map(describeHyper),
    hasJointPrior: spec.logPrior !== undefined,
    notes: [...new Notes([...known.notes, ...ofParts])].filter((note) => !isOutdated(note, hyper)),
  };
}
