/** R's analyses of simulated data, which reference/analyses/simulate.R makes. */
import { readFileSync } from 'node:fs';
import { expectClose } from './numbers.js';

export const PEERS = JSON.parse(readFileSync('reference/analyses/cases.json', 'utf8'));

/** Each row has what the expected one has: text as it is, NaN for null, and numbers within a share of their size. */
export function expectRows(rows, expected, tolerance, floor = 1e-4) {
  expect(rows.length).toBe(expected.length);
  for (const [i, wanted] of expected.entries())
    for (const [key, value] of Object.entries(wanted)) {
      if (typeof value === 'string') expect(rows[i][key]).toBe(value);
      else if (value === null) expect(rows[i][key]).toBeNaN();
      else expectClose(rows[i][key], value, tolerance, floor);
    }
}

export const textOf = ({ notes }, code) =>
  notes
    .filter((note) => note.code === code)
    .map(({ text }) => text)
    .join(' ');

/** Each row as many times as its weight. */
export const repeated = (data, weights) =>
  Object.fromEntries(
    Object.entries(data).map(([name, cells]) => [
      name,
      cells.flatMap((cell, row) => Array(weights[row]).fill(cell)),
    ]),
  );
