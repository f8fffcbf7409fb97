/** Sparse matrices on the host, as lists of entries. Entries at the same position add up. */
import { groupedBy, range, type Runs } from './indices.js';

export interface Pattern {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

export interface Sparse<Values = Float64Array> extends Pattern {
  readonly height: number;
  readonly width: number;
  readonly values: Values;
}

/** A model is past one of the sparse path's limits. */
export class TooLarge extends RangeError {}

/** The most entries in a list, and the most numbers in a factor, which then takes 1 GB. */
export const MOST_ENTRIES = 2 ** 27;

export function checkCount(count: number, what: string, advice: string): void {
  if (count <= MOST_ENTRIES) return;
  const [found, limit] = [count, MOST_ENTRIES].map((x) => x.toLocaleString('en'));
  const gigabytes = (count / 2 ** 27).toLocaleString('en', { maximumFractionDigits: 1 });
  throw new TooLarge(
    `${what} would have ${found} entries (${gigabytes} GB), and the limit is ${limit}. ${advice}`,
  );
}

export const FEWER_READS = 'Let each observation read fewer latent values.';

export function diagonal<Values>(size: number, values: Values): Sparse<Values> {
  const positions = range(size);
  return { height: size, width: size, rows: positions, columns: positions, values };
}

export const identity = (size: number): Sparse => diagonal(size, new Float64Array(size).fill(1));

export const transposeOf = <Values>(a: Sparse<Values>): Sparse<Values> => ({
  ...a,
  height: a.width,
  width: a.height,
  rows: a.columns,
  columns: a.rows,
});

/** Term t is a's entry `left[t]` times b's `right[t]`, and adds to the product's `targets[t]`. */
interface Terms {
  readonly left: Int32Array;
  readonly right: Int32Array;
  readonly targets: Int32Array;
}

/** In the product of a and a matrix with these rows. */
function termCount({ columns }: Sparse<unknown>, { starts }: Runs): number {
  let count = 0;
  for (let e = 0; e < columns.length; e++) count += starts[columns[e] + 1] - starts[columns[e]];
  checkCount(count, 'The map from latent values to observations', FEWER_READS);
  return count;
}

/** The entries of ab, each once and row by row, and what they are made of. */
export function termsOfProduct(a: Sparse<unknown>, b: Sparse<unknown>): Sparse<Terms> {
  const ofA = groupedBy(a.rows, a.height);
  const ofB = groupedBy(b.rows, b.height);
  const count = termCount(a, ofB);
  const left = new Int32Array(count);
  const right = new Int32Array(count);
  const targets = new Int32Array(count);
  const rows = new Int32Array(count);
  const columns = new Int32Array(count);
  const lastEntry = new Int32Array(b.width).fill(-1);
  let term = 0;
  let entries = 0;
  for (let i = 0; i < a.height; i++)
    for (let p = ofA.starts[i], first = entries; p < ofA.starts[i + 1]; p++)
      for (let k = a.columns[ofA.members[p]], q = ofB.starts[k]; q < ofB.starts[k + 1]; q++, term++) {
        const j = b.columns[ofB.members[q]];
        if (lastEntry[j] < first) {
          rows[entries] = i;
          columns[entries] = j;
          lastEntry[j] = entries++;
        }
        left[term] = ofA.members[p];
        right[term] = ofB.members[q];
        targets[term] = lastEntry[j];
      }
  const pattern = { rows: rows.slice(0, entries), columns: columns.slice(0, entries) };
  return { height: a.height, width: b.width, ...pattern, values: { left, right, targets } };
}

export function entriesWhere(a: Sparse, isKept: (entry: number) => boolean): Sparse {
  let count = 0;
  for (let e = 0; e < a.rows.length; e++) if (isKept(e)) count++;
  const rows = new Int32Array(count);
  const columns = new Int32Array(count);
  const values = new Float64Array(count);
  for (let e = 0, at = 0; at < count; e++) {
    if (!isKept(e)) continue;
    rows[at] = a.rows[e];
    columns[at] = a.columns[e];
    values[at++] = a.values[e];
  }
  return { ...a, rows, columns, values };
}

export const withoutZeros = (a: Sparse): Sparse =>
  a.values.includes(0) ? entriesWhere(a, (e) => a.values[e] !== 0) : a;

/** Its entries go row by row, each once, and none is 0. */
export function productOf(a: Sparse, b: Sparse): Sparse {
  const ofA = groupedBy(a.rows, a.height);
  const ofB = groupedBy(b.rows, b.height);
  const most = termCount(a, ofB);
  const rows = new Int32Array(most);
  const columns = new Int32Array(most);
  const values = new Float64Array(most);
  const lastEntry = new Int32Array(b.width).fill(-1);
  let count = 0;
  for (let i = 0; i < a.height; i++)
    for (let p = ofA.starts[i], first = count; p < ofA.starts[i + 1]; p++) {
      const left = ofA.members[p];
      for (let k = a.columns[left], q = ofB.starts[k]; q < ofB.starts[k + 1]; q++) {
        const right = ofB.members[q];
        const j = b.columns[right];
        if (lastEntry[j] < first) {
          rows[count] = i;
          columns[count] = j;
          lastEntry[j] = count++;
        }
        values[lastEntry[j]] += a.values[left] * b.values[right];
      }
    }
  const product = { height: a.height, width: b.width, rows, columns, values };
  return count < most ? entriesWhere(product, (e) => values[e] !== 0) : withoutZeros(product);
}

/** The matrices one below another, side by side, or both: along a diagonal. Their values are left in a list. */
export function stacked<Values>(
  parts: readonly Sparse<Values>[],
  way: 'down' | 'across' | 'both',
): Sparse<Values[]> {
  const count = parts.reduce((total, { rows }) => total + rows.length, 0);
  const rows = new Int32Array(count);
  const columns = new Int32Array(count);
  let height = 0;
  let width = 0;
  let at = 0;
  for (const part of parts) {
    const top = way === 'across' ? 0 : height;
    const left = way === 'down' ? 0 : width;
    for (let e = 0; e < part.rows.length; e++, at++) {
      rows[at] = top + part.rows[e];
      columns[at] = left + part.columns[e];
    }
    height = top + part.height;
    width = left + part.width;
  }
  return { height, width, rows, columns, values: parts.map(({ values }) => values) };
}

export function stackedNumbers(parts: readonly Sparse[], way: 'down' | 'across' | 'both'): Sparse {
  if (parts.length === 1) return parts[0];
  const all = stacked(parts, way);
  const values = new Float64Array(all.rows.length);
  all.values.reduce((at, part) => (values.set(part, at), at + part.length), 0);
  return { ...all, values };
}

/** Entry e of a ⊗ b is a's entry `left[e]` times b's `right[e]`. */
export function kroneckerOf(a: Sparse<unknown>, b: Sparse<unknown>): Sparse<Omit<Terms, 'targets'>> {
  const each = b.rows.length;
  checkCount(a.rows.length * each, 'A Kronecker product', 'Use smaller fields.');
  const entries = range(a.rows.length * each);
  const left = entries.map((e) => Math.floor(e / each));
  const right = entries.map((e) => e % each);
  return {
    height: a.height * b.height,
    width: a.width * b.width,
    rows: entries.map((e) => a.rows[left[e]] * b.height + b.rows[right[e]]),
    columns: entries.map((e) => a.columns[left[e]] * b.width + b.columns[right[e]]),
    values: { left, right },
  };
}

/** Collects a matrix entry by entry. */
export class Entries {
  private rows = new Int32Array(4);
  private columns = new Int32Array(4);
  private values = new Float64Array(4);
  private count = 0;

  add(row: number, column: number, value: number): void {
    if (this.count === this.rows.length) this.grow();
    this.rows[this.count] = row;
    this.columns[this.count] = column;
    this.values[this.count++] = value;
  }

  matrix(height: number, width: number): Sparse {
    const { rows, columns, values, count } = this;
    return {
      height,
      width,
      rows: rows.slice(0, count),
      columns: columns.slice(0, count),
      values: values.slice(0, count),
    };
  }

  private grow(): void {
    const { rows, columns, values, count } = this;
    this.rows = new Int32Array(2 * count);
    this.columns = new Int32Array(2 * count);
    this.values = new Float64Array(2 * count);
    this.rows.set(rows);
    this.columns.set(columns);
    this.values.set(values);
  }
}
