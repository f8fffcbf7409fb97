/** The pairs of points that share a set. The covariance is needed once for each, and the precision has an entry for each. */
import { groupedBy, joined, ownersIn, pairsIn, type Runs } from '../../../kernels/sparse/indices.js';
import { checkCount, type Pattern } from '../../../kernels/sparse/matrix.js';

export interface Pairs extends Pattern {
  readonly sets: Runs;
  /** For each set's lower triangle, row by row, the number of each pair. Pair i is point i with itself. */
  readonly positions: Int32Array;
}

const triangle = (k: number): number => (k * (k + 1)) / 2;

export function pairsOf(sets: Runs, count: number): Pairs {
  const { starts, members } = sets;
  const total = pairsIn(sets);
  checkCount(total, 'The list of pairs of neighbours', 'Use fewer neighbours, or fewer points.');
  const firsts = new Int32Array(starts.length);
  for (let set = 1; set < starts.length; set++)
    firsts[set] = firsts[set - 1] + triangle(starts[set] - starts[set - 1]);
  const owners = ownersIn(sets);
  const places = groupedBy(members, count);
  const positions = new Int32Array(total);
  const lastPair = new Int32Array(count).fill(-1);
  let rows: Int32Array = new Int32Array(count).map((_, i) => i);
  let columns: Int32Array = rows.slice();
  let pairs = count;
  for (let i = 0; i < count; i++) {
    if (pairs + i > rows.length) {
      rows = joined([rows, new Int32Array(pairs)]);
      columns = joined([columns, new Int32Array(pairs)]);
    }
    const firstOfRow = pairs;
    for (let k = places.starts[i]; k < places.starts[i + 1]; k++) {
      const set = owners[places.members[k]];
      const a = places.members[k] - starts[set];
      for (let b = 0; b < starts[set + 1] - starts[set]; b++) {
        const j = members[starts[set] + b];
        if (j > i) continue;
        if (j < i && lastPair[j] < firstOfRow) {
          rows[pairs] = i;
          columns[pairs] = j;
          lastPair[j] = pairs++;
        }
        positions[firsts[set] + triangle(Math.max(a, b)) + Math.min(a, b)] = j < i ? lastPair[j] : i;
      }
    }
  }
  return { sets, positions, rows: rows.slice(0, pairs), columns: columns.slice(0, pairs) };
}
