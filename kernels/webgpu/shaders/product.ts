/** Matrix products: tiles in workgroup memory where the result is large, and dot products where it is thin. */
import type { Product } from '../../matrix/routines.js';
import { SMALL_ORDER, TILE, TILE_ROW, WORKGROUP_SIZE, type Shader, type ShaderBuilder } from './shader.js';

const DEPTH = 16;
const FOUR = [0, 1, 2, 3];

export function productShader(routine: Product, shader: ShaderBuilder): Shader {
  const { rows, columns, count, parts } = routine.c;
  const depth = routine.a.columns;
  const a = shader.matrix('a', routine.a, 'read');
  const b = shader.matrix('b', routine.b, 'read');
  const c = shader.matrix('c', routine.c, 'write');
  const { sign, triangle, band } = routine;
  shader.declare({ rows, columns, depth, sign, triangle, band, accumulate: Number(routine.accumulate) });
  const store = (sum: string): string =>
    `${c('i', 'j')} = select(0.0, ${c('i', 'j')}, p.accumulate != 0) + f32(p.sign) * ${sum};`;

  if (Math.min(rows, columns, 2 * depth) <= SMALL_ORDER) {
    shader.declare({ tasksPerMatrix: rows * columns });
    return shader.build({
      tasks: count * parts * rows * columns,
      cooperative: depth >= 8 * WORKGROUP_SIZE,
      shared: { partial: 'array<f32, LANES>' },
      body: `
        let i = piece / p.columns;
        let j = piece % p.columns;
        var sum = 0.0;
        for (var l = lane; l < p.depth; l += LANES) { sum += ${a('i', 'l')} * ${b('l', 'j')}; }
        partial[lane] = sum;
        sync();
        if (lane == 0) {
          for (var l = 1; l < LANES; l++) { sum += partial[l]; }
          ${store('sum')}
        }`,
    });
  }

  // Each of 8 × 8 lanes keeps 4 × 4 results, 8 apart so that neighbouring lanes touch neighbouring memory.
  const across = Math.ceil(columns / TILE);
  const tasksPerMatrix = Math.ceil(rows / TILE) * across;
  shader.declare({ across, tasksPerMatrix });
  const stage = (tile: string, alongDepth: string, first: string, limit: string, entry: string): string => `
    for (var e = lane; e < ${TILE * DEPTH}; e += LANES) {
      let line = select(e % ${TILE}, e / ${DEPTH}, abs(${alongDepth}) == 1);
      let l = select(e / ${TILE}, e % ${DEPTH}, abs(${alongDepth}) == 1);
      var value = 0.0;
      if (${first} + line < ${limit} && l0 + l < p.depth) { value = ${entry}; }
      ${tile}[l * ${TILE_ROW} + line] = value;
    }`;
  const fourOf = (tile: string, first: string): string =>
    `vec4f(${FOUR.map((r) => `${tile}[l * ${TILE_ROW} + ${first} + ${8 * r}]`).join(', ')})`;
  return shader.build({
    tasks: count * parts * tasksPerMatrix,
    cooperative: true,
    shared: { aTile: `array<f32, ${DEPTH * TILE_ROW}>`, bTile: `array<f32, ${DEPTH * TILE_ROW}>` },
    body: `
      let i0 = piece / p.across * ${TILE};
      let j0 = piece % p.across * ${TILE};
      if (p.triangle * (i0 - j0) < 0) { return; }
      var sums = mat4x4f();
      for (var l0 = max(0, j0 - p.band); l0 < p.depth; l0 += ${DEPTH}) {
        ${stage('aTile', 'p.aColumn', 'i0', 'p.rows', a('i0 + line', 'l0 + l'))}
        ${stage('bTile', 'p.bRow', 'j0', 'p.columns', b('l0 + l', 'j0 + line'))}
        sync();
        for (var l = 0; l < ${DEPTH}; l++) {
          let x = ${fourOf('aTile', 'lane / 8')};
          let y = ${fourOf('bTile', 'lane % 8')};
          sums += mat4x4f(x.x * y, x.y * y, x.z * y, x.w * y);
        }
        sync();
      }
      ${FOUR.map(
        (r) => `
        for (var s = 0; s < 4; s++) {
          let i = i0 + lane / 8 + ${8 * r};
          let j = j0 + lane % 8 + 8 * s;
          if (i < p.rows && j < p.columns) { ${store(`sums[${r}][s]`)} }
        }`,
      ).join('')}`,
  });
}
