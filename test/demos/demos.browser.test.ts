/** The demo site in Chromium, with a software WebGPU adapter and with none. */
import { readFileSync } from 'node:fs';
import * as sleep from '../../demos/bootstrap/model.js';
import { diseaseMap, START } from '../../demos/disease/model.js';
import { COVARIATES, sparseInteractions } from '../../demos/interactions/model.js';
import * as kriging from '../../demos/kriging/model.js';
import { survey } from '../../demos/kriging/simulate.js';
import { normalNoise } from '../../demos/motorcycle/model.js';
import { loadCase } from '../../reference/load.js';
import { createModel } from '../../src/index.js';
import { isSampled } from '../support/backend.js';
import { until, useBrowser, useSite } from '../support/site.js';

const inNode = async (spec, h) =>
  (await (await createModel(spec, { backend: 'float64' })).marginal(h)).logMarginal;
const firstPoint = (name) => loadCase(name).points[0].logMarginal;

/** Each page's first number, and what it shows once it has finished. */
const PAGES = {
  disease: [() => firstPoint('sids'), /approximation is good.*under BYM2.*mixing\s*0\.[67]/s],
  kriging: [
    () => inNode(kriging.processOn(survey(3000).data, 20), kriging.START),
    /true surface.*sd of the prediction.*among the data\s*500\s*0\.\d+\s*0\.\d+\s*9\d\.\d%.*With 40 neighbours, no estimate/s,
  ],
  motorcycle: [
    () => inNode({ ...normalNoise, data: loadCase('motorcycle').data }, { alpha: 1, rho: 0.35, sigma: 0.5 }),
    /sigma\s*0\.4[5-8]/,
  ],
  kinetics: [() => firstPoint('pk'), /k1\s*1\.9\d+ ± 0\.04\d\s*\d+\s*1\.9/],
  surface: [() => firstPoint('sids'), /\d+ proposals a second/],
  interactions: [() => inNode(sparseInteractions, { lambda: Array(COVARIATES).fill(0.05) }), /x1 × x2/],
  bootstrap: [() => inNode(sleep.slopes, sleep.START), /2000 refits.*day\s*10\.467.*ended at a bound/s],
  benchmark: [() => inNode(diseaseMap, START), /no WebGPU adapter.*ms per fit.*256\s*float64/s],
};

const site = useSite();

describe.each([false, true])('with WebGPU %s', (withWebGpu) => {
  const tab = useBrowser(withWebGpu);
  let page;
  beforeEach(() => (page = tab.page));

  // One run is served from a sub-path, and the other opened from disk.
  const visit = (demo, backend) =>
    page.goto(`${withWebGpu ? site.served : site.onDisk}/demos.html?demo=${demo}&backend=${backend}`);

  /** Stops the run that a page begins with, so that the next numbers come from the inputs that are chosen now. */
  async function choose(change) {
    await page.evaluate(() => document.querySelectorAll('button')[1].click());
    await until(page, '#status', /Stopped|Done|Failed/);
    await change();
    await page.getByRole('button', { name: 'Run' }).press('Enter');
  }

  test.each(withWebGpu && isSampled ? ['disease'] : Object.keys(PAGES))('%s', async (demo) => {
    const [expected, result] = PAGES[demo];
    const startsElsewhere = demo === 'motorcycle';
    await visit(demo, startsElsewhere ? 'float64' : 'webgpu');
    if (startsElsewhere) {
      await choose(async () => {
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
      /from 'tfjs-laplace'.*(covariances\.|gaussianProcess|marginal\(proposals|bootstrap\(|~ gp\()/s,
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
  test('Stop says so at once and ends a worker that never answers, and the next run has a new one', async () => {
    await visit('surface', 'auto');
    await until(page, '#status', 'Done');
    const [worker] = page.workers();
    const closed = new Promise((resolve) => worker.on('close', resolve));
    await worker.evaluate(() => (self.onmessage = null));
    await page.getByRole('button', { name: 'Run' }).click();
    const said = await page.evaluate(() => {
      document.querySelectorAll('button')[1].click();
      return document.querySelector('#status').textContent;
    });
    expect(said).toBe('Stopping…');
    await closed;
    await until(page, '#status', 'Stopped.');
    expect(await page.locator('#results svg').count()).toBe(0);
    await page.getByRole('button', { name: 'Run' }).click();
    await until(page, '#status', 'Done');
  });
});
