/** LDLᵀ for many small matrices. Each has a thread, and neighbouring threads read neighbouring numbers. */
import type { LastGivenOthers } from '../../matrix/routines.js';
import type { Stack } from '../../matrix/stack.js';
import type { Kernel, KernelBuilder } from './kernel.js';

/** The columns of one matrix, as a stack of vectors. */
const byColumn = (a: Stack, count: number): Stack => ({ ...a, count, step: a.columnStride, columns: 1 });

export function lastGivenOthersKernel(routine: LastGivenOthers, kernel: KernelBuilder): Kernel {
  const { rows: k, columns: count } = routine.variances;
  function vector(name: Exclude<keyof LastGivenOthers, 'kind'>, access: 'read' | 'write') {
    const entry = kernel.matrix(name, byColumn(routine[name], count), access);
    return (row: string): string => entry(row, '0');
  }
  const below = vector('below', 'read');
  const variances = vector('variances', 'read');
  const values = vector('values', 'read');
  const result = vector('result', 'write');
  const work = vector('work', 'write');
  kernel.declare({ k, tasksPerMatrix: 1 });
  // The values are one more row of L, after the last.
  const l = (a: string, b: string): string => work(`(${a}) * (${a} - 1) / 2 + ${b}`);
  const inverse = (a: string): string => work(`p.k * (p.k + 1) / 2 + ${a}`);
  const scaled = (a: string): string => work(`p.k * (p.k + 3) / 2 + ${a}`);
  const body = `let m = p.k - 1;
    var isDefinite = true;
    for (var a = 0; a <= p.k; a++) {
      var pivot = ${variances('min(a, m)')};
      for (var b = 0; b < min(a, m); b++) {
        var entry = select(${values('b')}, ${below('min(a, m) * (min(a, m) - 1) / 2 + b')}, a < p.k);
        for (var j = 0; j < b; j++) { entry -= ${scaled('j')} * ${l('b', 'j')}; }
        let weight = entry * ${inverse('b')};
        ${scaled('b')} = entry;
        ${l('a', 'b')} = weight;
        pivot -= entry * weight;
      }
      if (a < m) {
        let isPositive = finite_(pivot) && pivot > 0.0;
        isDefinite = isDefinite && isPositive;
        ${inverse('a')} = 1.0 / select(1.0, pivot, isPositive);
      } else if (a == m) {
        ${result('2 * p.k')} = pivot;
      }
    }
    for (var a = m - 1; a >= 0; a--) {
      var weight = -${l('m', 'a')};
      var solved = ${l('p.k', 'a')};
      for (var c = a + 1; c < m; c++) {
        let entry = ${l('c', 'a')};
        weight -= entry * ${result('c')};
        solved -= entry * ${result('p.k + c')};
      }
      ${result('a')} = weight;
      ${result('p.k + a')} = solved;
    }
    ${result('m')} = 1.0;
    ${result('p.k + m')} = 0.0;
    ${result('2 * p.k + 1')} = select(0.0, 1.0, isDefinite);`;
  const reads = Math.ceil(k ** 3 / 3 + 3 * k ** 2);
  return kernel.build({ tasks: count, outer: count, by: 'thread', reads, body });
}
