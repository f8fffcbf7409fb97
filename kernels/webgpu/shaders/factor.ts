/** The unblocked factorisations. Each matrix is one task. */
import type { CholeskyTile, LuPanel, PivotedPanel, PositiveRoot } from '../../matrix/routines.js';
import type { Stack } from '../../matrix/stack.js';
import { SMALL_ORDER, TILE, type Shader, type ShaderBuilder } from './shader.js';

const EPSILON = 2 ** -23;

function onePerMatrix(shader: ShaderBuilder, a: Stack, shared: Record<string, string>, body: string): Shader {
  shader.declare({ n: a.rows, tasksPerMatrix: 1 });
  return shader.build({ tasks: a.count, cooperative: a.rows > SMALL_ORDER, shared, body });
}

const CANDIDATES = { sizes: 'array<f32, LANES>', candidates: 'array<i32, LANES>' };

/** Leaves every lane with the `best` of the lane whose `largest` is greatest. */
const AGREE_ON_PIVOT = `
  sizes[lane] = largest;
  candidates[lane] = best;
  syncStorage();
  largest = sizes[0];
  best = candidates[0];
  for (var other = 1; other < LANES; other++) {
    if (sizes[other] > largest) { largest = sizes[other]; best = candidates[other]; }
  }`;

export function choleskyTileShader(routine: CholeskyTile, shader: ShaderBuilder): Shader {
  const a = shader.matrix('a', routine.a, 'write');
  const order = routine.a.rows > SMALL_ORDER ? TILE : SMALL_ORDER;
  const tile = (i: string, j: string): string => `tile[(${i}) * ${order + 1} + ${j}]`;
  // Each lane works the pivot out for itself and keeps it out of the tile, which saves a barrier per column.
  return onePerMatrix(
    shader,
    routine.a,
    { tile: `array<f32, ${order * (order + 1)}>` },
    `for (var e = lane; e < p.n * p.n; e += LANES) { ${tile('e / p.n', 'e % p.n')} = ${a('e / p.n', 'e % p.n')}; }
    syncStorage();
    for (var j = 0; j < p.n; j++) {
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
      sync();
    }`,
  );
}

export function luPanelShader(routine: LuPanel, shader: ShaderBuilder): Shader {
  const a = shader.matrix('a', routine.a, 'write');
  const order = shader.matrix('order', routine.order, 'write');
  shader.declare({ first: routine.first, end: routine.first + routine.width });
  const swap = (x: string, y: string): string => `{ let value = ${x}; ${x} = ${y}; ${y} = value; }`;
  return onePerMatrix(
    shader,
    routine.a,
    CANDIDATES,
    `if (p.first == 0) {
      for (var i = lane; i <= p.n; i += LANES) { ${order('0', 'i')} = select(1.0, f32(i), i < p.n); }
    }
    for (var j = p.first; j < p.end; j++) {
      var largest = 0.0;
      var best = j;
      for (var i = j + lane; i < p.n; i += LANES) {
        if (abs(${a('i', 'j')}) > largest) { largest = abs(${a('i', 'j')}); best = i; }
      }
      ${AGREE_ON_PIVOT}
      if (best != j) {
        for (var l = lane; l < p.n; l += LANES) ${swap(a('j', 'l'), a('best', 'l'))}
        if (lane == 0) {
          ${swap(order('0', 'j'), order('0', 'best'))}
          ${order('0', 'p.n')} *= -1.0;
        }
      }
      syncStorage();
      let pivot = ${a('j', 'j')};
      for (var i = j + 1 + lane; i < p.n; i += LANES) {
        let factor = select(${a('i', 'j')} / pivot, 0.0, pivot == 0.0);
        ${a('i', 'j')} = factor;
        for (var l = j + 1; l < p.end; l++) { ${a('i', 'l')} -= factor * ${a('j', 'l')}; }
      }
      syncStorage();
    }`,
  );
}

