// The routines of ../../sparse/routines.ts, on the table of ../../sparse/supernodes.ts.
import { choleskyTile } from './cholesky';
import { copy } from './move';
import { product } from './product';
import { addShort, at, integerAt, shortDot } from './short';
import { substitution } from './substitution';
import { addTo } from './vector';

// Positions in PANEL_TASKS, and the one of `none` in COPY_MODES.
const FACTORISE = 0;
const SUBTRACT_UPDATE = 1;
const INVERT = 2;
const GATHER_INVERSE = 3;
const FORWARD = 4;
const NONE = 3;

/** Panels narrower than this, or with fewer rows in all than the second, gain nothing from the tiles. */
const NARROW = 4;
const SHORT = 12;

/** Entries that die away along a series are dropped before they become subnormal, which is very slow. */
const TINY = 1e-290;

@unmanaged
class Supernode {
  first: i32;
  width: i32;
  height: i32;
  offset: i32;
  rows: i32;
  links: i32;
}

function isSmall(node: Supernode): bool {
  return node.width < NARROW || node.width + node.height < SHORT;
}

/** Subtracts L₂₁L₂₁ᵀ from the later panels. That product is in `update`, or if this is 0 is worked out on the way. */
function subtractUpdate(node: Supernode, table: usize, factor: usize, update: usize): void {
  const width = node.width;
  const height = node.height;
  const below = at(factor, node.offset + width * width);
  const rows = table + (usize(node.rows) << 2);
  for (let from = 0, link = node.links; from < height;) {
    const to = integerAt(table, link++);
    for (let i = from; i < height; i++) {
      const origin = at(factor, integerAt(table, link++));
      const end = min(to, i + 1);
      if (update) {
        const line = at(update, i * height);
        for (let j = from; j < end; j++) addTo(at(origin, integerAt(rows, j)), -load<f64>(at(line, j)));
      } else if (width == 1) {
        const x = -load<f64>(at(below, i));
        for (let j = from; j < end; j++) addTo(at(origin, integerAt(rows, j)), x * load<f64>(at(below, j)));
      } else {
        const line = at(below, i * width);
        for (let j = from; j < end; j++)
          addTo(at(origin, integerAt(rows, j)), -inline.always(shortDot(width, line, at(below, j * width))));
      }
    }
    from = to;
  }
}

function factorSmallPanel(width: i32, lines: i32, panel: usize): void {
  for (let j = 0; j < width; j++) {
    const pivotRow = at(panel, j * width);
    const pivot = load<f64>(at(pivotRow, j)) - inline.always(shortDot(j, pivotRow, pivotRow));
    const isPositive = pivot > 0 && pivot < Infinity;
    const root = isPositive ? sqrt(pivot) : -1;
    const scale = isPositive ? 1 / root : 0;
    store<f64>(at(pivotRow, j), root);
    for (let i = j + 1; i < lines; i++) {
      const row = at(panel, i * width);
      const value = (load<f64>(at(row, j)) - inline.always(shortDot(j, row, pivotRow))) * scale;
      store<f64>(at(row, j), abs(value) < TINY ? 0 : value);
    }
  }
}

// prettier-ignore
function factorise(node: Supernode, table: usize, factor: usize, work: usize): void {
  const width = node.width, height = node.height, row = 8 * width;
  const square = at(factor, node.offset), below = at(square, width * width);
  if (isSmall(node)) {
    factorSmallPanel(width, width + height, square);
    subtractUpdate(node, table, factor, 0);
    return;
  }
  choleskyTile(1, width, square, 0, row);
  if (height == 0) return;
  substitution(1, width, height, false, height, square, 0, row, 8, below, 0, 8, row);
  product(1, 1, height, height, width, 1, false, 1, height, 0, 0, 0, below, 0, row, 8, below, 0, 8, row, work, 0, 8 * height, 8);
  subtractUpdate(node, table, factor, work);
}

/** The inverse's entries among the node's rows, as a whole symmetric matrix. */
function gatherInverse(node: Supernode, table: usize, inverse: usize, block: usize): void {
  const height = node.height;
  const rows = table + (usize(node.rows) << 2);
  for (let from = 0, link = node.links; from < height;) {
    const to = integerAt(table, link++);
    for (let i = from; i < height; i++) {
      const origin = at(inverse, integerAt(table, link++));
      for (let j = from, end = min(to, i + 1); j < end; j++) {
        const value = load<f64>(at(origin, integerAt(rows, j)));
        store<f64>(at(block, i * height + j), value);
        store<f64>(at(block, j * height + i), value);
      }
    }
    from = to;
  }
}

