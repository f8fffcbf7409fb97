/** The factorisations that need no pivot. Each matrix is one task. */
import type { CholeskyTile, PositiveRoot } from '../../matrix/routines.js';
import { EPSILON, SMALL_ORDER, TILE, type Kernel, type KernelBuilder } from './kernel.js';

export function choleskyTileKernel(routine: CholeskyTile, kernel: KernelBuilder): Kernel {
  const a = kernel.matrix('a', routine.a, 'write');
  const n = routine.a.rows;
  const order = n > SMALL_ORDER ? TILE : SMALL_ORDER;
  kernel.shared('tile', order * (order + 1));
  const tile = (i: string, j: string): string => `tile[(${i}) * ${order + 1} + ${j}]`;
  // Each lane works the pivot out for itself and keeps it out of the tile, which saves a barrier per column.
  const body = `for (var e = lane; e < p.n * p.n; e += LANES) { ${tile('e / p.n', 'e % p.n')} = ${a('e / p.n', 'e % p.n')}; }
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
    }`;
  return kernel.buildPerMatrix(routine.a, {
    body,
    reads: Math.ceil((n * n) / kernel.lanesFor(routine.a)),
    operations: n * n,
  });
}

export function positiveRootKernel(routine: PositiveRoot, kernel: KernelBuilder): Kernel {
  const a = kernel.matrix('a', routine.a, 'write');
  const [n, lanes] = [routine.a.rows, kernel.lanesFor(routine.a)];
  kernel.declare({ sweeps: routine.sweeps });
  kernel.shared('partial', lanes);
  const reads = 4 * routine.sweeps * n * n * Math.ceil(n / 2 / lanes);
  // Columns pair off as in a round-robin tournament, so the rotations of one round touch no column twice.
  // A rotation is written as a correction: a cosine that rounds to 1 would lengthen the columns every time.
  const body = `var squares = 0.0;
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
    }`;
  return kernel.buildPerMatrix(routine.a, { body, reads, operations: 2 * reads });
}
