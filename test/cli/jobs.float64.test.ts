/** The commands that make many fits: their tables, their shards, and going on after a kill. */
import { existsSync, rmSync } from 'node:fs';
import Papa from 'papaparse';
import { command, jsonOf, launch, pathOf, read, write } from '../support/command.js';
import { expectClose, range } from '../support/numbers.js';
import { count, design, outcomeFor } from '../support/refits.js';

const DATA = design(8, 5);
const GENES =
  'optimize --data cells.csv --outcomes genes.csv --formula "count ~ x + (1 | g)" --likelihood poisson';
const SLEEP = 'optimize --data sleep.csv --reml --formula';

function writeGenes(genes) {
  const cells = range(40).map((i) => `c${i}`);
  write(
    'cells.csv',
    Papa.unparse([['cell', 'g', 'x'], ...cells.map((cell, i) => [cell, DATA.g[i], DATA.x[i]])]),
  );
  const rows = range(genes).map((k) => [k === 1 ? '=gene' : `gene${k}`, ...outcomeFor(DATA, k, count)]);
  rows[0][3] = -1;
  rows[2][5] = 'NA';
  write('genes.csv', Papa.unparse([['gene', ...cells], ...rows]));
  return rows;
}

const tableOf = (name) =>
  Papa.parse(read(name), { header: true, skipEmptyLines: true, dynamicTyping: true }).data;

test('--outcomes gives a tidy table with what optimize gives, and a report', async () => {
  const rows = writeGenes(5);
  const result = await jsonOf(GENES);
  expect(result).toMatchObject({ status: 'complete', outcomes: 5, failures: 1 });
  const table = tableOf('results/summary.csv');
  expect(table[0]).toMatchObject({
    outcome: 'gene0',
    status: 'refused',
    message: expect.stringMatching(/but is -1/),
  });
  const slopes = table.filter(({ name }) => name === 'x');
  expect(slopes.map(({ outcome, rows: fitted }) => [outcome, fitted])).toEqual([
    ["'=gene", 40],
    ['gene2', 39],
    ['gene3', 40],
    ['gene4', 40],
  ]);
  const largest = slopes.reduce((a, b) => (b.p > a.p ? b : a));
  expect([largest.fdr, slopes.every(({ p, fdr }) => p <= fdr && fdr <= 4.001 * p)]).toEqual([
    largest.p,
    true,
  ]);
  expect(read('results/report.html')).toMatch(/Discoveries.*Tests of x.*<svg/s);

  write(
    'one.csv',
    Papa.unparse([['g', 'x', 'count'], ...range(40).map((i) => [DATA.g[i], DATA.x[i], rows[2][i + 1]])]),
  );
  const one = await jsonOf(
    'optimize --data one.csv --formula "count ~ x + (1 | g)" --likelihood poisson --drop-missing --out one',
  );
  const { estimate, standardError, logLikelihood } = slopes[1];
  expectClose(
    [estimate, standardError, logLikelihood],
    [one.hyper.beta[1], one.standardErrors.beta[1], one.logMarginal],
    1e-6,
  );
});

test('shards merge into the table of one run, and those that are missing are named', async () => {
  writeGenes(7);
  await Promise.all([jsonOf(`${GENES} --out whole`), jsonOf(`${GENES} --out parts --shard 2/3 --threads 1`)]);
  const partial = await command('summary parts --out early');
  expect(partial).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/Only 2 of the 7 fits.*1\/3 is missing and 3\/3 is missing/),
  });
  expect(new Set(tableOf('early/summary.csv').map(({ fdr }) => fdr))).toEqual(new Set(['NA']));
  expect(await command(`${GENES} --out parts --shard 1/2`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/another job/),
  });
  await Promise.all([1, 3].map((shard) => jsonOf(`${GENES} --out parts --shard ${shard}/3`)));
  await jsonOf('summary parts --out parts');
  expect(read('parts/summary.csv')).toBe(read('whole/summary.csv'));
});

