/** Bins along an input, which never part equal values. */

const MOST_BINS = 12;
const FEWEST_IN_BIN = 12;

export const usualBins = (count: number): number =>
  Math.max(1, Math.min(MOST_BINS, Math.floor(count / FEWEST_IN_BIN)));

/**
 * The places at which sorted values are cut into bins of about equal counts. Each cut moves to the widest gap within
 * half a bin of it, so that samples that were planned for one time stay together.
 */
function cutsOf(sorted: readonly number[], bins: number): number[] {
  const gapAt = (place: number): number => sorted[place] - sorted[place - 1];
  const places = [...sorted.keys()].filter((place) => place > 0 && gapAt(place) > 0);
  if (places.length < bins) return places;
  const width = sorted.length / bins;
  const cuts: number[] = [];
  for (let bin = 1; bin < bins; bin++) {
    const distance = (place: number): number => Math.abs(place - bin * width);
    // A gap counts for less the further off it is, so that evenly spaced values are cut evenly.
    const score = (place: number): number => gapAt(place) * (1 - (2 * distance(place)) / width);
    const near = places.filter((place) => distance(place) < width / 2);
    const candidates = near.length > 0 ? near : places;
    const isBetter = (a: number, b: number): boolean =>
      near.length > 0 ? score(a) > score(b) : distance(a) < distance(b);
    cuts.push(candidates.reduce((best, place) => (isBetter(place, best) ? place : best)));
  }
  return [...new Set(cuts)].sort((a, b) => a - b);
}

/** The rows of each bin that has any, in order of x. With edges, a bin holds its lower one, and the last holds both. */
export function binned(
  rows: readonly number[],
  x: readonly number[],
  bins: number | readonly number[],
): number[][] {
  const sorted = rows.toSorted((a, b) => x[a] - x[b]);
  if (typeof bins === 'number') {
    const cuts = cutsOf(
      sorted.map((row) => x[row]),
      bins,
    );
    return [0, ...cuts].map((start, i) => sorted.slice(start, cuts[i]));
  }
  const last = bins.length - 2;
  const holds = (bin: number, value: number): boolean =>
    value >= bins[bin] && (bin === last ? value <= bins[bin + 1] : value < bins[bin + 1]);
  return bins
    .slice(1)
    .map((_, bin) => sorted.filter((row) => holds(bin, x[row])))
    .filter(({ length }) => length > 0);
}
