// Copies and sums of rows.
import { addScaled, addTo, assign, clear, multiplySubtract } from './vector';

// Positions in COPY_MODES.
const ALL = 0;
const LOWER = 1;
const MIRROR = 2;

// prettier-ignore
export function copy(
  count: i32, rows: i32, columns: i32, mode: i32, shift: f64,
  from: usize, fromStep: i32, fromRow: i32, fromColumn: i32,
  to: usize, toStep: i32, toRow: i32, toColumn: i32,
): void {
  for (; count > 0; count--, from += fromStep, to += toStep) {
    for (let i = 0; i < rows; i++) {
      if (mode == MIRROR) {
        assign(i, from + i * fromRow, fromColumn, to + i * toColumn, toRow);
        continue;
      }
      const kept = mode == ALL ? columns : mode == LOWER ? i + 1 : 0;
      const target = to + i * toRow;
      if (from != to) assign(kept, from + i * fromRow, fromColumn, target, toColumn);
      clear(columns - kept, target + kept * toColumn, toColumn);
      if (shift != 0) addTo(target + i * toColumn, shift);
    }
  }
}

/** So few are summed one by one, in a register. */
const FEW_COLUMNS = 4;

/** Adding 2⁵² leaves a whole number in the low bits, which is quicker than a checked conversion. */
function positionAt(entry: usize): i32 {
  return i32(reinterpret<i64>(load<f64>(entry) + 4503599627370496.0));
}

// prettier-ignore
export function segmentSum(
  count: i32, rows: i32, columns: i32, starts: usize, members: usize, to: usize,
  from: usize, fromStep: i32, fromRow: i32, fromColumn: i32,
): void {
  for (; count > 0; count--, from += fromStep) {
    for (let i = 0; i < rows; i++, to += columns * 8) {
      const first = members + positionAt(starts + i * 8) * 8;
      const end = members + positionAt(starts + i * 8 + 8) * 8;
      if (columns > FEW_COLUMNS) {
        clear(columns, to, 8);
        for (let member = first; member < end; member += 8) {
          addScaled(columns, 1, from + positionAt(member) * fromRow, fromColumn, to, 8);
        }
        continue;
      }
      for (let j = 0, column = from; j < columns; j++, column += fromColumn) {
        let sum = 0.0;
        for (let member = first; member < end; member += 8) sum += load<f64>(column + positionAt(member) * fromRow);
        store<f64>(to + j * 8, sum);
      }
    }
  }
}

/** So many neighbouring columns fill the registers. */
const STRIP = 16;

// prettier-ignore
function lessStrip(member: usize, end: usize, weight: usize, stride: i32, from: usize, fromRow: i32, to: usize): void {
  let s0 = v128.load(to), s1 = v128.load(to, 16), s2 = v128.load(to, 32), s3 = v128.load(to, 48);
  let s4 = v128.load(to, 64), s5 = v128.load(to, 80), s6 = v128.load(to, 96), s7 = v128.load(to, 112);
  for (; member < end; member += 8, weight += stride) {
    const row = from + positionAt(member) * fromRow;
    const factor = v128.load64_splat(weight);
    s0 = multiplySubtract(factor, v128.load(row), s0);
    s1 = multiplySubtract(factor, v128.load(row, 16), s1);
    s2 = multiplySubtract(factor, v128.load(row, 32), s2);
    s3 = multiplySubtract(factor, v128.load(row, 48), s3);
    s4 = multiplySubtract(factor, v128.load(row, 64), s4);
    s5 = multiplySubtract(factor, v128.load(row, 80), s5);
    s6 = multiplySubtract(factor, v128.load(row, 96), s6);
    s7 = multiplySubtract(factor, v128.load(row, 112), s7);
  }
  v128.store(to, s0);
  v128.store(to, s1, 16);
  v128.store(to, s2, 32);
  v128.store(to, s3, 48);
  v128.store(to, s4, 64);
  v128.store(to, s5, 80);
  v128.store(to, s6, 96);
  v128.store(to, s7, 112);
}

// prettier-ignore
export function lessWeightedRows(
  rows: i32, columns: i32, starts: usize, members: usize,
  weights: usize, _weightsStep: i32, _weightsRow: i32, stride: i32, to: usize,
  from: usize, _fromStep: i32, fromRow: i32, fromColumn: i32,
): void {
  for (let i = 0; i < rows; i++, to += columns * 8) {
    const start = positionAt(starts + i * 8);
    const first = members + start * 8;
    const end = members + positionAt(starts + i * 8 + 8) * 8;
    const own = weights + start * stride;
    let j = 0;
    for (; fromColumn == 8 && j + STRIP <= columns; j += STRIP)
      inline.always(lessStrip(first, end, own, stride, from + j * 8, fromRow, to + j * 8));
    for (let column = from + j * fromColumn; j < columns; j++, column += fromColumn) {
      let sum = 0.0;
      for (let member = first, weight = own; member < end; member += 8, weight += stride)
        sum += load<f64>(weight) * load<f64>(column + positionAt(member) * fromRow);
      addTo(to + j * 8, -sum);
    }
  }
}
