/** A latent term of a formula, as plain data. */

export interface GroupsDescription {
  /** Such as `g` or `a:b`. */
  readonly name: string;
  readonly count: number;
  /** Whether they are the levels of a fixed factor, so that a prediction for the population keeps the term. */
  readonly isFixed: boolean;
}

export interface SeriesDescription {
  /** As it was written. */
  readonly time: string;
  /** `unit` is a word such as `'day'` or `'month'`, and is left out for plain numbers. */
  readonly step: { readonly size: number; readonly unit?: string; readonly isGiven: boolean };
  /** Such as `'years and months'`, if the times are numbers that were read as periods. */
  readonly readAs?: string;
  /** The number of times on its grid, and of those that have a row. */
  readonly steps: number;
  readonly stepsWithData: number;
  readonly first: string;
  readonly last: string;
}

export interface ProcessDescription {
  readonly inputs: readonly string[];
  readonly kernel: string;
  /** Whether its inputs share one length scale. */
  readonly isotropic: boolean;
  /** As the formula gives it, in days for dates; and the name of its hyperparameter, which is held unless it is freed. */
  readonly period?: { readonly value: number; readonly hyper: string };
  /** The number of its latent values. They lie on a grid under `'cubic interpolation'`, and are otherwise the inputs. */
  readonly knots: number;
  readonly approximation?: 'cubic interpolation' | 'vecchia';
  /** Under `'vecchia'`, how many earlier points each is conditioned on. */
  readonly neighbours?: number;
  /** Set if its inputs are a longitude and a latitude, and its length scale is in kilometres. */
  readonly sphere?: true;
}

export interface SmoothDescription {
  readonly inputs: readonly string[];
  /** Thin plate, cubic or cyclic cubic. */
  readonly basis: 'tp' | 'cr' | 'cc';
  readonly k: number;
  /** How many knots it has. */
  readonly knots: number;
  /** The two values that a cyclic basis takes to be the same point. */
  readonly cycle?: readonly [number, number];
  /** The factor and the level that it is for, or the number that it multiplies. */
  readonly by?: { readonly name: string; readonly level?: string };
}

export interface MapDescription {
  readonly areas: number;
  readonly areasWithData: number;
  readonly areasWithoutNeighbours: number;
  /** Each pair of neighbours counts once. */
  readonly pairs: number;
  /** The connected parts that have two or more areas. */
  readonly parts: number;
}

export interface TermDescription {
  /** As tables name it, such as `ar1(t | g)`. */
  readonly text: string;
  /** The name of its field. */
  readonly field: string;
  /** Every term of a formula has one. */
  readonly kind: 'groups' | 'ar1' | 'rw1' | 'rw2' | 'gp' | 'bym2' | 'smooth';
  readonly groups?: GroupsDescription;
  /** For `(x | g)`: the names of a group's effects. */
  readonly effects?: { readonly names: readonly string[]; readonly areCorrelated: boolean };
  readonly series?: SeriesDescription;
  readonly process?: ProcessDescription;
  readonly smooth?: SmoothDescription;
  readonly map?: MapDescription;
  /** What holds for each group's walk, or for the spatial effects in each connected part of a map. */
  readonly constraints?: readonly ('sums to zero' | 'has no linear trend')[];
  /** The fixed effects and group terms that were added to the formula, to bring back what its constraints remove. */
  readonly added?: { readonly fixed: readonly string[]; readonly groups: readonly string[] };
  /** What was chosen for it, such as its step or its period, in a sentence that is printed with the fit. */
  readonly summary?: string;
}
