export { brief } from '../src/support/timing.js';

/** Prints a Markdown table's head, and returns a function that prints a row as soon as it is known. */
export function startTable(...columns: string[]): (...cells: (string | number)[]) => void {
  const printRow = (...cells: (string | number)[]): void =>
    console.log(
      `| ${columns.map((column, i) => String(cells[i] ?? '').padStart(column.length)).join(' | ')} |`,
    );
  console.log();
  printRow(...columns);
  printRow(...columns.map((column) => `${'-'.repeat(column.length - 1)}:`));
  return printRow;
}
