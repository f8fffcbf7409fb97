/** What a spec that the library made carries besides its description: the means to predict, and to tell if it was changed. */
import type { SpecDescription } from './description.js';
import type { Spec } from './types.js';

/** A maker may add to it. */
export interface Origin {
  /** As it was made. */
  readonly spec: Omit<Spec, 'origin'> & { readonly description: SpecDescription };
}

/** The likelihood carries the origin too, for a program that copies a spec's functions and nothing else. */
export function described<S extends object>(plain: S, description: SpecDescription, extras: object = {}): S {
  const spec = { ...plain, description } as unknown as Origin['spec'];
  const origin = { ...extras, spec };
  Object.assign(Reflect.get(spec, 'logLikelihood'), { origin });
  return { ...plain, description, origin };
}

export const originOf = (spec: Spec): Origin | undefined =>
  (spec.origin ?? (spec as { logLikelihood?: { origin?: unknown } }).logLikelihood?.origin) as
    Origin | undefined;

const FUNCTIONS = ['latent', 'covariance', 'mean', 'logLikelihood'] as const;

export type SpecFunction = (typeof FUNCTIONS)[number];

/** Those that are no longer the very same functions. */
export const replacedIn = (spec: Spec, made: Spec): SpecFunction[] =>
  FUNCTIONS.filter((name) => Reflect.get(spec, name) !== Reflect.get(made, name));

/** Whether the library made the spec, and none of its functions has been replaced. */
export function isAsMade(spec: Spec): boolean {
  const made = originOf(spec)?.spec;
  return made !== undefined && replacedIn(spec, made).length === 0;
}

/** The name of the likelihood, if `gaussianProcess` made the model. */
export const likelihoodOfProcess = ({ description }: Spec): string | undefined =>
  description?.kind === 'gaussianProcess' ? description.likelihood?.name : undefined;

const changeIn = ({ description }: Pick<Spec, 'description'>) =>
  description?.notes.find(({ code }) => code === 'spec-changed');

/** A spec that the library made and that was then changed is not: its rows and scales are those of its formula. */
export const isWrittenByHand = (spec: Pick<Spec, 'description'>): boolean =>
  spec.description?.kind === 'custom' && !changeIn(spec);

/** For a function that needs to know what a model's parts mean. */
export function notMadeBy(makers: string, caller: string, spec: Spec): TypeError {
  const change = changeIn(spec);
  const sentences = [
    `${caller} needs a model that ${makers} made.`,
    change?.text,
    'For any other, use derive or `latent`. For new subjects, use carryOver.',
  ];
  return new TypeError(sentences.filter(Boolean).join(' '));
}
