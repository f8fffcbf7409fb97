/** Summaries of a sample. */

export type Sample = ArrayLike<number> & Iterable<number>;

export function sum(values: Sample): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export const mean = (values: Sample): number => sum(values) / values.length;

export function variance(values: Sample): number {
  const centre = mean(values);
  let squares = 0;
  for (const value of values) squares += (value - centre) ** 2;
  return values.length > 1 ? squares / (values.length - 1) : NaN;
}

export function largest(values: Sample): number {
  let most = -Infinity;
  for (let i = 0; i < values.length; i++) most = Math.max(most, values[i]);
  return most;
}

export function smallest(values: Sample): number {
  let least = Infinity;
  for (let i = 0; i < values.length; i++) least = Math.min(least, values[i]);
  return least;
}

export function logSumExp(values: Sample): number {
  const shift = largest(values);
  if (!Number.isFinite(shift)) return shift;
  let total = 0;
  for (let i = 0; i < values.length; i++) total += Math.exp(values[i] - shift);
  return shift + Math.log(total);
}

/** R's default definition, on sorted values. */
export function quantile(sorted: Sample, p: number): number {
  const position = (sorted.length - 1) * p;
  const low = sorted[Math.floor(position)];
  const high = sorted[Math.ceil(position)];
  return low === high || low === -Infinity
    ? (low ?? NaN)
    : low + (high - low) * (position - Math.floor(position));
}

/** The interval that leaves equal shares of the values on each side. NaN if any of them is. */
export function centralInterval(values: Sample, level: number): { lower: number; upper: number } {
  const sorted = Float64Array.from(values).sort();
  const at = (p: number): number => (sorted.some(Number.isNaN) ? NaN : quantile(sorted, p));
  return { lower: at((1 - level) / 2), upper: at((1 + level) / 2) };
}

/** At most `count` items, evenly spaced. */
export function thinned<T>(items: readonly T[], count: number): T[] {
  const length = Math.min(count, items.length);
  return Array.from({ length }, (_, i) => items[Math.floor(((i + 0.5) * items.length) / length)]);
}
