/** Forward substitution. */
import type { Substitution } from '../../matrix/routines.js';
import { SMALL_ORDER, TILE, TILE_ROW, WORKGROUP_SIZE, type Shader, type ShaderBuilder } from './shader.js';

export function substitutionShader(routine: Substitution, shader: ShaderBuilder): Shader {
  const { rows: n, columns, count } = routine.x;
  const l = shader.matrix('l', routine.l, 'read');
  const x = shader.matrix('x', routine.x, 'write');
  shader.declare({ n, columns, unitDiagonal: Number(routine.unitDiagonal) });
  const stageTile = (first: string, order: string): string => `
    for (var e = lane; e < ${order} * ${order}; e += LANES) {
      let i = e / ${order};
      let j = e % ${order};
      tile[i * ${TILE_ROW} + j] = select(${l(`${first} + i`, `${first} + j`)}, 1.0, i == j && p.unitDiagonal != 0);
    }
    sync();`;
  const tileType = `array<f32, ${TILE * TILE_ROW}>`;

  // One long column: a workgroup solves each diagonal tile together, then updates the rows below it.
  if (columns === 1 && n > SMALL_ORDER) {
    shader.declare({ tasksPerMatrix: 1 });
    return shader.build({
      tasks: count,
      cooperative: true,
      shared: { tile: tileType, solved: `array<f32, ${TILE}>` },
      body: `
        for (var first = 0; first < p.n; first += ${TILE}) {
          let order = min(${TILE}, p.n - first);
          ${stageTile('first', 'order')}
          var value = 0.0;
          if (lane < order) { value = ${x('first + lane', '0')}; }
          for (var j = 0; j < order; j++) {
            if (lane == j) { solved[j] = value / tile[j * ${TILE_ROW} + j]; }
            sync();
            if (lane > j && lane < order) { value -= tile[lane * ${TILE_ROW} + j] * solved[j]; }
          }
          if (lane < order) { ${x('first + lane', '0')} = solved[lane]; }
          for (var i = first + order + lane; i < p.n; i += LANES) {
            var known = 0.0;
            for (var j = 0; j < order; j++) { known += ${l('i', 'first + j')} * solved[j]; }
            ${x('i', '0')} -= known;
          }
          syncStorage();
        }`,
    });
  }

  // One tile: a thread per column. Where a workgroup's columns belong to one matrix, they share a copy of it.
  const cooperative = n > SMALL_ORDER;
  const tasksPerMatrix = cooperative ? Math.ceil(columns / WORKGROUP_SIZE) : columns;
  shader.declare({ tasksPerMatrix });
  const entry = (j: string): string => (cooperative ? `tile[i * ${TILE_ROW} + ${j}]` : l('i', j));
  return shader.build({
    tasks: count * tasksPerMatrix,
    cooperative,
    shared: cooperative ? { tile: tileType } : {},
    body: `
      ${cooperative ? stageTile('0', 'p.n') : ''}
      let column = piece * LANES + lane;
      if (column >= p.columns) { return; }
      var solved: array<f32, ${cooperative ? TILE : SMALL_ORDER}>;
      for (var i = 0; i < p.n; i++) {
        var known = 0.0;
        for (var j = 0; j < i; j++) { known += ${entry('j')} * solved[j]; }
        solved[i] = (${x('i', 'column')} - known) / select(${entry('i')}, 1.0, p.unitDiagonal != 0);
        ${x('i', 'column')} = solved[i];
      }`,
  });
}
