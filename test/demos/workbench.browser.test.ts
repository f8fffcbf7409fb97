/** The workbench, the front page and the manual, in Chromium at the width of a phone. */
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { createModel, loadFit, marginalMeans, optimize, predict, regression } from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { MAIN, pathOf, read, start, write } from '../support/command.js';
import { expectClose } from '../support/numbers.js';
import { until, useBrowser, useSite } from '../support/site.js';

const site = useSite();
const tab = useBrowser();
let page;
beforeEach(async () => {
  page = tab.page;
  await page.goto(`${site.served}/workbench.html`);
});

const button = (name) => page.getByRole('button', { name, exact: true });
const field = (name) => page.getByLabel(name, { exact: true });
const reportText = () => page.evaluate(() => document.querySelector('#report').shadowRoot.textContent);
const hasResult = async () => (await page.locator('#results > *').count()) > 0;

const choose = (name, text, picker = 'Choose a file') =>
  page
    .locator(`input[aria-label="${picker}"]`)
    .setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(text) });

async function load(name, text) {
  await choose(name, text);
  await until(page, '#file-message', name);
}

async function fit(expected = /^Done/) {
  await button('Fit').click();
  await page.waitForFunction(
    () => !/…$|Press Fit|^$/.test(document.querySelector('#status').textContent),
    null,
    { timeout: 200_000 },
  );
  expect(await page.textContent('#status')).toMatch(expected);
}

async function downloaded(name) {
  const [download] = await Promise.all([page.waitForEvent('download'), button(name).click()]);
  return readFileSync(await download.path(), 'utf8');
}

const SLEEP = readFileSync('docs/data/sleep.csv', 'utf8');
const FORMULA = 'reaction ~ day + (day | subject)';

async function inNode(text, options) {
  const model = await createModel(regression({ data: (await readTable(text)).columns, ...options }));
  return { model, best: await optimize(model) };
}

test('a whole analysis from the keyboard, with no request after the page has loaded', async () => {
  const served = site.requests.length;
  const asked = [];
  page.on('request', (request) => !request.url().startsWith('blob:') && asked.push(request.url()));
  const choosing = page.waitForEvent('filechooser');
  await button('Choose a file').press('Enter');
  await (await choosing).setFiles('docs/data/sleep.csv');
  await until(page, '#columns', /reaction.*numbers from 194\.3322 to 466\.3535/s);
  while (!(await field('Formula').evaluate((input) => input === document.activeElement)))
    await page.keyboard.press('Tab');
  await page.keyboard.type('rea');
  for (const key of ['ArrowDown', 'Enter']) await page.keyboard.press(key);
  await page.keyboard.type(' ~ day + (day | s');
  for (const key of ['ArrowDown', 'Tab', ')']) await page.keyboard.press(key);
  expect(await field('Formula').inputValue()).toBe(FORMULA);
  await page.keyboard.press('Enter');
  await until(page, '#status', 'Done');

  const { model, best } = await inNode(SLEEP, { formula: FORMULA });
  const text = await reportText();
  expect(text).toContain(`Log likelihood: ${best.logMarginal.toFixed(4)}`);
  expect(text).toMatch(
    /Fixed effects.*The fit.*The data and the fit, by subject.*Effects by subject.*Residuals/s,
  );

  await page.getByLabel('New rows').fill('subject,day\n308,10\nnew,10');
  await button('Predict these rows').press('Enter');
  await until(page, '#predictions', /new/);
  const { columns } = await readTable(await downloaded('Download the predictions'));
  const expected = await predict(model, best, { at: { subject: ['308', 'new'], day: 10 } });
  expectClose([columns.response_mean, columns.response_upper], [expected.mean, expected.upper], 1e-4);
  await field('For the population').check();
  expect(await page.textContent('#predictions')).toBe('');
  await choose('more.csv', 'day\n0\n1\n2', 'Predict a file');
  await until(page, '#predictions', /for the population.*251\.41/s);

  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(390);
  expect([asked, site.requests.slice(served)]).toEqual([[], []]);
});

test('the fit opens again, in the page and in a program', async () => {
  await field('Or try an example').selectOption('herds');
  await field('Method').selectOption('integrate');
  await fit();
  const saved = await downloaded('Download the fit');
  const table = await downloaded('Download the table');
  expect(await downloaded('Download the report')).toMatch(/^<!doctype html>.*Posterior.*Effects by herd/s);
  expect(await downloaded('Download the draws')).toMatch(
    /^\.chain,\.iteration,\(Intercept\),factor\(period\)2/,
  );
  expect(table).toContain(String((await loadFit(saved)).subject.summary()['(Intercept)'].mean));

  await page.reload();
  await choose('mine.json', saved, 'Open a saved fit');
  await until(page, '#status', 'Done');
  expect(await downloaded('Download the table')).toBe(table);
  expect(await field('Formula').isVisible()).toBe(false);
  await button('Predict these rows').click();
  await until(page, '#predictions', /response_mean/);
  await choose('cut.json', saved.slice(0, 5000), 'Open a saved fit');
  await until(page, '#status.failed', /damaged/);
  expect(await hasResult()).toBe(false);
});