export function pivotedPanelShader(routine: PivotedPanel, shader: ShaderBuilder): Shader {
  const residual = shader.matrix('residual', routine.residual, 'read');
  const root = shader.matrix('root', routine.root, 'write');
  const pivots = shader.matrix('pivots', routine.pivots, 'write');
  const diagonals = shader.matrix('diagonals', routine.diagonals, 'write');
  shader.declare({ first: routine.first, end: routine.first + routine.width });
  const [remaining, original] = [diagonals('0', 'i'), diagonals('1', 'i')];
  // Row i always belongs to lane i mod LANES. Only the pivot row is read across lanes.
  return onePerMatrix(
    shader,
    routine.root,
    CANDIDATES,
    `if (p.first == 0) {
      for (var i = lane; i < p.n; i += LANES) {
        ${remaining} = ${residual('i', 'i')};
        ${original} = select(0.0, ${remaining}, finite_(${remaining}) && ${remaining} > 0.0);
      }
    }
    for (var j = p.first; j < p.end; j++) {
      var largest = -1.0;
      var best = 0;
      for (var i = lane; i < p.n; i += LANES) {
        let isLeft = ${original} > 0.0 && finite_(${remaining}) && ${remaining} > 0.0;
        let share = select(0.0, ${remaining} / ${original}, isLeft);
        if (${original} >= 0.0 && share > largest) { largest = share; best = i; }
      }
      ${AGREE_ON_PIVOT}
      for (var i = lane; i < p.n; i += LANES) {
        var value = 0.0;
        // After j updates, less than this share of a diagonal entry is rounding error.
        if (largest > ${EPSILON} * (2.0 + sqrt(f32(j))) && ${original} > 0.0) {
          let pivot = sqrt(${diagonals('0', 'best')});
          if (i == best) {
            value = pivot;
          } else {
            var known = 0.0;
            for (var l = p.first; l < j; l++) { known += ${root('i', 'l')} * ${root('best', 'l')}; }
            value = (${residual('max(i, best)', 'min(i, best)')} - known) / pivot;
            ${remaining} -= value * value;
          }
        }
        ${root('i', 'j')} = value;
        if (i == best) { ${original} = -1.0; ${pivots('0', 'j')} = f32(i); }
      }
      syncStorage();
    }`,
  );
}

export function positiveRootShader(routine: PositiveRoot, shader: ShaderBuilder): Shader {
  const a = shader.matrix('a', routine.a, 'write');
  shader.declare({ sweeps: routine.sweeps });
  // Columns pair off as in a round-robin tournament, so the rotations of one round touch no column twice.
  // A rotation is written as a correction: a cosine that rounds to 1 would lengthen the columns every time.
  return onePerMatrix(
    shader,
    routine.a,
    { partial: 'array<f32, LANES>' },
    `var squares = 0.0;
    for (var e = lane; e < p.n * p.n; e += LANES) { squares += ${a('e / p.n', 'e % p.n')} * ${a('e / p.n', 'e % p.n')}; }
    partial[lane] = squares;
    syncStorage();
    squares = 0.0;
    for (var other = 0; other < LANES; other++) { squares += partial[other]; }
    let shift = 1.25 * sqrt(squares);
    for (var i = lane; i < p.n; i += LANES) { ${a('i', 'i')} += shift; }
    syncStorage();
    let rounds = p.n - 1 + p.n % 2;
    for (var turn = 0; turn < p.sweeps * rounds; turn++) {
      for (var pair = lane; 2 * pair <= rounds; pair += LANES) {
        let u = (turn + pair) % rounds;
        let v = select((turn + rounds - pair) % rounds, rounds, pair == 0);
        if (v >= p.n) { continue; }
        var gram = vec3f();
        for (var i = 0; i < p.n; i++) {
          let x = ${a('i', 'u')};
          let y = ${a('i', 'v')};
          gram += vec3f(x * x, x * y, y * y);
        }
        if (abs(gram.y) <= ${EPSILON} * gram.x) { continue; }
        let zeta = (gram.z - gram.x) / (2.0 * gram.y);
        let tangent = select(1.0, -1.0, zeta < 0.0) / (abs(zeta) + sqrt(1.0 + zeta * zeta));
        let secant = sqrt(1.0 + tangent * tangent);
        let sine = tangent / secant;
        let half = tangent / (1.0 + secant);
        for (var i = 0; i < p.n; i++) {
          let x = ${a('i', 'u')};
          let y = ${a('i', 'v')};
          ${a('i', 'u')} = x - sine * (y + half * x);
          ${a('i', 'v')} = y + sine * (x - half * y);
        }
      }
      syncStorage();
    }
    for (var j = lane; j < p.n; j += LANES) {
      var size = 0.0;
      for (var i = 0; i < p.n; i++) { size += ${a('i', 'j')} * ${a('i', 'j')}; }
      size = sqrt(size);
      let scale = select(0.0, sqrt(max(size - shift, 0.0)) / size, size > shift);
      for (var i = 0; i < p.n; i++) { ${a('i', 'j')} *= scale; }
    }`,
  );
}
