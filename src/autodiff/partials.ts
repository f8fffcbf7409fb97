/** Which partial derivatives to carry, and how those of one order are made from the lower ones. */
import { Table } from '../graph/node.js';

/** The variables that a derivative is by, in rising order and with repeats. */
type Index = readonly number[];

/** A block of a partition of the differentiations. `rows` finds its derivative, for each of the whole's, among those of its `order`. */
export interface Block {
  readonly order: number;
  readonly rows: readonly number[];
}

/** Every way to split 0, …, n − 1 into sets. */
function partitionsOf(n: number): number[][][] {
  if (n === 0) return [[]];
  return partitionsOf(n - 1).flatMap((sets) => [
    ...sets.map((set, i) => sets.with(i, [...set, n - 1])),
    [...sets, [n - 1]],
  ]);
}

export class Partials {
  /** By order, from 0. With each derivative come all those on the way to it. */
  readonly ofOrder: Index[][] = [[[]]];
  private readonly rows = new Table([['', 0]]);

  constructor(wanted: readonly Index[]) {
    for (const index of wanted) this.add(index);
  }

  rowOf(index: Index): number {
    return this.rows.at(index.join());
  }

  /** The terms of Faà di Bruno's formula. */
  partitions(order: number): Block[][] {
    const blocks = new Map<string, Block>();
    const blockOf = (set: readonly number[]): Block => {
      const rows = this.ofOrder[order].map((index) => this.rowOf(set.map((position) => index[position])));
      const block = blocks.get(set.join()) ?? { order: set.length, rows };
      blocks.set(set.join(), block);
      return block;
    };
    return partitionsOf(order).map((sets) => sets.map(blockOf));
  }

  private add(index: Index): void {
    if (this.rows.has(index.join())) return;
    for (const position of index.keys()) this.add(index.toSpliced(position, 1));
    this.rows.set(index.join(), (this.ofOrder[index.length] ??= []).push(index) - 1);
  }
}
