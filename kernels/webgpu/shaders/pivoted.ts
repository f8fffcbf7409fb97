/**
 * The panels of the factorisations that pivot. Each column waits for the choice of its pivot, so a workgroup takes a
 * short panel through all its columns. A tall one goes column by column, with its rows spread over many workgroups.
 */
import { copy, type LuPanel, type PivotedPanel } from '../../matrix/routines.js';
import { cut, type Stack } from '../../matrix/stack.js';
import { eachColumn, EPSILON, KernelBuilder, SMALL_ORDER, TILE, type Kernel } from './kernel.js';
import { copyKernel } from './move.js';

/** Up to this many rows for each thread, a dispatch per column would cost more than it saves. */
const MOST_ROWS_PER_THREAD = 4;

const range = (first: number, length: number): number[] => Array.from({ length }, (_, i) => first + i);

/** Leaves every lane with the greatest `largest` of any, and the least `best` that goes with it. */
function agreeOnPivot(kernel: KernelBuilder, n: number): string {
  if (n <= SMALL_ORDER) return '';
  const side = Math.sqrt(kernel.threads);
  for (const name of ['sizes', 'candidates']) kernel.shared(name, kernel.threads + side);
  const post = (slot: string): string => `sizes[${slot}] = largest; candidates[${slot}] = f32(best);`;
  const scan = (first: string, end: string, gap: number): string => `
    for (var other = ${first}; other < ${end}; other += ${gap}) {
      let candidate = i32(candidates[other]);
      if (sizes[other] > largest || (sizes[other] == largest && candidate < best)) { largest = sizes[other]; best = candidate; }
    }`;
  return `${post('lane')}
    syncStorage();
    if (lane < ${side}) { ${scan('lane', 'LANES', side)} ${post('LANES + lane')} }
    sync();
    ${scan('LANES', `LANES + ${side}`, 1)}`;
}

/** Columns `first` to `end`. `swap` brings a pivot into place, and `eliminate`, which many workgroups share, uses it. */
function luKernel(
  routine: LuPanel,
  threads: number,
  first: number,
  end: number,
  part: 'all' | 'swap' | 'eliminate',
) {
  const kernel = new KernelBuilder(threads);
  const n = routine.a.rows;
  const a = kernel.matrix('a', routine.a, 'write');
  const order = kernel.matrix('order', routine.order, 'write');
  const edge = routine.first + routine.width;
  const lanes = kernel.lanesFor(routine.a);
  const pieces = part === 'eliminate' ? Math.ceil((n - first) / threads) : 1;
  kernel.declare({ first, end, edge });
  const exchange = (x: string, y: string): string => `{ let value = ${x}; ${x} = ${y}; ${y} = value; }`;
  const swap = (): string => `
    if (j == 0) { for (var i = lane; i <= p.n; i += LANES) { ${order('0', 'i')} = select(1.0, f32(i), i < p.n); } }
    var largest = 0.0;
    var best = j;
    for (var i = j + lane; i < p.n; i += LANES) {
      let size = abs(${a('i', 'j')});
      if (size > largest) { largest = size; best = i; }
    }
    ${agreeOnPivot(kernel, n)}
    if (best != j) {
      for (var l = lane; l < p.n; l += LANES) ${exchange(a('j', 'l'), a('best', 'l'))}
      if (lane == 0) { ${exchange(order('0', 'j'), order('0', 'best'))} ${order('0', 'p.n')} *= -1.0; }
    }
    syncStorage();`;
  kernel.shared('pivotRow', n > SMALL_ORDER ? TILE : SMALL_ORDER);
  const eliminate = `
    for (var l = j + lane; l < p.edge; l += LANES) { pivotRow[l - j] = ${a('j', 'l')}; }
    sync();
    for (var i = j + 1 + piece * LANES + lane; i < p.n; i += p.tasksPerMatrix * LANES) {
      let factor = select(${a('i', 'j')} / pivotRow[0], 0.0, pivotRow[0] == 0.0);
      ${a('i', 'j')} = factor;
      for (var l = j + 1; l < p.edge; l++) { ${a('i', 'l')} -= factor * pivotRow[l - j]; }
    }
    syncStorage();`;
  const column = `${part === 'eliminate' ? '' : swap()} ${part === 'swap' ? '' : eliminate}`;
  const body = eachColumn('p.first', 'p.end', column);
  let reads = 0;
  for (let j = first; j < end; j++) {
    if (part !== 'eliminate') reads += Math.ceil((n - j) / lanes) + 2 * Math.ceil(n / lanes) + 3;
    if (part !== 'swap') reads += 1 + Math.ceil((n - j) / (lanes * pieces)) * (edge - j);
  }
  return kernel.buildPerMatrix(routine.a, { body, reads }, pieces);
}

