// Copies and sums of rows.
import { addScaled, addTo, assign, clear } from './vector';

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
