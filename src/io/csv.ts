import Papa from 'papaparse';

/** Text that a spreadsheet would run as a formula is led by an apostrophe. NaN is written as NA. */
export function toCsv(
  rows: readonly (readonly (string | number)[])[],
  { forSpreadsheet = true } = {},
): string {
  const cells = rows.map((row) => row.map((cell) => (Number.isNaN(cell) ? 'NA' : cell)));
  return `${Papa.unparse(cells, { escapeFormulae: forSpreadsheet && /^[=+\-@\t\r]/, newline: '\n' })}\n`;
}
