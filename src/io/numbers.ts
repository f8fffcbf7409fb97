/** Numbers as people type them. */

export type Decimal = '.' | ',';

const patternFor = (decimal: Decimal): RegExp => {
  const [point, other] = decimal === '.' ? ['\\.', ','] : [',', '.'];
  const grouped = `[1-9]\\d{0,2}(?:([${other}'’\\s])\\d{3})(?:\\1\\d{3})*`;
  return new RegExp(`^[+-]?(?:(?:${grouped}|\\d+)(?:${point}\\d*)?|${point}\\d+)(?:[eE][+-]?\\d+)?$`);
};

const PATTERNS = { '.': patternFor('.'), ',': patternFor(',') };

const inAscii = (cell: string): string => cell.normalize('NFKC').replace(/^[−–]/, '-');

/** With a decimal point, if the cell is a number with this mark. The other mark, a space or an apostrophe may group thousands. */
export function plainNumeral(cell: string, decimal: Decimal): string | undefined {
  const text = inAscii(cell);
  if (!PATTERNS[decimal].test(text)) return undefined;
  return text.replace(decimal === '.' ? /[,'’\s]/g : /[.'’\s]/g, '').replace(',', '.');
}

/** The cell's value with this decimal mark, or NaN. */
export function parseNumber(cell: string, decimal: Decimal): number {
  const numeral = plainNumeral(cell, decimal);
  if (numeral !== undefined) return Number(numeral);
  const text = inAscii(cell);
  if (/^(true|false)$/i.test(text)) return Number(/^t/i.test(text));
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  return NaN;
}

/** As 1.234 is, which is a number with either mark. */
export const isAmbiguous = (cell: string): boolean =>
  Math.abs(parseNumber(cell, '.') - parseNumber(cell, ',')) > 0;

export const isNumber = (cell: string): boolean =>
  !Number.isNaN(parseNumber(cell, '.')) || !Number.isNaN(parseNumber(cell, ','));

/** The one mark that these cells allow, if some allow only one and none only the other. */
export function decimalShownBy(cells: Iterable<string>): Decimal | undefined {
  const shown = new Set<Decimal>();
  for (const cell of cells) {
    const fitting = /[.,]/.test(cell)
      ? (['.', ','] as const).filter((mark) => !Number.isNaN(parseNumber(cell, mark)))
      : [];
    if (fitting.length === 1) shown.add(fitting[0]);
  }
  return shown.size === 1 ? [...shown][0] : undefined;
}
