/** Chooses the curvature of the Gaussian at the mode, and says what was chosen. */
import { informationIn } from '../../autodiff/information.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import type { Arrangement } from './arrangement.js';
import { arrangementOf } from './dense-problem.js';
import { withCommas } from './limits.js';
import type { Facts, TracedModel } from './traced-model.js';
import type { ModelOptions } from './types.js';

export const CURVATURES = ['auto', 'hessian', 'gauss-newton'] as const;

const LARGEST_GROUP = 32;

interface GaussNewton {
  readonly model: TracedModel;
  readonly arrangement: Arrangement;
}

/** Or else why the model cannot have it, as a clause. */
function withInformation(
  model: TracedModel,
  { solver }: ModelOptions,
  blockSize?: number,
): GaussNewton | string {
  const information = informationIn(model.likelihood);
  if (!information)
    return 'latent values that act only through likelihoods.normal, logNormal or normalLogScale';
  if (solver === 'iterative') return 'a solver with a factor';
  const groups = `independent groups of at most ${LARGEST_GROUP} latent values`;
  const { form, covarianceBlock } = model.prior;
  if (form === 'flat' || covarianceBlock > LARGEST_GROUP) return groups;
  const arrangement = arrangementOf(model, blockSize);
  if (arrangement.groupSize > LARGEST_GROUP)
    return `${groups}, and here ${withCommas(arrangement.groupSize)} are tied together`;
  return { model: { ...model, information }, arrangement };
}

/** Undefined if the curvature is to be the Hessian. */
export function gaussNewtonFor(
  model: TracedModel,
  options: ModelOptions,
  blockSize?: number,
): GaussNewton | undefined {
  const { curvature = 'auto' } = options;
  if (curvature === 'hessian' || (curvature === 'auto' && model.facts.kinked.length === 0)) return undefined;
  const found = withInformation(model, options, blockSize);
  if (typeof found !== 'string') return found;
  if (curvature === 'auto') return undefined;
  throw new TypeError(`The Gauss–Newton curvature needs ${found}.`);
}

const GAUSS_NEWTON = noteOf(
  'gauss-newton',
  "The Gaussian at the mode has the Gauss–Newton curvature, as in FOCEi, which leaves out the predictions' second derivatives.",
);

const KINKS =
  "A lag, or the length of an infusion, depends on the latent values. So a subject's density has a kink wherever a dose " +
  'starts or stops at the time of an observation, and may have a mode on each side of it.';

export function notesOnCurvature(
  { kinked }: Facts,
  { gaussNewton, grouped }: Partial<Record<'gaussNewton' | 'grouped', unknown>> = {},
): Note[] {
  const method = gaussNewton ? [GAUSS_NEWTON] : [];
  if (kinked.length === 0) return method;
  const outcome = grouped
    ? 'Each subject is kept on the best mode that several starts find, and its others are not counted.'
    : 'The Laplace approximation covers one mode, so the log marginal can jump, and a search can fail or stop short.';
  return [noteOf('moving-events', `${KINKS} ${outcome}`), ...method];
}
