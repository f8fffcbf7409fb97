/** The sizes past which a model is refused, before any time or memory goes into it. */

/** Latent values that are coupled by K or W, and so share one dense matrix. */
export const LARGEST_GROUP = 6000;

/** Values in one field. */
export const LARGEST_FIELD = 10_000_000;

/** tfjs ops in one call of a user's function. */
export const MOST_OPS = 100_000;

/** The block size times the likelihood's largest tensor: all of W's directions are in memory at once. */
export const LARGEST_SWEEP = 2 ** 26;

export const withCommas = (count: number): string => count.toLocaleString('en');

export function checkSquare(
  size: number,
  what: string,
  advice = 'Ask for fewer points, or for the mean and sd alone.',
): void {
  if (size <= LARGEST_GROUP) return;
  throw new RangeError(
    `${what} of ${withCommas(size)} latent values would need a matrix of that order, and the limit is ` +
      `${withCommas(LARGEST_GROUP)}. ${advice}`,
  );
}