/** Runs what the page shows, beside these files, and holds both to the page's own table. */
async function expectRepeated(files) {
  const { columns: expected } = await readTable(await downloaded('Download the table'));
  for (const [name, text] of Object.entries(files)) write(name, text);
  mkdirSync(pathOf('node_modules'));
  symlinkSync(resolve('.'), pathOf('node_modules/tfjs-laplace'));
  write(
    'fit.mjs',
    `${await page.textContent('#program')}\nconsole.error(JSON.stringify(result.summary?.() ?? result.logMarginal));`,
  );
  const line = (await page.textContent('#command')).replaceAll(
    'npx tfjs-laplace',
    `'${process.execPath}' '${MAIN}'`,
  );
  const [program, command] = await Promise.all([
    start(process.execPath, ['fit.mjs']).ended,
    start('sh', ['-ec', line]).ended,
  ]);
  expect([program, command]).toMatchObject([{ code: 0 }, { code: 0 }]);
  const { columns: found } = await readTable(read('results/summary.csv'));
  expect(found.name).toEqual(expected.name);
  const printed = JSON.parse(program.stderr.trim().split('\n').at(-1));
  if (expected.estimate) {
    expectClose(found.estimate, expected.estimate, 1e-4);
    expect(await reportText()).toContain(`likelihood: ${printed.toFixed(4)}`);
  } else {
    expectClose(
      [found.mean, Object.values(printed).map(({ mean }) => mean)],
      [expected.mean, expected.mean],
      0.02,
    );
  }
  expect(read('report.html')).toContain('Residuals');
}

test('the program and the command repeat a fit whose names need quotes', async () => {
  const rows = SLEEP.trim().split('\n').slice(1);
  const name = "it's $(mine).csv";
  const text = [
    'Person <b>;Tag;"Zeit $x ""ms""";w',
    ...rows.map((row, i) => `${row.replaceAll(',', ';').replace('.', ',')};${i === 3 ? '' : 1 + (i % 2)}`),
  ].join('\n');
  await load(name, text);
  await field('Read Person <b> as').selectOption('text');
  await until(page, '#columns', /18 labels/);
  await field('Formula').fill('`Zeit $x "ms"` ~ Tag + (1 | `Person <b>`)');
  await page.getByText('More about the model').click();
  await field('Weights').selectOption('w');
  await fit(/missing values in w \(1\).*Tick "Drop incomplete rows"/);
  await field('Drop incomplete rows').check();
  await page.getByLabel('Held values').fill('Tag = 10');
  await page.getByLabel('Priors').fill('sigma ~ halfNormal(20)');
  await fit();
  expect(await reportText()).toMatch(
    /Held fixed: Tag = 10.*sigma ~ halfNormal\(20\).*Effects by `Person <b>`/s,
  );
  expect(await page.locator('#results b, #columns b').count()).toBe(0);
  await expectRepeated({ [name]: text });
});

test('they repeat a posterior with a graph and a check', async () => {
  await field('Or try an example').selectOption('sids');
  await field('Method').selectOption('integrate');
  await page.getByText('More about the method').click();
  await field('Check the approximation').check();
  await fit();
  expect(await reportText()).toMatch(/Can the approximation be trusted\?.*shift in sds/s);
  await expectRepeated({
    'sids.csv': await downloaded('Download sids.csv'),
    'neighbours.csv': await downloaded('Download neighbours.csv'),
  });
  expect(existsSync(pathOf('results/check.html'))).toBe(true);
});

test.each(['sleep', 'coal'])('the example %s fits, and leaves nothing to a file of your own', async (key) => {
  await field('Or try an example').selectOption(key);
  await fit();
  expect(await reportText()).toMatch(/likelihood: -\d+\.\d+.*The fit/s);
  await load('mine.csv', 'a,b\n1,2');
  const left = [
    await field('Formula').inputValue(),
    await field('Likelihood').inputValue(),
    await field('REML').isChecked(),
  ];
  expect([left, await hasResult()]).toEqual([['', '', false], false]);
});

test('a result goes when anything that it depends on changes', async () => {
  const file = (last) => `y,dose\n1,1\n3,1\n2,2\n5,2\n4,3\n${last},3\n`;
  await load('mine.csv', file(6));
  expect(await page.textContent('#columns')).toMatch(/only the numbers 1, 2 and 3.*factor\(dose\)/);
  await field('Formula').fill('y ~ dose');
  await fit();
  expect(await reportText()).toMatch(/given one slope.*write factor\(dose\)/);

  await field('Likelihood').selectOption('poisson');
  expect([await hasResult(), await page.textContent('#status')]).toEqual([
    false,
    'Something has changed. Press Fit.',
  ]);
  await fit();
  await choose('mine.csv', file(60));
  await until(page, '#columns', /from 1 to 60/);
  expect(await hasResult()).toBe(false);
  await fit();
  const { best } = await inNode(file(60), { formula: 'y ~ dose', likelihood: 'poisson' });
  expect(await reportText()).toContain(best.logMarginal.toFixed(4));

  await page.getByRole('link', { name: 'tfjs-laplace' }).click();
  await page.goBack();
  await button('Choose a file').waitFor();
  // The browser keeps the whole page, or none of it.
  const kept = [
    await hasResult(),
    (await field('Formula').inputValue()) !== '',
    await page.locator('#file-message').isVisible(),
  ];
  expect(new Set(kept).size).toBe(1);
});

