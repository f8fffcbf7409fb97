/** Lists of indices. */

/** Run i is `members[starts[i]]` up to `members[starts[i + 1]]`. */
export interface Runs {
  readonly starts: Int32Array;
  readonly members: Int32Array;
}

export function range(length: number, first = 0): Int32Array {
  const values = new Int32Array(length);
  for (let i = 0; i < length; i++) values[i] = first + i;
  return values;
}

export function inverseOf(permutation: Int32Array): Int32Array {
  const inverse = new Int32Array(permutation.length);
  for (let i = 0; i < permutation.length; i++) inverse[permutation[i]] = i;
  return inverse;
}

export function joined(parts: readonly Int32Array[]): Int32Array {
  const all = new Int32Array(parts.reduce((total, { length }) => total + length, 0));
  parts.reduce((at, part) => (all.set(part, at), at + part.length), 0);
  return all;
}

/** For each key below `count`, its positions in `keys`, in order. */
export function groupedBy(keys: Int32Array, count: number): Runs {
  const starts = new Int32Array(count + 1);
  for (let e = 0; e < keys.length; e++) starts[keys[e] + 1]++;
  for (let i = 0; i < count; i++) starts[i + 1] += starts[i];
  const next = starts.slice();
  const members = new Int32Array(keys.length);
  for (let e = 0; e < keys.length; e++) members[next[keys[e]]++] = e;
  return { starts, members };
}

/** The run that each member is in. */
export function ownersIn({ starts, members }: Runs): Int32Array {
  const owners = new Int32Array(members.length);
  for (let i = 0; i < starts.length - 1; i++) for (let e = starts[i]; e < starts[i + 1]; e++) owners[e] = i;
  return owners;
}

/** The pairs within the runs, counting each member with itself. */
export function pairsIn({ starts }: Runs): number {
  let pairs = 0;
  for (let i = 1; i < starts.length; i++)
    pairs += ((starts[i] - starts[i - 1]) * (starts[i] - starts[i - 1] + 1)) / 2;
  return pairs;
}
