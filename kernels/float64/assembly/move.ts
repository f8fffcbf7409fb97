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

// prettier-ignore
export function segmentSum(
  count: i32, rows: i32, columns: i32, starts: usize, members: usize, to: usize,
  from: usize, fromStep: i32, fromRow: i32, fromColumn: i32,
): void {
  clear(count * rows * columns, to, 8);
  for (; count > 0; count--, from += fromStep) {
    for (let i = 0; i < rows; i++, to += columns * 8) {
      const end = i32(load<f64>(starts + i * 8, 8));
      for (let position = i32(load<f64>(starts + i * 8)); position < end; position++) {
        const source = from + i32(load<f64>(members + position * 8)) * fromRow;
        if (columns == 1) addTo(to, load<f64>(source));
        else addScaled(columns, 1, source, fromColumn, to, 8);
      }
    }
  }
}