test('a run that is stopped, or whose settings change, shows nothing', async () => {
  await field('Or try an example').selectOption('coal');
  await field('Method').selectOption('sample');
  for (const [interrupt, said] of [
    [() => button('Stop').click(), 'Stopped.'],
    [
      () =>
        field('Formula')
          .press('End')
          .then(() => page.keyboard.type(' ')),
      'Something has changed',
    ],
  ]) {
    await button('Fit').click();
    await until(page, '#status', 'Fitting');
    await interrupt();
    await until(page, '#status', said);
    expect([await hasResult(), await button('Stop').isDisabled()]).toEqual([false, true]);
  }
});

test('a workbook is read by date, and faults are told in terms of the page', async () => {
  await choose('empty.csv', '\n');
  await until(page, '#file-message.failed', 'empty.csv is empty');
  await fit(/could not be read/);
  await page.locator('input[aria-label="Choose a file"]').setInputFiles('test/fixtures/visits.xlsx');
  await until(page, '#columns', /dates from 20\d\d-/);
  await field('Formula').fill('y ~ (x');
  await fit(/not closed/);
  await page.getByText('More about the method').click();
  await field('Starts').fill('1.5');
  await fit(/"Starts" must be a whole number/);
});

test('the front page leads everywhere, and old links to the demos still work', async () => {
  await page.goto(`${site.served}/index.html`);
  expect(await page.textContent('main')).toMatch(/npm install path\/to\/tfjs-laplace.*regression\(/s);
  await page.getByRole('link', { name: 'The manual' }).click();
  await page.getByRole('link', { name: 'Formulas', exact: true }).click();
  await until(page, 'h1', 'Formulas');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(390);
  await page.goto(`${site.onDisk}/index.html?demo=your-data`);
  await until(page, 'h1', 'Workbench');
});

test("every link in the site's pages leads to a file of the site, and to a heading in it", () => {
  const pages = readdirSync(site.folder, { recursive: true }).filter((name) => name.endsWith('.html'));
  const broken = pages.flatMap((name) => {
    const own = join(site.folder, name);
    const links = [
      ...readFileSync(own, 'utf8').matchAll(/ (?:href|src)="(?!https:|data:)([^"#]*)#?([^"]*)"/g),
    ];
    return links.flatMap(([link, path, heading]) => {
      const target = path ? join(dirname(own), path) : own;
      const leads =
        !path.startsWith('/') &&
        existsSync(target) &&
        (!heading || readFileSync(target, 'utf8').includes(`id="${heading}"`));
      return leads ? [] : `${name}:${link}`;
    });
  });
  expect(pages.length).toBeGreaterThan(20);
  expect(broken).toEqual([]);
});

test('a trial goes on to its means, a comparison and quadrature', async () => {
  await load('trial.csv', readFileSync('docs/data/trial.csv', 'utf8'));
  await field('Formula').fill('score ~ week + (1 | patient)');
  await fit();
  await button('Keep this fit to compare').click();
  await field('Formula').fill('score ~ arm * week + (1 | patient)');
  await fit();
  expect(await reportText()).toMatch(/Satterthwaite[^]*Tests of the terms, of type 3/);
  expect(await page.textContent('#comparison')).toMatch(/BIC.*score ~ week.*score ~ arm \* week/);

  await field('Means of').selectOption('arm');
  await field('Values of covariates').fill('week = 12');
  await field('Contrasts').fill('pairs');
  await button('Give the means').click();
  await until(page, '#means', 'high - low');
  const { model, best } = await inNode(readFileSync('docs/data/trial.csv', 'utf8'), {
    formula: 'score ~ arm * week + (1 | patient)',
  });
  const { contrasts } = await marginalMeans(model, best, { of: 'arm', at: { week: 12 }, contrasts: 'pairs' });
  model.dispose();
  const { columns } = await readTable(await downloaded('Download the contrasts'));
  expectClose(
    [...columns.pValue],
    contrasts.map(({ pValue }) => pValue),
    1e-5,
  );
  expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).toBe(true);
  await field('Contrasts').fill('all');
  expect(await page.textContent('#means')).toBe('');
  await button('Give the means').click();
  await until(page, '#means-status', 'must be written as in');

  await field('Formula').fill('improved ~ week + (1 | patient)');
  await field('Likelihood').selectOption('bernoulli');
  await page.getByText('More about the method').click();
  await field('Quadrature nodes').fill('15');
  await fit();
  expect(await reportText()).toMatch(/15 nodes an axis[^]*Odds ratios/);
  expect(await page.textContent('#command')).toContain('--quadrature 15');
  expect(await page.textContent('#comparison')).toMatch(/quadrature|same observations/);
});
