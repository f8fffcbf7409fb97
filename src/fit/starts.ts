/** Where searches begin, and how finely they may look. */
import type { SearchSettings } from '../algorithms/search/multistart.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { randomStream } from '../support/random.js';
import type { ModelTarget } from './target.js';

const BY_PRECISION = {
  64: { tolerance: 1e-10, step: 0.02, slack: 10, epsilon: 2 ** -52, resolution: 1e11 },
  32: { tolerance: 1e-6, step: 0.3, slack: 2.5, epsilon: 2 ** -23, resolution: 1e3 },
};

/** With more coordinates than this, the Hessian is measured only if standard errors are wanted. */
export const MOST_FOR_CURVATURE = 100;

/** The starts that a sampler's search for modes takes, and the steps from each. They are few beside its own work. */
export const MODE_SEARCH = { starts: 12, maxIterations: 200 };

/** Chains and paths have the streams from 1 up, and their starts those below 0. */
const SEARCH_STREAM = 2 ** 30;

export function searchSettings(
  { precision, noise, roles, hasJumps }: ModelTarget,
  { coordinates, reflections }: Unconstrained,
  seed: number,
): SearchSettings {
  const unbounded = coordinates.filter(({ link }) => link === 'identity').map(({ index }) => roles[index]);
  // Terms of an exponent are logs too; but beside a covariate's coefficient, one may have to move by millions.
  const areRates = unbounded.length > 1 && unbounded.every(({ isInExponent }) => isInExponent);
  const links = coordinates.map(({ link, index }) =>
    link === 'identity' && (areRates || roles[index].isLog) ? 'log' : link,
  );
  return {
    ...BY_PRECISION[precision],
    noise,
    hasJumps,
    reflections,
    links,
    isBounded: links.map((link) => link !== 'identity'),
    // A solution is an exponential of its rates, or much like one.
    isInExponent: coordinates.map(({ index }) => roles[index].isInExponent || roles[index].isInSolver),
    hasSolver: roles.some(({ isInSolver }) => isInSolver),
    swappable: coordinates.flatMap(({ index }, i) => (roles[index].isSwappable ? i : [])),
    isInCovariance: coordinates.map(({ index }) => roles[index].isInCovariance),
    initial: Float64Array.from(coordinates, ({ initial }) => initial),
    random: randomStream(seed, SEARCH_STREAM),
    maxIterations: MODE_SEARCH.maxIterations,
    confirm: coordinates.length <= MOST_FOR_CURVATURE,
    leavesSaddles: true,
  };
}

export function readStart(
  name: string,
  h: unknown,
  { hyper }: ModelParts,
  space: Unconstrained,
): Float64Array {
  const position = space.fromNatural(hyper.flatten(name, h));
  const outside = space.coordinates.find((_, i) => !Number.isFinite(position[i]));
  if (outside) throw new RangeError(`${name}.${outside.name} must be finite and strictly within its bounds.`);
  return position;
}

export function assertHasFreeValues(space: Unconstrained): void {
  if (space.coordinates.length > 0) return;
  throw new TypeError(
    'The model has no hyperparameters that are free, so there is nothing to infer. Use model.latent.',
  );
}
