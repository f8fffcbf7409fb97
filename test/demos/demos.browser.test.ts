/** The demo site in Chromium, with a software WebGPU adapter and with none. */
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { diseaseMap, START } from '../../demos/disease/model.js';
import { COVARIATES, sparseInteractions } from '../../demos/interactions/model.js';
import { normalNoise } from '../../demos/motorcycle/model.js';
import { loadCase } from '../../reference/load.js';
import { chromiumFlags } from '../../scripts/chromium.js';
import { createModel, gaussianProcess, optimize, regression } from '../../src/index.js';

const inNode = async (spec, h) =>
  (await (await createModel(spec, { backend: 'float64' })).marginal(h)).logMarginal;
const firstPoint = (name) => loadCase(name).points[0].logMarginal;

/** Each page's first number, and what it shows once it has finished. */
const PAGES = {
  disease: [() => firstPoint('sids'), /approximation is good.*under BYM2.*mixing\s*0\.[67]/s],
  motorcycle: [
    () => inNode({ ...normalNoise, data: loadCase('motorcycle').data }, { alpha: 1, rho: 0.35, sigma: 0.5 }),
    /sigma\s*0\.4[5-8]/,
  ],
  kinetics: [() => firstPoint('pk'), /k1\s*1\.9\d+ ± 0\.04\d\s*\d+\s*1\.9/],
  surface: [() => firstPoint('sids'), /\d+ proposals a second/],
  interactions: [() => inNode(sparseInteractions, { lambda: Array(COVARIATES).fill(0.05) }), /x1 × x2/],
  // Half a dozen rows, so that a software adapter can optimise them.
  'your-data': [async () => (await fitOfRows()).logMarginal, /Download the draws/],
  benchmark: [() => inNode(diseaseMap, START), /no WebGPU adapter/],
};

const ROWS = { x: [1, 2, 3, 4.5, 6, 7], y: [3, 5, 9, 7, 2, 1] };
const FILE = `\ufeffZeit;Fälle\r\n${ROWS.x.map((x, i) => `${String(x).replace('.', ',')};${ROWS.y[i]}`).join('\r\n')}`;

async function fitOfRows() {
  return optimize(await createModel(gaussianProcess({ ...ROWS, likelihood: 'poisson' })));
}

