/**
 * A positive root by one-sided Jacobi. Columns pair off as in a round-robin tournament, so the rotations of one turn
 * touch no column twice. A small matrix is one task. A larger one has a kernel for each turn, with a team for each
 * pair, as one workgroup would take seconds over it.
 */
import type { PositiveRoot } from '../../matrix/routines.js';
import { EPSILON, KernelBuilder, TILE, type Entry, type Kernel } from './kernel.js';
import { combineLanes, sumOf, teamFor } from './team.js';

/** Declares `shift`, and adds it to the diagonal. */
function shifting(kernel: KernelBuilder, a: Entry, lanes: number): string {
  kernel.shared('partial', lanes);
  return `var squares = 0.0;
    for (var e = lane; e < p.n * p.n; e += LANES) { squares += ${a('e / p.n', 'e % p.n')} * ${a('e / p.n', 'e % p.n')}; }
    partial[lane] = squares;
    syncStorage();
    squares = 0.0;
    for (var other = 0; other < LANES; other++) { squares += partial[other]; }
    let shift = 1.25 * sqrt(squares);
    for (var i = lane; i < p.n; i += LANES) { ${a('i', 'i')} += shift; }`;
}

const turnsOf = (n: number): number => n - 1 + (n % 2);

/** Declares the columns u and v. With an odd order, one column in each turn is paired with v = n, and rests. */
const pairing = (turn: string, pair: string): string => `
  let u = (${turn} + ${pair}) % p.turns;
  let v = select((${turn} + p.turns - ${pair}) % p.turns, p.turns, ${pair} == 0);`;

/** The two halves of a rotation, over the rows that a loop's header gives. */
function rotation(a: Entry, rows: string): { measure: string; rotate: string } {
  const entries = `let x = ${a('i', 'u')}; let y = ${a('i', 'v')};`;
  // It is written as a correction: a cosine that rounds to 1 would lengthen the columns every time.
  return {
    measure: `var xx = 0.0; var xy = 0.0; var yy = 0.0;
      for (${rows}) { ${entries} xx += x * x; xy += x * y; yy += y * y; }`,
    rotate: `if (abs(xy) > ${EPSILON} * xx) {
      let zeta = (yy - xx) / (2.0 * xy);
      let tangent = select(1.0, -1.0, zeta < 0.0) / (abs(zeta) + sqrt(1.0 + zeta * zeta));
      let secant = sqrt(1.0 + tangent * tangent);
      let sine = tangent / secant;
      let halfTangent = tangent / (1.0 + secant);
      for (${rows}) {
        ${entries}
        ${a('i', 'u')} = x - sine * (y + halfTangent * x);
        ${a('i', 'v')} = y + sine * (x - halfTangent * y);
      }
    }`,
  };
}

/** Column j's length is its shifted eigenvalue, and becomes the root of the eigenvalue. */
const scaling = (a: Entry): string => `
  var size = 0.0;
  for (var i = 0; i < p.n; i++) { size += ${a('i', 'j')} * ${a('i', 'j')}; }
  size = sqrt(size);
  let scale = select(0.0, sqrt(max(size - shift, 0.0)) / size, size > shift);
  for (var i = 0; i < p.n; i++) { ${a('i', 'j')} *= scale; }`;

function wholeKernel(routine: PositiveRoot, kernel: KernelBuilder): Kernel {
  const a = kernel.matrix('a', routine.a, 'write');
  const n = routine.a.rows;
  const lanes = kernel.lanesFor(routine.a);
  kernel.declare({ sweeps: routine.sweeps, turns: turnsOf(n) });
  const { measure, rotate } = rotation(a, 'var i = 0; i < p.n; i++');
  const body = `${shifting(kernel, a, lanes)}
    syncStorage();
    for (var turn = 0; turn < p.sweeps * p.turns; turn++) {
      for (var pair = lane; 2 * pair <= p.turns; pair += LANES) {
        ${pairing('turn', 'pair')}
        if (v < p.n) { ${measure} ${rotate} }
      }
      syncStorage();
    }
    for (var j = lane; j < p.n; j += LANES) { ${scaling(a)} }`;
  const reads = 4 * routine.sweeps * n * n * Math.ceil(n / 2 / lanes);
  return kernel.buildPerMatrix(routine.a, { body, reads, operations: 2 * reads });
}

function shiftKernel(routine: PositiveRoot, kernel: KernelBuilder): Kernel {
  const a = kernel.matrix('a', routine.a, 'write');
  const shifts = kernel.matrix('shifts', routine.shifts, 'write');
  const body = `${shifting(kernel, a, kernel.threads)} if (lane == 0) { ${shifts('0', '0')} = shift; }`;
  const n = routine.a.rows;
  return kernel.buildPerMatrix(routine.a, { body, reads: Math.ceil((n * n + n) / kernel.threads) });
}

/** Its parameter `turn` says which turn. */
function turnKernel(routine: PositiveRoot, kernel: KernelBuilder): Kernel {
  const a = kernel.matrix('a', routine.a, 'write');
  const { rows: n, count } = routine.a;
  const pairs = Math.ceil(n / 2);
  const team = teamFor(kernel, count * pairs, n, false);
  kernel.declare({ n, turns: turnsOf(n), tasksPerMatrix: pairs, turn: 0 });
  kernel.shared('gram', 3 * kernel.threads);
  const sums = ['xx', 'xy', 'yy'];
  const { measure, rotate } = rotation(a, 'var i = lane; i < rows; i += LANES');
  const body = `${pairing('p.turn', 'piece')}
    let rows = select(0, p.n, isLive && v < p.n);
    ${measure}
    ${combineLanes(kernel, sums.map(sumOf))}
    if (lane == 0) { ${sums.map((sum, i) => `gram[3 * team + ${i}] = ${sum};`).join(' ')} }
    sync();
    ${sums.map((sum, i) => `${sum} = gram[3 * team + ${i}];`).join(' ')}
    ${rotate}`;
  const reads = 4 * Math.ceil(n / team.lanes);
  return kernel.build({ tasks: count * pairs, outer: count, by: team, body, reads, operations: 2 * reads });
}

function scaleKernel(routine: PositiveRoot, kernel: KernelBuilder): Kernel {
  const a = kernel.matrix('a', routine.a, 'write');
  const shifts = kernel.matrix('shifts', routine.shifts, 'read');
  const { rows: n, count } = routine.a;
  kernel.declare({ n, tasksPerMatrix: n });
  const body = `let j = piece; let shift = ${shifts('0', '0')}; ${scaling(a)}`;
  return kernel.build({ tasks: count * n, outer: count, by: 'thread', body, reads: 2 * n + 1 });
}

export function positiveRootKernels(routine: PositiveRoot, kernel: KernelBuilder): Kernel[] {
  const n = routine.a.rows;
  if (n <= TILE) return [wholeKernel(routine, kernel)];
  const another = (): KernelBuilder => new KernelBuilder(kernel.threads);
  const oneTurn = turnKernel(routine, another());
  const turns = Array.from({ length: routine.sweeps * turnsOf(n) }, (_, turn) => ({
    ...oneTurn,
    parameters: new Map(oneTurn.parameters).set('turn', turn),
  }));
  return [shiftKernel(routine, kernel), ...turns, scaleKernel(routine, another())];
}
