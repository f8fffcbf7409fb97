import type { Tiling } from '../matrix/routines.js';

/** How the WebAssembly routines want large matrices cut up: in halves, down to what the cache holds. */
export const TILING: Tiling = {
  tile: 256,
  column: Infinity,
  luPanel: 24,
  // Halves are multiples of 8, so that only the last strip and tile of a matrix are ragged.
  split: (order) => 8 * Math.ceil(order / 16),
  // A panel skips the rows that are used up, and an update cannot. So it is as wide as stays in cache.
  pivotedPanel: (order) => Math.max(24, Math.floor(2 ** 17 / order)),
};
