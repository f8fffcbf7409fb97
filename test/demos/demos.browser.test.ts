/** The demo site in Chromium, with a software WebGPU adapter and with none. */
import { readFileSync } from 'node:fs';
import * as sleep from '../../demos/bootstrap/model.js';
import { diseaseMap, START } from '../../demos/disease/model.js';
import { COVARIATES, sparseInteractions } from '../../demos/interactions/model.js';
import * as doses from '../../demos/kinetics/model.js';
import * as kriging from '../../demos/kriging/model.js';
import { survey } from '../../demos/kriging/simulate.js';
import { normalNoise } from '../../demos/motorcycle/model.js';
import { loadCase } from '../../reference/load.js';
import { createModel } from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { sum } from '../../src/support/statistics.js';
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
  kinetics: [
    async () => {
      const { columns } = await readTable(readFileSync('docs/data/doses-simulated.csv'));
      return inNode(doses.oralDoses(columns), doses.START);
    },
    /200 mg every 12 h.*last trough.*clearance at 70 kg \(L\/h\)\s*4\.000\s*4\.05.*visual predictive check/s,
  ],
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
      /from 'tfjs-laplace'.*(covariances\.|gaussianProcess|marginal\(proposals|bootstrap\(|dosing\(|~ gp\()/s,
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

  describe('the regimen of the pharmacokinetics demo', () => {
    async function type(label, text) {
      const box = page.getByLabel(label, { exact: true });
      await box.fill(text);
      await box.press('Enter');
    }

    async function shownFor(caption) {
      await until(page, 'figcaption', caption);
      await until(page, '#status', 'Done.');
    }

    async function rangeAt(name) {
      const cells = await page.locator('tr', { hasText: name }).locator('td').allTextContents();
      const [time, median, lower, upper] = cells.slice(1).map(Number);
      return { time, median, lower, upper };
    }

    /** The typical patient's level at the guide's estimates, as a sum over the doses. */
    function typicalLevel(time, amounts, interval, weight) {
      const v = (50.27 * weight) / 70;
      const ke = (4.053 * (weight / 70) ** 0.75) / v;
      const ofEach = amounts.map((amount, i) => {
        const since = time - i * interval;
        return (amount * (Math.exp(-ke * since) - Math.exp(-since))) / (v * (1 - ke));
      });
      return sum(ofEach);
    }

    test('changes the predicted range, with no second fit', async () => {
      await visit('kinetics', 'float64');
      // A change during the fit waits for it.
      await type('Dose (mg)', '100');
      await shownFor('100 mg every 12 h, 6 doses in all, at 70 kg');
      await page.evaluate(() => {
        const status = document.querySelector('#status');
        self.stages = [];
        new MutationObserver(() => self.stages.push(status.textContent)).observe(status, { childList: true });
      });
      await type('Interval (h)', '8');
      await type('Number of doses', '3');
      await type('Loading dose (mg)', '500');
      await type('Weight (kg)', '50');
      await shownFor('500 mg and then 100 mg every 8 h, 3 doses in all, at 50 kg');

      const first = await rangeAt('first trough');
      const last = await rangeAt('last trough');
      expect([first.time, last.time]).toEqual([8, 24]);
      expect(first.median / typicalLevel(8, [500], 8, 50)).toBeCloseTo(1, 1);
      expect(last.median / typicalLevel(24, [500, 100, 100], 8, 50)).toBeCloseTo(1, 1);
      // The assay's error alone would give a ratio of 1.6.
      expect(last.upper / last.lower).toBeGreaterThan(3);
      const stages = await page.evaluate(() => self.stages);
      expect(stages).toContain('Simulating new patients…');
      expect(stages).not.toContain('Fitting…');
    });

    test('is refused in words if it is bad, and can then be mended', async () => {
      await visit('kinetics', 'float64');
      await shownFor('200 mg every 12 h');
      await type('Number of doses', '<b>2</b>');
      await until(page, '#status', 'Failed');
      expect(await page.textContent('#status')).toBe(
        'Failed: "Number of doses" must be a whole number from 1 to 30, but is "<b>2</b>".',
      );
      await type('Number of doses', '1');
      await shownFor('One dose of 200 mg, at 70 kg');
      expect(await page.textContent('#results')).not.toContain('last trough');
    });
  });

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
