import { readFileSync } from 'node:fs';
import { readChain } from '../../src/io/stan-csv.js';
import { longTest } from '../support/backend.js';
import { jsonOf, MATRIX_MODEL, read, write } from '../support/command.js';
import { expectClose } from '../support/numbers.js';

const meansOf = ({ summary }) => Object.values(summary).map(({ mean }) => mean);

longTest("a chain has Stan's comments and column order, and none among its draws", async () => {
  write('matrix.mjs', MATRIX_MODEL);
  const result = await jsonOf('sample matrix.mjs --chains 1 --warmup 100 --draws 100 --seed 1');
  const [, columns, draws, end] =
    /energy__,(.*)\n# Adaptation terminated\n# Step size = 0\.\d+\n# Diagonal elements of inverse mass matrix:\n# (?:1, ){5}1\n((?:[^#].*\n)+)((?:#.*\n)+)$/.exec(
      read('results/chain-1.csv'),
    );
  expect(columns).toBe('m.1.1,m.2.1,m.1.2,m.2.2,m.1.3,m.2.3');
  expectClose(draws.split('\n')[0].split(',').slice(7).map(Number), [11, 21, 12, 22, 13, 23], 0.04);
  expect(end).toMatch(/\(Total\)\n# solver failed: /);
  expect(Object.keys(result.summary).slice(0, 2)).toEqual(['m[0][0]', 'm[0][1]']);
  expectClose(meansOf(result), [11, 12, 13, 21, 22, 23], 0.01);
  expect(result.solverFailures).toBeGreaterThan(0);
});

test.each([1, 2])('a file of format %d opens whole, with its matrix and its failures', (format) => {
  const text = readFileSync(`test/fixtures/format-${format}/matrix/chain-1.csv`, 'utf8');
  const { names, values, sampler } = readChain(text, 'chain-1.csv');
  expect(names.slice(0, 4)).toEqual(['m[0][0]', 'm[0][1]', 'm[0][2]', 'm[1][0]']);
  expectClose(values[0], [11, 12, 13, 21, 22, 23], 0.04);
  expect([...sampler.keys()].filter((draw) => sampler[draw].failure)).toEqual([0, 1, 2, 8, 9, 11]);
});
