/** The site, built for one suite, and a browser to drive it. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { chromiumFlags } from '../../scripts/chromium.js';

const SUB_PATH = '/a/sub/path';
const TYPES = { '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };

/** It is served under a sub-path, and can be opened from disk. `requests` are those that the server got. */
export function useSite() {
  const site = { requests: [] };
  const server = createServer(({ url }, response) => {
    site.requests.push(url);
    const { pathname } = new URL(url, 'http://localhost');
    const file = join(site.folder, pathname.slice(SUB_PATH.length));
    if (!pathname.startsWith(SUB_PATH) || !existsSync(file)) return void response.writeHead(404).end();
    response.setHeader('content-type', TYPES[extname(file)] ?? 'text/html').end(readFileSync(file));
  });
  beforeAll(async () => {
    site.folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
    execFileSync('npx', ['tsx', 'scripts/build-demos.ts', '--out', site.folder]);
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    site.served = `http://127.0.0.1:${server.address().port}${SUB_PATH}`;
    site.onDisk = pathToFileURL(site.folder).href;
  });
  afterAll(() => {
    server.close();
    rmSync(site.folder, { recursive: true });
  });
  return site;
}

/** Each test has a new `page`, as wide as a phone, and fails if that logs an error. */
export function useBrowser(withWebGpu = false) {
  const tab = {};
  let browser;
  let errors;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: globalThis.CHROMIUM, args: chromiumFlags(withWebGpu) });
  });
  afterAll(() => browser.close());
  beforeEach(async () => {
    tab.page = await browser.newPage({ viewport: { width: 390, height: 800 } });
    errors = [];
    tab.page.on('pageerror', (error) => errors.push(error.message));
    tab.page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  });
  afterEach(async () => {
    await tab.page.close();
    expect(errors).toEqual([]);
  });
  return tab;
}

export const until = (page, selector, pattern) =>
  page.locator(selector).filter({ hasText: pattern }).waitFor({ timeout: 200_000 });
