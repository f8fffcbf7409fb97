/** A workbook's tabs, and the one of them that is read. */
import { DataError } from '../../support/lazy.js';
import { advised, noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import { quoted } from '../entry.js';
import type { Layout, Sheet } from '../rows.js';
import { Archive, isTrue } from './archive.js';
import { BadSheet } from './bad-sheet.js';
import { readFormats } from './formats.js';
import { sheetFrom } from './layout.js';
import { readStrings, readWorksheet, type Common } from './worksheet.js';

interface Tab {
  readonly name: string;
  readonly path: string;
  readonly isHidden: boolean;
  /** A chart has none. */
  readonly hasCells: boolean;
}

/** A value, a string or a formula. */
const CONTENT = /<(\w+:)?(v|is|f)[\s>]/;

function openBook(archive: Archive): { tabs: Tab[]; common: Common } {
  const main =
    archive.relationshipsOf('').find(({ type }) => type === 'officeDocument')?.path ?? 'xl/workbook.xml';
  const elements = archive.elementsOf(main);
  if (elements[0]?.name !== 'workbook') throw archive.unreadable();
  const parts = archive.relationshipsOf(main);
  const tabs = elements
    .filter(({ parent }) => parent === 'sheets')
    .map(({ attributes }) => {
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const { type, path = '' } = parts.find((part) => part.id === id) ?? {};
      const text = type === 'worksheet' ? archive.textOf(path) : '';
      if (text === undefined) throw archive.unreadable();
      const { name = '', state = 'visible' } = attributes;
      return { name, path, isHidden: state !== 'visible', hasCells: CONTENT.test(text) };
    });
  const setting = (element: string, key: string): boolean =>
    elements.some(
      ({ name, parent, attributes }) => name === element && parent === 'workbook' && isTrue(attributes[key]),
    );
  const pathOf = (kind: string): string | undefined => parts.find(({ type }) => type === kind)?.path;
  const strings = pathOf('sharedStrings');
  const styles = pathOf('styles');
  const common: Common = {
    // Some programs list this part although they have no strings to put in it.
    strings: strings && archive.textOf(strings) ? readStrings(archive, strings) : [],
    formats: styles ? readFormats(archive, styles) : [],
    calendar: setting('workbookPr', 'date1904') ? 1904 : 1900,
    awaitsCalculation: setting('calcPr', 'fullCalcOnLoad'),
  };
  return { tabs, common };
}

const namesOf = (tabs: readonly Tab[]): string =>
  listOf(
    tabs.map(({ name, isHidden }) => quoted(name) + (isHidden ? ' (hidden)' : '')),
    12,
  );

function choose(tabs: readonly Tab[], file: string, asked?: string): { tab: Tab; notes: Note[] } {
  const filled = tabs.filter(({ hasCells }) => hasCells);
  if (filled.length === 0) throw new DataError(`${file} is empty.`);
  if (asked !== undefined) {
    const tab = tabs.find(({ name }) => name.normalize() === asked.normalize());
    if (tab?.hasCells) return { tab, notes: [] };
    const finding = tab ? `holds no cells in the sheet ${quoted(asked)}` : `has no sheet ${quoted(asked)}`;
    throw new DataError(`${file} ${finding}. It has ${namesOf(filled)}.`);
  }
  const tab = filled.find(({ isHidden }) => !isHidden);
  if (!tab) throw advised(new DataError(`${file} has data only in ${namesOf(filled)}.`), 'bad-sheet');
  const text = `${file} has the sheets ${namesOf(filled)}, and ${quoted(tab.name)} was read.`;
  return { tab, notes: filled.length > 1 ? [noteOf('sheet-chosen', text)] : [] };
}

/** With the names of all the visible `sheets` that hold anything. */
export function readWorkbook(
  bytes: Uint8Array,
  file: string,
  options: Layout & { readonly sheet?: string },
): { sheet: Sheet; sheets: string[] } {
  const archive = new Archive(bytes, file);
  const { tabs, common } = openBook(archive);
  const { tab, notes } = choose(tabs, file, options.sheet);
  const sheets = tabs.filter(({ hasCells, isHidden }) => hasCells && !isHidden).map(({ name }) => name);
  try {
    return { sheet: sheetFrom(readWorksheet(archive, tab.path, common), file, options, notes), sheets };
  } catch (cause) {
    if (!(cause instanceof DataError) || sheets.length < 2) throw cause;
    const text = `${cause.message} That is in the sheet ${quoted(tab.name)}, of ${listOf(sheets.map(quoted), 12)}.`;
    throw advised(new BadSheet(text, sheets, tab.name, { cause }), 'bad-sheet');
  }
}