let server;
beforeAll(async () => {
  execSync('npx tsx scripts/build-demos.ts');
  server = createServer(({ url }, response) => {
    const file = basename(new URL(url, 'http://localhost').pathname);
    response.setHeader(
      'content-type',
      `text/${{ '.js': 'javascript', '.css': 'css' }[extname(file)] ?? 'html'}`,
    );
    response.end(readFileSync(`demos/dist/${file}`));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
});
afterAll(() => server.close());

const upload = (page, text) =>
  page.setInputFiles('input[type=file]', {
    name: 'mine.csv',
    mimeType: 'text/csv',
    buffer: Buffer.from(text),
  });
const until = (page, selector, pattern) =>
  page.locator(selector).filter({ hasText: pattern }).waitFor({ timeout: 200_000 });

describe.each([false, true])('with WebGPU %s', (withWebGpu) => {
  let [browser, page, errors] = [];
  beforeAll(
    async () =>
      (browser = await chromium.launch({
        executablePath: globalThis.CHROMIUM,
        args: chromiumFlags(withWebGpu),
      })),
  );
  afterAll(() => browser.close());
  beforeEach(async () => {
    [page, errors] = [await browser.newPage({ viewport: { width: 390, height: 800 } }), []];
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  });
  afterEach(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });

  // One run is served from a sub-path, and the other opened from disk.
  const visit = (demo, backend) => {
    const site = withWebGpu
      ? `http://127.0.0.1:${server.address().port}/a/sub/path`
      : pathToFileURL('demos/dist').href;
    return page.goto(`${site}/index.html?demo=${demo}&backend=${backend}`);
  };

  /** Stops the run that a page begins with, so that the next numbers come from the inputs that are chosen now. */
  async function choose(change) {
    await page.evaluate(() => document.querySelectorAll('button')[1].click());
    await until(page, '#status', /Stopped|Done|Failed/);
    await change();
    await page.getByRole('button', { name: 'Run' }).press('Enter');
  }

  test.each(Object.keys(PAGES))('%s', async (demo) => {
    const [expected, result] = PAGES[demo];
    const startsElsewhere = demo === 'your-data' || demo === 'motorcycle';
    await visit(demo, startsElsewhere ? 'float64' : 'webgpu');
    if (startsElsewhere) {
      await choose(async () => {
        if (demo === 'your-data')
          await upload(page, FILE).then(() => until(page, '#file-message', /Using mine.csv/));
        // Set without an event, as each change would start a run.
        await page.evaluate(() =>
          document
            .querySelectorAll('select')
            .forEach(
              (menu) =>
                (menu.value = { Backend: 'webgpu', Noise: 'normalNoise' }[menu.ariaLabel] ?? menu.value),
            ),
        );
      });
    }
    await until(page, '#first-value', /\d/);
    const shown = Number(/(-?\d+\.\d+)/.exec(await page.textContent('#first-value'))[1]);
    expect(Math.abs(shown - (await expected()))).toBeLessThan(withWebGpu ? 0.01 : 1e-4);
    expect(await page.textContent('#backend')).toMatch(
      withWebGpu ? /on webgpu.*software adapter/ : /on float64.*no WebGPU/,
    );
    expect(await page.textContent('pre')).toMatch(
      /from 'tfjs-laplace'.*(covariances\.|gaussianProcess|marginal\(proposals)/s,
    );
    if (withWebGpu) {
      // A software adapter would take many minutes to finish.
      if (demo === 'benchmark') await until(page, '#results', /software adapter.*value error.*cbpp\s*pass/s);
      await page.getByRole('button', { name: 'Stop' }).click();
    }
    await until(page, '#status', /Stopped|Done|Failed/);
    expect(await page.textContent('#status')).toBe(withWebGpu ? 'Stopped.' : 'Done.');
    if (!withWebGpu) expect(await page.textContent('#results')).toMatch(result);
    if (!withWebGpu && demo === 'kinetics') expect(await page.locator('.doubtful').count()).toBe(0);
    if (withWebGpu && demo === 'benchmark') {
      const [download] = await Promise.all([
        page.waitForEvent('download'),
        page.getByText('Download as JSON').click(),
      ]);
      const { referenceCases } = JSON.parse(readFileSync(await download.path(), 'utf8'));
      expect(referenceCases[0]).toMatchObject({ name: 'cbpp', passed: true });
    }
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(390);
  });

  if (withWebGpu) return;
  test("a dropped file gets the command's messages as text, and its draws can be downloaded", async () => {
    await visit('your-data', 'auto');
    await choose(() =>
      upload(page, 'x,<b>y</b>\n1,2\n2,\n').then(() => until(page, '#file-message', /mine/)),
    );
    await until(
      page,
      '#status.failed',
      /Failed: mine.csv, row 3, column "<b>y<\/b>": the cell is empty.*tick "Drop/,
    );
    await choose(() => upload(page, FILE).then(() => until(page, 'select[aria-label=Input]', 'Zeit')));
    await until(page, '#status', 'Done');
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download the draws').click(),
    ]);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(/^\.chain,\.iteration,mean,alpha,rho\n1,1,/);
  });

  test('a workbook clears the old plot, and is fitted by date once its incomplete rows are dropped', async () => {
    await visit('your-data', 'auto');
    await until(page, '#status', 'Done');
    await page.setInputFiles('input[type=file]', 'test/fixtures/visits.xlsx');
    await until(page, '#file-message', /visits.xlsx/);
    expect(await page.locator('#results svg').count()).toBe(0);
    await page.getByLabel('Drop incomplete rows').check();
    await page.getByRole('button', { name: 'Run' }).click();
    await until(page, '#status', 'Done');
    expect(await page.textContent('#results')).toMatch(
      /Dropped 1 of 8 rows.*poisson likelihood was chosen.*Jun/s,
    );
  });

  test('a formula is fitted as in Node, and a fault in one is pointed at', async () => {
    await visit('your-data', 'auto');
    await choose(() => page.getByLabel('Formula').fill('disasters ~ (year'));
    await until(page, '#status.failed', /not closed/);
    await choose(() => page.getByLabel('Formula').fill('disasters ~ rw2(year)'));
    await until(page, '#status', 'Done');
    const { x: year, y: disasters } = loadCase('coal').data;
    const spec = regression({
      formula: 'disasters ~ rw2(year)',
      data: { year, disasters },
      likelihood: 'poisson',
    });
    const { logMarginal } = await optimize(await createModel(spec));
    expect(await page.textContent('#results')).toContain(`Log likelihood: ${logMarginal.toFixed(4)}`);
    expect(await page.textContent('#results')).toMatch(/Fixed effects.*year.*quantile residual/s);
  });
});