export function luPanelKernels(routine: LuPanel, { threads }: KernelBuilder): Kernel[] {
  const { a, first, width } = routine;
  if (a.rows - first <= MOST_ROWS_PER_THREAD * threads)
    return [luKernel(routine, threads, first, first + width, 'all')];
  return range(first, width).flatMap((j) =>
    (['swap', 'eliminate'] as const).map((part) => luKernel(routine, threads, j, j + 1, part)),
  );
}

/** The rows that have not been a pivot, in order, once a panel is done. */
export const rowsLeftAfter = ({ diagonals, first, width }: PivotedPanel): Stack =>
  cut(diagonals, (first + width) % 2, 0, 1, diagonals.columns - first - width);

/**
 * Before column j, row j mod 2 of `diagonals` lists the rows that are left, and the row two below it what remains of
 * their diagonal. The column writes the other pair, so workgroups that each find the pivot never see it change. The
 * last row holds the original diagonal.
 */
function pivotedKernel(
  routine: PivotedPanel,
  threads: number,
  first: number,
  end: number,
  pieces: number,
): Kernel {
  const kernel = new KernelBuilder(threads);
  const n = routine.root.rows;
  const residual = kernel.matrix('residual', routine.residual, 'read');
  const root = kernel.matrix('root', routine.root, 'write');
  const pivots = kernel.matrix('pivots', routine.pivots, 'write');
  const lists = kernel.matrix('lists', routine.diagonals, 'write');
  kernel.declare({ first, end, edge: routine.first });
  kernel.shared('pivotRow', n > SMALL_ORDER ? TILE : SMALL_ORDER);
  const read = (position: string): string => `
    var i = ${position};
    var remaining: f32;
    var original: f32;
    if (j == 0) {
      remaining = ${residual('i', 'i')};
      original = select(0.0, remaining, finite_(remaining) && remaining > 0.0);
    } else {
      i = i32(${lists('j % 2', position)});
      remaining = ${lists('2 + j % 2', position)};
      original = ${lists('4', 'i')};
    }`;
  const column = `
    var largest = -1.0;
    var best = 0;
    for (var q = lane; q < p.n - j; q += LANES) {
      ${read('q')}
      let share = select(0.0, remaining / original, original > 0.0 && finite_(remaining) && remaining > 0.0);
      if (share > largest) { largest = share; best = q; }
    }
    ${agreeOnPivot(kernel, n)}
    var row: i32;
    var pivot: f32;
    { ${read('best')} row = i; pivot = sqrt(max(remaining, 0.0)); }
    for (var l = p.edge + lane; l < j; l += LANES) { pivotRow[l - p.edge] = ${root('row', 'l')}; }
    sync();
    for (var q = piece * LANES + lane; q < p.n - j; q += p.tasksPerMatrix * LANES) {
      ${read('q')}
      var value = 0.0;
      // After j updates, less than this share of a diagonal entry is rounding error.
      if (largest > ${EPSILON} * (2.0 + sqrt(f32(j))) && original > 0.0) {
        var known = 0.0;
        for (var l = p.edge; l < j; l++) { known += ${root('i', 'l')} * pivotRow[l - p.edge]; }
        value = select((${residual('max(i, row)', 'min(i, row)')} - known) / pivot, pivot, q == best);
      }
      ${root('i', 'j')} = value;
      if (j == 0) { ${lists('4', 'i')} = original; }
      if (q == best) {
        ${pivots('0', 'j')} = f32(i);
      } else {
        ${lists('1 - j % 2', 'q - i32(q > best)')} = f32(i);
        ${lists('3 - j % 2', 'q - i32(q > best)')} = remaining - value * value;
      }
    }
    syncStorage();`;
  const body = eachColumn('p.first', 'p.end', column);
  const lanes = kernel.lanesFor(routine.root);
  let reads = 0;
  for (let j = first; j < end; j++)
    reads +=
      4 + 3 * Math.ceil((n - j) / lanes) + Math.ceil((n - j) / (lanes * pieces)) * (4 + j - routine.first);
  return kernel.buildPerMatrix(routine.root, { body, reads }, pieces);
}

export function pivotedPanelKernels(routine: PivotedPanel, kernel: KernelBuilder): Kernel[] {
  const { root, first, width } = routine;
  const { threads } = kernel;
  // Rows that are used up are not visited again, and must be zero from there on.
  const zeros = first === 0 ? [copyKernel(copy(root, root, 'none'), kernel)] : [];
  const pieces = Math.ceil((root.rows - first) / threads);
  if (pieces <= MOST_ROWS_PER_THREAD)
    return [...zeros, pivotedKernel(routine, threads, first, first + width, 1)];
  return [...zeros, ...range(first, width).map((j) => pivotedKernel(routine, threads, j, j + 1, pieces))];
}
