/** The data of the pharmacokinetic guide and demo are simulated. `WRITE_DOSES=1` writes the file again. */
import { readFileSync, writeFileSync } from 'node:fs';
import { studyAsCsv } from '../../demos/kinetics/simulate.js';

const FILE = 'docs/data/doses-simulated.csv';

test('the dosing records are those of the simulation that the guide describes', () => {
  if (process.env.WRITE_DOSES) writeFileSync(FILE, studyAsCsv());
  expect(readFileSync(FILE, 'utf8')).toBe(studyAsCsv());
});