test('a run that is killed has written its table so far, and goes on to the same numbers', async () => {
  writeGenes(500);
  const { child, ended } = launch(`${GENES} --threads 1`);
  const isUnderWay = () =>
    existsSync(pathOf('results/summary.csv')) && read('results/summary.csv').split('\n').length > 30;
  while (!isUnderWay()) await new Promise((resolve) => setTimeout(resolve, 10));
  child.kill('SIGKILL');
  await ended;
  const journal = 'results/journal-1-of-1.jsonl';
  expect(read(journal).split('\n').length).toBeLessThan(500);
  write(journal, read(journal).slice(0, -20));
  const [again] = await Promise.all([command(GENES), jsonOf(`${GENES} --out whole`)]);
  expect(again).toMatchObject({ code: 0, stderr: expect.stringMatching(/has \d+ of its 500 fits already/) });
  expect(read('results/summary.csv')).toBe(read('whole/summary.csv'));
});

test('a bootstrap and a test are the same in shards, and go on with their own seed', async () => {
  await Promise.all([
    jsonOf(`${SLEEP} "reaction ~ day + (day || subject)" --out big`),
    jsonOf(`${SLEEP} "reaction ~ day + (1 | subject)" --out small`),
  ]);
  const BOOTSTRAP = 'bootstrap --from big --draws 60 --level 0.8';
  const whole = await jsonOf(BOOTSTRAP);
  expect(whole).toMatchObject({ draws: 60, failures: 0, level: 0.8, warnings: [] });
  const [, slope] = JSON.parse(read('big/optimum.json')).coefficients;
  expectClose(whole.summary.day.estimate, slope.estimate, 1e-9);
  expectClose(whole.summary.day.standardError, slope.standardError, 0.3, 0);
  const refits = read('bootstrap/refits.csv');
  write('bootstrap/journal-1-of-1.jsonl', read('bootstrap/journal-1-of-1.jsonl').split('\n', 20).join('\n'));
  const shards = [1, 2].map((shard) =>
    jsonOf(`${BOOTSTRAP} --seed ${whole.seed} --shard ${shard}/2 --out parts`),
  );
  await Promise.all([jsonOf(BOOTSTRAP), ...shards]);
  expect(await jsonOf('summary parts --out parts')).toEqual(whole);
  expect([read('parts/refits.csv'), read('bootstrap/refits.csv')]).toEqual([refits, refits]);

  const test = await jsonOf('bootstrap --from small --against big --draws 49 --seed 1 --out test');
  expect(test).toMatchObject({ pValue: 0.02, degreesOfFreedom: 1, draws: 49 });
  expect(await jsonOf('summary test')).toEqual(test);
});

test('nothing is lost, and flags that do not go together are refused', async () => {
  writeGenes(3);
  await jsonOf(`${SLEEP} "reaction ~ day + (1 | subject)" --out fit`);
  const refusals = {
    'bootstrap --from fit --out fit --force': /is one of the inputs/,
    'bootstrap --from fit --shard 1/2': /needs the --seed/,
    'bootstrap --from fit --shard 3/2 --seed 1': /such as 3\/10/,
    'bootstrap --from fit --against fit': /as many parameters/,
    'optimize model.mjs --data sleep.csv --shard 1/2': /--shard needs --outcomes/,
    'optimize model.mjs --data cells.csv --outcomes genes.csv': /needs --data and --formula/,
    [`${GENES} --out fit`]: /is there already/,
    [`${GENES} --out fit --shard 1/2 --force`]: /a shard cannot join/,
    [GENES.replace('poisson', 'beta')]: /count must be strictly between 0 and 1/,
  };
  for (const [line, message] of Object.entries(refusals))
    expect([line, await command(line)]).toMatchObject([
      line,
      { code: 2, stderr: expect.stringMatching(message) },
    ]);
  expect(existsSync(pathOf('fit/optimum.json'))).toBe(true);
});

test('an optimum of an earlier release can be bootstrapped', async () => {
  const model = '--data sleep.csv --formula "reaction ~ day + (1 | subject)"';
  const { summary } = await jsonOf(`bootstrap ${model} --from format-1/formula-optimum --draws 200 --seed 1`);
  expectClose([summary.day.estimate, summary.day.standardError], [7.997, 1.726], 0.15, 0);
  expect(
    await jsonOf('bootstrap model.mjs --data sleep.csv --from format-1/optimum --draws 4 --out early'),
  ).toMatchObject({ draws: 4 });
});

test('journals of format 1 are summarised without their data', async () => {
  rmSync(pathOf('sleep.csv'));
  for (const job of ['outcomes', 'bootstrap', 'comparison']) {
    await jsonOf(`summary journal-1/${job} --out ${job}`);
    expect(read(`${job}/summary.csv`)).toBe(read(`journal-1/${job}/summary.csv`));
  }
});
