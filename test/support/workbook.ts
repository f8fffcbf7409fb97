/** Writes small workbooks, for tests of what no fixture has. */
import { strToU8, zipSync } from 'fflate';

const RELATIONSHIP = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

/** A cell is a number, a boolean, a date, text, null, or `{ xml }` with its attributes and content. */
function cellOf(cell, address) {
  if (cell === null) return '';
  if (typeof cell === 'number') return `<c r="${address}"><v>${cell}</v></c>`;
  if (typeof cell === 'boolean') return `<c r="${address}" t="b"><v>${Number(cell)}</v></c>`;
  if (typeof cell === 'string') return `<c r="${address}" t="inlineStr"><is><t>${cell}</t></is></c>`;
  if (cell instanceof Date) return `<c r="${address}" s="1"><v>${Number(cell) / 86_400_000 + 25_569}</v></c>`;
  return `<c r="${address}" ${cell.xml}</c>`;
}

export const formatted = (serial) => ({ xml: `s="2"><v>${serial}</v>` });

/** `format` is the code for the `formatted` cells. `settings` and `after` are XML for the workbook and the sheet. */
export function workbookOf(rows, { format = 'General', settings = '', after = '', edit = String } = {}) {
  const lines = rows.map((cells, i) => {
    const written = cells.map((cell, j) => cellOf(cell, String.fromCharCode(65 + j) + (i + 1)));
    return `<row r="${i + 1}">${written.join('')}</row>`;
  });
  const parts = {
    'xl/workbook.xml': `<workbook xmlns:r="${RELATIONSHIP}"><sheets><sheet name="Data" r:id="a"/></sheets>${settings}</workbook>`,
    'xl/_rels/workbook.xml.rels':
      `<Relationships><Relationship Id="a" Type="${RELATIONSHIP}/worksheet" Target="/xl/worksheets/sheet1.xml"/>` +
      `<Relationship Id="b" Type="${RELATIONSHIP}/styles" Target="styles.xml"/></Relationships>`,
    'xl/styles.xml':
      `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="${format.replaceAll('"', '&quot;')}"/></numFmts>` +
      '<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>',
    'xl/worksheets/sheet1.xml': edit(
      `<worksheet><sheetData>${lines.join('')}</sheetData>${after}</worksheet>`,
    ),
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([path, text]) => [path, strToU8(text)])));
}
