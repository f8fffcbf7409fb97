/** The fields that every proposal has, by the arena that holds them. Solvers and shortcuts add their own. */
import type { Problem, Tensors } from '../method/problem.js';

/** How far a proposal is taken. */
export const GOAL = { value: 0, posterior: 1, gradient: 2 } as const;

export const shapesOf = ({ groups, groupSize, blockSize }: Problem) => ({
  vector: [groups, groupSize, 1],
  matrix: [groups, groupSize, groupSize],
  blocks: [(groups * groupSize) / blockSize, blockSize, blockSize],
});

/** All that crosses between host and device in a call for the marginal. `solver` counts those given up. */
export const exchangeOf = (hyperSize: number) => ({
  ...{ phase: [], goal: [], hasGuess: [], keepsGuess: [], hyper: [hyperSize] },
  ...{ solver: [], iterations: [], logMarginal: [], gradient: [hyperSize] },
  /** More of the log marginal, for the host to add in. */
  addends: [],
});

export function recordOf(problem: Problem) {
  const { vector, matrix, blocks } = shapesOf(problem);
  const [hyper, perGroup] = [[problem.hyperSize], [problem.groups]];
  return {
    exchange: exchangeOf(problem.hyperSize),
    /** These two have the prior mean added. */
    guess: { guess: vector },
    mode: { mode: vector },
    /** Read back for the latent values' distribution. */
    posterior: { variance: vector, a: vector, W: blocks },
    /** Named as in the method. A point that is not on a line search is accepted if it is valid. */
    vectors: {
      ...{ theta: vector, g: vector, psi: [], logDet: perGroup, definite: perGroup },
      ...{ deltaTheta: vector, deltaA: vector, decrement: [], stepLength: [], isSearching: [] },
      ...{ blocksOfA: blocks, scaleOfR: vector, s2: vector, sHyper: hyper, z: vector, u: vector },
    },
    K: { K: matrix },
    R: { R: matrix },
  };
}

export const SEEN_BY_HOST = ['exchange', 'guess', 'mode', 'posterior'];

export type Arenas = ReturnType<typeof recordOf>;
type Field = { [Arena in keyof Arenas]: keyof Arenas[Arena] }[keyof Arenas];

/** One proposal's fields, with those of a solver or shortcut. */
export type State<Own extends string = never> = Tensors<Field | Own>;

/** What a phase sets when it has chosen a direction. */
export const SEARCH_FROM_FULL_STEP = { stepLength: 1, isSearching: 1 };
