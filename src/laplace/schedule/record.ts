/** The registers that every proposal has, by the arena that holds them. Algebras, solvers and shortcuts add their own. */
import type { Shape } from '../../../kernels/memory.js';
import type { Problem, Tensors } from '../method/problem.js';

/** How far a proposal is taken. */
export const GOAL = { value: 0, posterior: 1, gradient: 2 } as const;

export const shapesOf = ({ groups, groupSize, blockSize }: Problem) => ({
  vector: [groups, groupSize, 1],
  matrix: [groups, groupSize, groupSize],
  blocks: [(groups * groupSize) / blockSize, blockSize, blockSize],
});

export interface Sizes extends Pick<Problem, 'groups' | 'groupSize' | 'hyperSize'> {
  /** The shapes of the loop's `theta`, of the model's own latent values, and of W. */
  readonly vector: Shape;
  readonly latent: Shape;
  readonly blocks: Shape;
}

export const recordOf = ({ groups, hyperSize, vector, latent, blocks }: Sizes) => ({
  /** All that crosses between host and device in a call for the marginal. */
  exchange: {
    phase: [],
    goal: [],
    hasGuess: [],
    keepsGuess: [],
    hyper: [hyperSize],
    /** How many have been given up. */
    solver: [],
    iterations: [],
    logMarginal: [],
    logMarginalError: [],
    gradient: [hyperSize],
    /** More of the log marginal, for the host to add in. */
    addends: [],
  },
  /** These two have the prior mean added. */
  guess: { guess: latent },
  mode: { mode: latent },
  /** Read back for the latent values' distribution. */
  posterior: { variance: latent, a: vector, W: blocks },
  /** Named as in the method. */
  vectors: {
    theta: vector,
    g: vector,
    psi: [],
    logDet: [groups],
    definite: [groups],
    deltaTheta: vector,
    deltaA: vector,
    decrement: [],
    stepLength: [],
    /** A point that is not on a line search is accepted if it is valid. */
    isSearching: [],
    blocksOfA: blocks,
    force: vector,
    sHyper: [hyperSize],
    u: vector,
  },
});

export const SEEN_BY_HOST = ['exchange', 'guess', 'mode', 'posterior'];

export type Arenas = ReturnType<typeof recordOf>;
type Register = { [Arena in keyof Arenas]: keyof Arenas[Arena] }[keyof Arenas];

/** One proposal's registers, with those of an algebra, solver or shortcut. */
export type State<Own extends string = never> = Tensors<Register | Own>;

/** What a phase sets when it has chosen a direction. */
export const SEARCH_FROM_FULL_STEP = { stepLength: 1, isSearching: 1 };
