/** Commands that take their model from a results folder, and flags that hold a hyperparameter or give it a prior. */
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { loadFit, optimize, priors, regression } from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { hyperFrom } from '../../src/library/hyper-choices.js';
import { longTest } from '../support/backend.js';
import { command, jsonOf, pathOf, read, SLEEP, write } from '../support/command.js';
import { build } from '../support/models.js';
import { expectClose } from '../support/numbers.js';

const FORMULA = 'reaction ~ day + (1 | subject)';
const MIXED = `--data sleep.csv --formula "${FORMULA}"`;

longTest('predict, check and summary need only the folder, which can move with its data', async () => {
  const fitted = await command(`optimize ${MIXED} --reml --fix sigma=30 --out fit`);
  const typed = await command(`predict ${MIXED} --reml --fix sigma=30 --from fit`);
  mkdirSync(pathOf('moved'));
  for (const name of ['fit', 'sleep.csv']) renameSync(pathOf(name), pathOf(`moved/${name}`));
  const [predicted, checked, summary] = await Promise.all(
    ['predict --from', 'check --from', 'summary --out again'].map((line) => command(`${line} moved/fit`)),
  );
  expect(predicted).toMatchObject({
    code: 0,
    stdout: typed.stdout,
    stderr: expect.stringContaining('Using moved/sleep.csv'),
  });
  expect(checked.code).toBe(0);
  expect(summary).toMatchObject({ code: 0, stdout: fitted.stdout });
  expect(read('again/summary.csv')).toBe(read('moved/fit/summary.csv'));

  renameSync(pathOf('moved/sleep.csv'), pathOf('other.csv'));
  expect(await command('predict --from moved/fit')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/not there. Pass --data/),
  });
  expect((await command('predict --from moved/fit --data other.csv')).stdout).toBe(typed.stdout);
  expect((await command('predict --from moved/fit --data other.csv --fix sigma=31')).stderr).toMatch(
    /another model/,
  );
  expect((await command('predict --from moved/fit --data other.csv --out other.csv --force')).stderr).toMatch(
    /one of the inputs/,
  );
});

longTest("the summary of separate chains has the model's figures, or says why not", async () => {
  await Promise.all(
    [1, 2].map((id) => command(`sample ${MIXED} --warmup 60 --draws 40 --seed 1 --chain-id ${id}`)),
  );
  await command('summary results --out results');
  expect(read('results/report.html')).toMatch(/80 draws by nuts in 2 chains.*Effects by subject/s);
  write('sleep.csv', read('sleep.csv').replace(/\d{3}\.\d/, '123.4'));
  const { code, stderr } = await command('summary results --out other');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/no figures of the model.*other data/)]);
});

longTest('a model file runs only if it is named, and older results ask for the model', async () => {
  await command(`optimize ${SLEEP}`);
  expect(await command('predict')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/model file model.mjs. Give its name/),
  });
  expect((await command('predict model.mjs')).code).toBe(0);
  expect((await command('predict --from format-2')).stderr).toMatch(/does not record its model and data/);
  expect((await command(`optimize ${SLEEP} --fix sigma=1 --force`)).stderr).toMatch(
    /--fix cannot go with a model file/,
  );
});

longTest('--fix and --prior are the options of a program, and --save-fit is its file', async () => {
  const found = await jsonOf(
    `optimize ${MIXED} --fix day=10 --prior "sd_(Intercept)|subject ~ gamma(2, .1)" --save-fit`,
  );
  const hyper = { beta: { fixed: [null, 10] }, sd_subject: priors.gamma(2, 0.1) };
  const { columns } = await readTable(read('sleep.csv'));
  const expected = await optimize(await build(regression({ formula: FORMULA, data: columns, hyper })));
  expectClose(found.hyper, expected.hyper, 1e-9);
  const { model, subject } = await loadFit(read('results/fit.json'));
  model.dispose();
  expect(subject.hyper).toEqual(found.hyper);
  await command(`optimize ${MIXED} --force`);
  expect(existsSync(pathOf('results/fit.json'))).toBe(false);
  write('results/fit.json', '{ "mine": true }');
  await command(`optimize ${MIXED} --force`);
  expect(read('results/fit.json')).toBe('{ "mine": true }');
});

describe('lines that choose', () => {
  const data = { y: [1, 2, 4, 3, 7, 5], x: [1, 2, 3, 1, 2, 3.5], g: [...'aaabbb'] };
  const { hyper } = regression({ formula: 'y ~ x + (x | g)', data });

  test('hold a whole correlation matrix, or one of its elements', () => {
    expect(hyperFrom({ fix: ['cor_g = 0'] }, hyper)).toEqual({
      cor_g: {
        fixed: [
          [null, 0],
          [0, null],
        ],
      },
    });
    expect(
      hyperFrom({ fix: ['cor_(Intercept).x|g=0.5'] }, hyper)
        .cor_g.fixed.flat()
        .filter(Boolean),
    ).toEqual([0.5]);
  });

  test.each([
    [{ fix: ['z = 1'] }, /no hyperparameter "z". It has beta \(\(Intercept\) and x\)/],
    [{ fix: ['sigma'] }, /must be written as name = value/],
    [{ fix: ['sigma ='] }, /must be a number/],
    [{ fix: ['sigma = -1'] }, /cannot be held at -1/],
    [{ fix: ['x = 1', 'beta = 2'] }, /x is held twice/],
    [{ fix: ['sigma = 1'], prior: ['sigma ~ halfNormal(1)'] }, /takes no prior/],
    [{ prior: ['x ~ normal(0, 1)'] }, /x is a part of beta/],
    [{ prior: ['beta ~ normal([0], 1)'] }, /a value for each of \(Intercept\) and x/],
    [{ prior: ['sigma ~ halfNormal(-1)'] }, /halfNormal's sd must be positive/],
    [{ prior: ['sigma ~ normal(0)'] }, /takes 2 arguments/],
    [{ prior: ['sigma ~ constructor(0)'] }, /no prior named constructor/],
    [{ prior: ['sigma ~ normal(0, process.exit())'] }, /is not a prior such as/],
    [{ prior: ['cor_g ~ normal(0, 1)'] }, /takes lkj\(2, eta\)/],
  ])('%j is refused', (choices, message) => expect(() => hyperFrom(choices, hyper)).toThrow(message));
});
