/** What a search decided, and where, for a user who asks. */
import type { Point } from '../target.js';

/** Each is given the names of the coordinates that it concerns, as a list in words. */
export const DECISIONS = {
  repeated: () =>
    'A quicker search, with one start or with warm solves, ended here with no sure maximum. Began again without those.',
  initial: () =>
    "Began at each given start, or a formula's guess from the data, or the middle of each prior, or else at 0 or 1.",
  rescued: () => 'The model failed there, so looked around for a point where it does not.',
  pooled: () => 'Fitted the model with hardly any latent variation.',
  scaled: (names: string) => `Brought ${names} to the scale of the data.`,
  candidate: () => 'Chose this start from a batch of values around the first.',
  'other-pooled-fit': () => 'Chose this start because its rates, swapped, gave a pooled fit that is as good.',
  climbed: () => 'Measured the curvature, and climbed by L-BFGS.',
  leapt: (names: string) => `Moved ${names} close to the bound that it was drifting towards.`,
  stalled: () => 'Climbed by L-BFGS until no step along its direction was higher.',
  'across-jumps': () => 'The log marginal has jumps, so went on to where its average slope vanishes.',
  'not-stationary': () => 'The curvature promised more, so went on.',
  unmeasurable: () =>
    'The curvature could not be measured, as the model fails or is noisy beside this point.',
  flat: (names: string) => `Found no curvature along ${names}, and looked further that way.`,
  'higher-nearby': () => 'Found a higher point that the gradient did not show, and went on from there.',
  saddle: () => 'Stopped at a stationary point that is not a maximum.',
  confirmed: () => 'The curvature confirmed a maximum.',
  restarted: (names: string) =>
    `Climbed again from off the flat part${names && `, at first with ${names} held`}.`,
  'kept-restart': () => 'Kept the end of that climb, which is higher, or inside a ridge.',
  'kept-earlier': () => 'Kept the earlier point, as no such climb ended higher.',
  joined: () => 'Stopped, as the climb was heading for a maximum that was known.',
  'out-of-iterations': () => 'Stopped at the limit of steps.',
  'gave-up': () => 'Gave up this climb.',
  agreed: () => 'Left out the other starts, as these agreed and the model is slow to solve.',
};

export interface Decision {
  readonly code: keyof typeof DECISIONS;
  readonly point: Point;
  readonly coordinates?: readonly number[];
  /** Counted from 0. */
  readonly start?: number;
}

export interface Logging {
  readonly log?: (decision: Decision) => void;
}
