/** Matrix products: tiles in workgroup memory where the result is large, and dot products where it is thin. */
import type { Product } from '../../matrix/routines.js';
import { SMALL_ORDER, type Entry, type Kernel, type KernelBuilder } from './kernel.js';
import { rowsLeftAfter } from './pivoted.js';
import { combineLanes, sumOf, teamFor } from './team.js';

const DEPTH = 8;
const FOUR = [0, 1, 2, 3];

export function productKernel(routine: Product, kernel: KernelBuilder): Kernel {
  const { count, parts } = routine.c;
  const depth = routine.a.columns;
  const left = routine.after && rowsLeftAfter(routine.after);
  const [rows, columns] = left ? [left.columns, left.columns] : [routine.c.rows, routine.c.columns];
  const list = left && kernel.matrix('list', left, 'read');
  const outer = (i: string): string => (list ? `i32(${list('0', i)})` : i);
  const a = kernel.matrix('a', routine.a, 'read');
  const b = kernel.matrix('b', routine.b, 'read');
  const c = kernel.matrix('c', routine.c, 'write')(outer('i'), outer('j'));
  const ofA: Entry = (i, l) => a(outer(i), l);
  const ofB: Entry = (l, j) => b(l, outer(j));
  const readsPerEntry = list ? 2 : 1;
  const { sign, triangle, band } = routine;
  kernel.declare({ rows, columns, depth, sign, accumulate: Number(routine.accumulate) });
  const store = (sum: string): string =>
    `${c} = select(0.0, ${c}, p.accumulate != 0) + f32(p.sign) * ${sum};`;

  if (Math.min(rows, columns, 2 * depth) <= SMALL_ORDER) {
    const tasks = count * parts * rows * columns;
    const isContiguous = Math.abs(rows >= columns ? routine.a.columnStride : routine.b.rowStride) === 1;
    const team = teamFor(kernel, tasks, depth, isContiguous);
    kernel.declare({ tasksPerMatrix: rows * columns });
    const body = `
      let i = piece / p.columns;
      let j = piece % p.columns;
      var sum = 0.0;
      for (var l = lane; l < p.depth; l += LANES) { sum += ${ofA('i', 'l')} * ${ofB('l', 'j')}; }
      ${team.lanes > 1 ? `${combineLanes(kernel, [sumOf('sum')])} if (lane == 0 && isLive)` : ''} { ${store('sum')} }`;
    const reads = readsPerEntry * (1 + 2 * Math.ceil(depth / team.lanes));
    return kernel.build({ tasks, outer: count, by: team.lanes > 1 ? team : 'thread', reads, body });
  }

  // Each of side × side lanes keeps 4 × 4 results, `side` apart so that neighbouring lanes touch neighbouring memory.
  const side = Math.sqrt(kernel.threads);
  const order = 4 * side;
  const across = Math.ceil(columns / order);
  const tasksPerMatrix = Math.ceil(rows / order) * across;
  kernel.declare({ across, tasksPerMatrix, triangle, band });
  for (const tile of ['aTile', 'bTile']) kernel.shared(tile, DEPTH * (order + 1));
  const stage = (tile: string, alongDepth: string, first: string, limit: string, entry: string): string => `
    for (var e = lane; e < ${order * DEPTH}; e += LANES) {
      let line = select(e % ${order}, e / ${DEPTH}, abs(${alongDepth}) == 1);
      let l = select(e / ${order}, e % ${DEPTH}, abs(${alongDepth}) == 1);
      var value = 0.0;
      if (${first} + line < ${limit} && l0 + l < p.depth) { value = ${entry}; }
      ${tile}[l * ${order + 1} + line] = value;
    }`;
  const fourOf = (tile: string, first: string): string =>
    `vec4f(${FOUR.map((r) => `${tile}[l * ${order + 1} + ${first} + ${side * r}]`).join(', ')})`;
  const body = `
    let i0 = piece / p.across * ${order};
    let j0 = piece % p.across * ${order};
    if (p.triangle * (i0 - j0) >= 0) {
      var sums = mat4x4f();
      for (var l0 = max(0, j0 - p.band); l0 < p.depth; l0 += ${DEPTH}) {
        ${stage('aTile', 'p.aColumn', 'i0', 'p.rows', ofA('i0 + line', 'l0 + l'))}
        ${stage('bTile', 'p.bRow', 'j0', 'p.columns', ofB('l0 + l', 'j0 + line'))}
        sync();
        if (i0 + lane / ${side} < p.rows && j0 + lane % ${side} < p.columns) {
          for (var l = 0; l < ${DEPTH}; l++) {
            let x = ${fourOf('aTile', `lane / ${side}`)};
            let y = ${fourOf('bTile', `lane % ${side}`)};
            sums += mat4x4f(x.x * y, x.y * y, x.z * y, x.w * y);
          }
        }
        sync();
      }
      ${FOUR.map(
        (r) => `
        for (var s = 0; s < 4; s++) {
          let i = i0 + lane / ${side} + ${side * r};
          let j = j0 + lane % ${side} + ${side} * s;
          if (i < p.rows && j < p.columns) { ${store(`sums[${r}][s]`)} }
        }`,
      ).join('')}
    }`;
  const reads = readsPerEntry * (16 + (Math.ceil(depth / DEPTH) * 2 * order * DEPTH) / kernel.threads);
  const tasks = count * parts * tasksPerMatrix;
  return kernel.build({ tasks, outer: count, by: 'workgroup', reads, operations: 16 * depth, body });
}
