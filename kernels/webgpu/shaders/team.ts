/** Sums and maxima that several threads share. They are combined as a tree, which also keeps the rounding small. */
import type { KernelBuilder, Team } from './kernel.js';

const LEAST_PER_LANE = 8;
const FAN_IN = 16;

/** Interleaved teams read this many neighbours together, which is one sector of a GPU's cache. */
const SECTOR = 8;

/** More totals than this take turns, to stay within 16 kB of workgroup memory. */
const MOST_AT_ONCE = 12;

/** For `tasks` sums of `length` terms. `isContiguous` says whether the terms of one sum are neighbours in memory. */
export function teamFor(
  { threads }: KernelBuilder,
  tasks: number,
  length: number,
  isContiguous: boolean,
): Team {
  const most = isContiguous || tasks < SECTOR ? threads : threads / SECTOR;
  const lanes = 2 ** Math.floor(Math.log2(Math.max(1, length / LEAST_PER_LANE)));
  return { lanes: lanes < 4 ? 1 : Math.min(most, lanes), isInterleaved: !isContiguous };
}

export interface Total {
  readonly name: string;
  readonly combine: (a: string, b: string) => string;
}

export const sumOf = (name: string): Total => ({ name, combine: (a, b) => `${a} + ${b}` });

/** Leaves lane 0 of each team with the totals over its lanes. */
export function combineLanes(kernel: KernelBuilder, totals: readonly Total[]): string {
  kernel.shared('partial', Math.min(totals.length, MOST_AT_ONCE) * kernel.threads);
  const turns = Array.from({ length: Math.ceil(totals.length / MOST_AT_ONCE) }, (_, turn) => {
    const some = totals.slice(turn * MOST_AT_ONCE, (turn + 1) * MOST_AT_ONCE);
    const slot = (i: number, lane: string): string => `partial[${i} * THREADS + team * LANES + ${lane}]`;
    return `for (var gap = 1; gap < LANES; gap *= ${FAN_IN}) {
      ${some.map(({ name }, i) => `${slot(i, 'lane')} = ${name};`).join(' ')}
      sync();
      if (lane % (gap * ${FAN_IN}) == 0) {
        for (var other = lane + gap; other < min(LANES, lane + gap * ${FAN_IN}); other += gap) {
          ${some.map(({ name, combine }, i) => `${name} = ${combine(name, slot(i, 'other'))};`).join(' ')}
        }
      }
      sync();
    }`;
  });
  return turns.join('\n');
}
