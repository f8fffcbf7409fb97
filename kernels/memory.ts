/** The shapes of arrays, and their places. */
export type Shape = readonly number[];

export const sizeOf = (shape: Shape): number => shape.reduce((size, extent) => size * extent, 1);

export const sameShape = (a: Shape, b: Shape): boolean =>
  a.length === b.length && a.every((n, i) => n === b[i]);

/**
 * A place in memory. An arena is a tensor: of rank 2 it has a row per proposal, and `offset` counts from the
 * start of the row; of rank 1 it is shared by all proposals.
 */
export interface Address {
  readonly arena: number;
  readonly offset: number;
}

/** The distance between one proposal's row and the next. */
export const pitchOf = (arena: { shape: Shape }): number => (arena.shape.length === 2 ? arena.shape[1] : 0);
