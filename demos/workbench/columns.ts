/** A table of how each column was read, with a menu to read it otherwise. */
import type { Cell } from '../../src/formula/columns.js';
import { showName } from '../../src/formula/syntax.js';
import { shownCell } from '../../src/io/predictions.js';
import { categoryCodesIn } from '../../src/regression/category-codes.js';
import { largest, smallest } from '../../src/support/statistics.js';
import { listOf } from '../../src/support/words.js';
import { element, menu, table, type Child } from '../shell/elements.js';

/** The option of `readTable` that lists the column, if any. */
export type Kind = '' | 'text' | 'dates';

const MOST_SHOWN = { columns: 100, rows: 4, characters: 24 };

function brief(cell: Cell): string {
  const text = String(typeof cell === 'number' ? Number(cell.toPrecision(10)) : shownCell(cell));
  return text.length > MOST_SHOWN.characters ? `${text.slice(0, MOST_SHOWN.characters)}…` : text;
}

function contentsOf(name: string, present: readonly Cell[]): string {
  const [first] = present;
  if (first === undefined) return 'nothing';
  if (typeof first === 'boolean') return 'true or false';
  if (typeof first === 'string') {
    const { size } = new Set(present);
    return `${size} ${size === 1 ? 'label' : 'labels'}`;
  }
  const values = present.map(Number);
  const ends = [smallest(values), largest(values)];
  if (first instanceof Date) return `dates from ${ends.map((time) => brief(new Date(time))).join(' to ')}`;
  const codes = categoryCodesIn(values);
  return codes
    ? `only the numbers ${listOf(codes.map(String), Infinity)}. If they are codes, write factor(${showName(name)}).`
    : `numbers from ${ends.map(brief).join(' to ')}`;
}

export function columnsTable(
  columns: Record<string, Cell[]>,
  kinds: ReadonlyMap<string, Kind>,
  change: (name: string, kind: Kind) => void,
): Child[] {
  const all = Object.entries(columns);
  const rows = all.slice(0, MOST_SHOWN.columns).map(([name, given]) => {
    const cells = [given].flat();
    const present = cells.filter((cell) => cell !== null);
    const [, select] = menu(
      `Read ${name} as`,
      { '': 'detect', text: 'labels', dates: 'dates' },
      kinds.get(name),
    );
    select.onchange = () => change(name, select.value as Kind);
    const missing = cells.length - present.length;
    const start = cells.slice(0, MOST_SHOWN.rows).map(brief).join(', ');
    return [name, select, contentsOf(name, present), missing > 0 ? String(missing) : '', start];
  });
  const cut =
    all.length > rows.length &&
    `These are the first ${rows.length} of ${all.length} columns. A formula may use any.`;
  return [
    table([['Column', 'Read as', 'Holds', 'Missing', 'First rows'], ...rows]),
    cut && element('p', { className: 'aside' }, cut),
  ];
}
