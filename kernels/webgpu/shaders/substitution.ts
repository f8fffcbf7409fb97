/** Forward substitution. */
import type { Substitution } from '../../matrix/routines.js';
import { SMALL_ORDER, TILE, TILE_ROW, type Kernel, type KernelBuilder } from './kernel.js';

/** The most rows that one workgroup solves for a single column. Products, which many share, join such blocks. */
export const LONGEST_COLUMN = 128;

export function substitutionKernel(routine: Substitution, kernel: KernelBuilder): Kernel {
  const { rows: n, columns, count } = routine.x;
  const l = kernel.matrix('l', routine.l, 'read');
  const x = kernel.matrix('x', routine.x, 'write');
  const isShared = n > SMALL_ORDER;
  const tasksPerMatrix = isShared ? Math.ceil(columns / kernel.threads) : columns;
  kernel.declare({ n, columns, tasksPerMatrix, unitDiagonal: Number(routine.unitDiagonal) });
  const work = {
    tasks: count * tasksPerMatrix,
    outer: count,
    by: isShared ? 'workgroup' : 'thread',
  } as const;
  if (isShared) kernel.shared('tile', TILE * TILE_ROW);
  // Neighbouring lanes read neighbouring entries, whichever way L lies in memory.
  const stageTile = (top: string, left: string): string => `
    for (var e = lane; e < ${TILE * TILE}; e += LANES) {
      let i = select(e % ${TILE}, e / ${TILE}, abs(p.lColumn) == 1);
      let j = select(e / ${TILE}, e % ${TILE}, abs(p.lColumn) == 1);
      if (${top} + i < p.n && ${left} + j <= ${top} + i) {
        let isOne = ${top} + i == ${left} + j && p.unitDiagonal != 0;
        tile[i * ${TILE_ROW} + j] = select(${l(`${top} + i`, `${left} + j`)}, 1.0, isOne);
      }
    }
    sync();`;
  const readsPerTile = (TILE * TILE) / kernel.threads;

  // One column: lane i of each band of rows subtracts the tiles to its left, and then the lanes solve the last together.
  if (columns === 1 && isShared) {
    kernel.shared('solved', LONGEST_COLUMN);
    const body = `
      for (var top = 0; top < p.n; top += ${TILE}) {
        let order = min(${TILE}, p.n - top);
        var value = 0.0;
        if (lane < order) { value = ${x('top + lane', '0')}; }
        for (var left = 0; left <= top; left += ${TILE}) {
          sync();
          ${stageTile('top', 'left')}
          if (left < top && lane < order) {
            var known = 0.0;
            for (var j = 0; j < ${TILE}; j++) { known += tile[lane * ${TILE_ROW} + j] * solved[left + j]; }
            value -= known;
          }
        }
        for (var j = 0; j < order; j++) {
          if (lane == j) { solved[top + j] = value / tile[j * ${TILE_ROW} + j]; }
          sync();
          if (lane > j && lane < order) { value -= tile[lane * ${TILE_ROW} + j] * solved[top + j]; }
        }
        if (lane < order) { ${x('top + lane', '0')} = solved[top + lane]; }
      }`;
    const bands = Math.ceil(n / TILE);
    const reads = bands + (readsPerTile * bands * (bands + 1)) / 2;
    return kernel.build({ ...work, reads, operations: (n * (bands + 1)) / 2, body });
  }

  // One tile: a thread per column. Where a workgroup's columns belong to one matrix, they share a copy of it.
  const entry = (j: string): string => (isShared ? `tile[i * ${TILE_ROW} + ${j}]` : l('i', j));
  const body = `
    ${isShared ? stageTile('0', '0') : ''}
    let column = piece * LANES + lane;
    if (column < p.columns) {
      var solved: array<f32, ${isShared ? TILE : SMALL_ORDER}>;
      for (var i = 0; i < p.n; i++) {
        var known = 0.0;
        for (var j = 0; j < i; j++) { known += ${entry('j')} * solved[j]; }
        solved[i] = (${x('i', 'column')} - known) / select(${entry('i')}, 1.0, p.unitDiagonal != 0);
        ${x('i', 'column')} = solved[i];
      }
    }`;
  const operations = (n * (n + 1)) / 2;
  return kernel.build({ ...work, reads: n + (isShared ? readsPerTile : operations), operations, body });
}
