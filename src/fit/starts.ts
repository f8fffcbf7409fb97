/** Where searches begin. */
import type { Search, Point } from '../inference/target.js';
import { validStart } from '../inference/target.js';
import type { LbfgsSettings } from '../inference/lbfgs.js';
import type { ModelParts } from '../model/parts.js';
import type { Unconstrained } from '../model/unconstrained.js';
import type { Random } from '../support/random.js';

/** Uniform within `spread` of each `init`, or the middle of each prior, on the unconstrained scale. */
export const scattered = (space: Unconstrained, spread: number, random: Random): Float64Array =>
  Float64Array.from(space.coordinates, ({ home }) => home + spread * (2 * random() - 1));

export const randomStart = (
  space: Unconstrained,
  random: Random,
): Search<{ point: Point; failures: number }> => validStart(() => scattered(space, 1, random));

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

/** `tolerance` is about the squared distance from the maximum, in standard errors. */
export const climbing = (
  { device }: ModelParts,
  space: Unconstrained,
): Pick<LbfgsSettings, 'tolerance' | 'isBounded'> => ({
  tolerance: device.precision === 64 ? 1e-10 : 1e-6,
  isBounded: space.coordinates.map(({ isBounded }) => isBounded),
});
