/** Web Workers from a minified bundle, on a page that is opened from disk and has no special headers. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { chromiumFlags } from '../../scripts/chromium.js';

const folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
let browser;
beforeAll(async () => {
  const flags = ['--bundle', '--minify', '--log-level=error', `--outfile=${join(folder, 'main.js')}`];
  execFileSync('npx', ['esbuild', 'test/support/on-threads.ts', ...flags]);
  browser = await chromium.launch({ executablePath: globalThis.CHROMIUM, args: chromiumFlags(false) });
});
afterAll(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

test.each([
  ['share a batch', 'blob:', true],
  ['are done without where the page forbids them', "'none'", false],
])('workers %s, with the same bits', async (_, allowed, isShared) => {
  const policy = `<meta http-equiv="Content-Security-Policy" content="worker-src ${allowed}">`;
  writeFileSync(join(folder, 'index.html'), `${policy}<meta charset="utf-8"><script src="main.js"></script>`);
  const page = await browser.newPage();
  const printed = page.waitForEvent('console', {
    predicate: (message) => message.text().startsWith('{'),
    timeout: 60_000,
  });
  await page.goto(pathToFileURL(join(folder, 'index.html')).href);
  expect(JSON.parse((await printed).text())).toEqual({ isSame: true, isShared, isIsolated: false });
});
