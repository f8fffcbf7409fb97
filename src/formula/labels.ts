/** Labels that spell numbers: their order, and when two of them are the same number. */

export const isNumeral = (text: string): boolean => /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(text);

/** JavaScript compares UTF-16 units, which puts characters past U+FFFF too early. */
function byCodePoint(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}

/** By value if they all spell numbers, as after R's `read.csv`, and otherwise as text. */
export function sortedLabels(labels: Iterable<string>, asText = byCodePoint): string[] {
  const distinct = [...new Set(labels)];
  return distinct.sort(distinct.every(isNumeral) ? (a, b) => Number(a) - Number(b) || asText(a, b) : asText);
}

/** One text for all spellings of a number, such as 08003 and 8003.0, with every digit kept. Other labels stay as they are. */
export function plainSpelling(label: string): string {
  if (!isNumeral(label)) return label;
  const [mantissa, exponent = '0'] = label.trim().toLowerCase().split('e');
  const [whole, fraction = ''] = mantissa.replace(/^[+-]/, '').split('.');
  const digits = (whole + fraction).replace(/^0+/, '');
  const significant = digits.replace(/0+$/, '');
  if (significant === '') return '0';
  const shift = Number(exponent) - fraction.length + digits.length - significant.length;
  return `${mantissa.startsWith('-') ? '-' : ''}${significant}e${shift}`;
}

/**
 * Gives a label the spelling that its number has among `known`, so that 5 finds 5.0. Where spellings tell labels apart,
 * as 1.1 and 1.10 do, each stays as it is.
 */
export function spellingAmong(known: readonly string[]): (label: string) => string {
  const spellings = new Map(known.map((label) => [plainSpelling(label), label]));
  if (spellings.size < known.length) return (label) => label;
  return (label) => spellings.get(plainSpelling(label)) ?? label;
}

/** Pairs of labels that differ only in case, spaces, a last stop, or how a number is spelt. */
function lookalikesIn(labels: readonly string[]): [string, string][] {
  const seen = new Map<string, string>();
  const pairs: [string, string][] = [];
  for (const label of labels) {
    const tidied = label
      .normalize('NFKC')
      .toLowerCase()
      .replace(/\s+|[.,;]$/g, '');
    const plain = plainSpelling(tidied);
    const other = seen.get(plain);
    if (other === undefined) seen.set(plain, label);
    else pairs.push([other, label]);
  }
  return pairs;
}

/** A warning's text, if some of these distinct labels may be one. */
export function doubtAboutLabels(name: string, labels: readonly string[]): string | undefined {
  const pairs = lookalikesIn(labels);
  if (pairs.length === 0) return undefined;
  const [first, second] = pairs[0].map((label) => JSON.stringify(label));
  const others = pairs.length > 1 ? ` There are ${pairs.length} such pairs.` : '';
  return `${name} has the labels ${first} and ${second}, which look alike but count as two.${others}`;
}