/** Takahashi's recurrence a column at a time, from the last. `y` has room for one column. */
function invertSmallPanel(width: i32, height: i32, panel: usize, own: usize, block: usize, y: usize): void {
  const lines = width + height;
  const yBelow = at(y, width);
  for (let j = width - 1; j >= 0; j--) {
    const scale = 1 / load<f64>(at(panel, j * width + j));
    for (let i = j + 1; i < lines; i++) store<f64>(at(y, i), -scale * load<f64>(at(panel, i * width + j)));
    let diagonal = scale * scale;
    for (let i = j + 1; i < lines; i++) {
      let sum = 0.0;
      if (i < width) {
        for (let k = j + 1; k < lines; k++)
          sum += load<f64>(at(own, max(i, k) * width + min(i, k))) * load<f64>(at(y, k));
      } else {
        sum = inline.always(shortDot(width - j - 1, at(own, i * width + j + 1), at(y, j + 1)));
        sum += inline.always(shortDot(height, at(block, (i - width) * height), yBelow));
      }
      store<f64>(at(own, i * width + j), abs(sum) < TINY ? 0 : sum);
      diagonal += sum * load<f64>(at(y, i));
    }
    store<f64>(at(own, j * width + j), diagonal);
  }
}

/** The same steps as `invertPanel` in ../../sparse/ops.ts. */
// prettier-ignore
function invert(node: Supernode, table: usize, factor: usize, inverse: usize, work: usize): void {
  const width = node.width, height = node.height, row = 8 * width;
  const square = at(factor, node.offset), below = at(square, width * width);
  const own = at(inverse, node.offset), ownBelow = at(own, width * width);
  const x = at(work, height * height), y = at(x, width * width);
  gatherInverse(node, table, inverse, work);
  if (isSmall(node)) {
    invertSmallPanel(width, height, square, own, work, x);
    return;
  }
  copy(1, width, width, NONE, 1, x, 0, row, 8, x, 0, row, 8);
  substitution(1, width, width, false, 0, square, 0, row, 8, x, 0, row, 8);
  product(1, 1, width, width, width, 1, false, 1, 0, 0, 0, 0, x, 0, 8, row, x, 0, row, 8, own, 0, row, 8);
  if (height == 0) return;
  product(1, 1, height, width, width, 1, false, 0, 0, 0, 0, 0, below, 0, row, 8, x, 0, row, 8, y, 0, row, 8);
  product(1, 1, height, width, height, -1, false, 0, width, 0, 0, 0, work, 0, 8 * height, 8, y, 0, row, 8, ownBelow, 0, row, 8);
  product(1, 1, width, width, height, -1, true, 1, width, 0, 0, 0, y, 0, 8, row, ownBelow, 0, row, 8, own, 0, row, 8);
}

function forward(node: Supernode, table: usize, factor: usize, x: usize): void {
  const width = node.width;
  const own = at(x, node.first);
  let row = at(factor, node.offset);
  for (let i = 0; i < width; i++, row = at(row, width))
    store<f64>(
      at(own, i),
      (load<f64>(at(own, i)) - inline.always(shortDot(i, row, own))) / load<f64>(at(row, i)),
    );
  for (let i = node.rows, end = i + node.height; i < end; i++, row = at(row, width))
    addTo(at(x, integerAt(table, i)), -inline.always(shortDot(width, row, own)));
}

function backward(node: Supernode, table: usize, factor: usize, x: usize): void {
  const width = node.width;
  const own = at(x, node.first);
  const square = at(factor, node.offset);
  for (
    let i = node.rows, end = i + node.height, row = at(square, width * width);
    i < end;
    i++, row = at(row, width)
  )
    inline.always(addShort(width, -load<f64>(at(x, integerAt(table, i))), row, own));
  for (let i = width - 1; i >= 0; i--) {
    const row = at(square, i * width);
    const value = load<f64>(at(own, i)) / load<f64>(at(row, i));
    store<f64>(at(own, i), value);
    inline.always(addShort(i, -value, row, own));
  }
}

/** `target` has `count` rows of `length`. */
// prettier-ignore
export function panels(
  task: i32, first: i32, end: i32, table: usize, factor: usize, target: usize, count: i32, length: i32, work: usize,
): void {
  const isForwards = task == FACTORISE || task == FORWARD;
  for (; count > 0; count--, target = at(target, length)) {
    for (let k = first; k < end; k++) {
      const node = changetype<Supernode>(table + usize(isForwards ? k : first + end - 1 - k) * offsetof<Supernode>());
      if (task == FACTORISE) factorise(node, table, factor, work);
      else if (task == SUBTRACT_UPDATE) subtractUpdate(node, table, factor, work);
      else if (task == INVERT) invert(node, table, factor, target, work);
      else if (task == GATHER_INVERSE) gatherInverse(node, table, target, work);
      else if (task == FORWARD) forward(node, table, factor, target);
      else backward(node, table, factor, target);
    }
  }
}
