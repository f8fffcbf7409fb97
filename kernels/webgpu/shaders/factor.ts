/** The Cholesky factor of a tile. Each matrix is one task. */
import type { CholeskyTile } from '../../matrix/routines.js';
import { eachColumn, SMALL_ORDER, TILE, type Kernel, type KernelBuilder } from './kernel.js';

export function choleskyTileKernel(routine: CholeskyTile, kernel: KernelBuilder): Kernel {
  const a = kernel.matrix('a', routine.a, 'write');
  const n = routine.a.rows;
  const order = n > SMALL_ORDER ? TILE : SMALL_ORDER;
  kernel.shared('tile', order * (order + 1));
  const tile = (i: string, j: string): string => `tile[(${i}) * ${order + 1} + ${j}]`;
  // Each lane works the pivot out for itself and keeps it out of the tile, which saves a barrier per column.
  const column = `
    for (var i = j + lane; i < p.n; i += LANES) {
      var squares = 0.0;
      var known = 0.0;
      for (var l = 0; l < j; l++) {
        let entry = ${tile('j', 'l')};
        squares += entry * entry;
        known += entry * ${tile('i', 'l')};
      }
      let pivot = ${tile('j', 'j')} - squares;
      let positive = finite_(pivot) && pivot > 0.0;
      let root = sqrt(select(1.0, pivot, positive));
      if (i == j) {
        ${a('j', 'j')} = select(-1.0, root, positive);
      } else {
        ${tile('i', 'j')} = select(0.0, (${tile('i', 'j')} - known) / root, positive);
        ${a('i', 'j')} = ${tile('i', 'j')};
      }
    }
    sync();`;
  const body = `for (var e = lane; e < p.n * p.n; e += LANES) { ${tile('e / p.n', 'e % p.n')} = ${a('e / p.n', 'e % p.n')}; }
    syncStorage();
    ${eachColumn('0', 'p.n', column)}`;
  return kernel.buildPerMatrix(routine.a, {
    body,
    reads: Math.ceil((n * n) / kernel.lanesFor(routine.a)),
    operations: n * n,
  });
}
