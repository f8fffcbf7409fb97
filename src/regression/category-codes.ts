/** Numbers that may be labels. */
import type { Sample } from '../support/statistics.js';

/** With two values a slope and a factor are the same model. With many, the numbers are hardly codes. */
export const CODES = { fewest: 3, most: 6, rowsForEach: 2 };

/** The distinct values, if they may well stand for categories. */
export function categoryCodesIn(values: Sample): number[] | undefined {
  const codes = new Set<number>();
  for (const value of values) {
    codes.add(value);
    if (!Number.isInteger(value) || codes.size > CODES.most) return undefined;
  }
  const areRepeated = values.length >= CODES.rowsForEach * codes.size;
  return codes.size >= CODES.fewest && areRepeated ? [...codes].sort((a, b) => a - b) : undefined;
}
