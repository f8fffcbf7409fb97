/** This folder is `s(…)`: penalised regression splines, as in Wood (2017), Generalized Additive Models, chapter 5. */
import type { Matrix } from 'ml-matrix';
import type { Points } from '../../laplace/vecchia/points.js';

/** k functions of one or two inputs, and how rough each combination of them is. */
export interface Basis {
  /** G, where |Gc|² is the penalty of the combination c. It has k columns. */
  readonly roughness: Matrix;
  /** The combinations that have no penalty: the constant 1, and then each input unless the basis is cyclic. */
  readonly unpenalised: readonly Float64Array[];
  /** A column for each function. */
  at(points: Points): Float64Array[];
}
