import { buildSync } from 'esbuild';
import { createServer } from 'node:http';
import { chromium } from 'playwright-core';
import { loadCase } from '../../reference/load.js';
import { expectClose } from '../support/numbers.js';

const OFFLINE =
  '--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync';
const SOFTWARE_WEBGPU =
  '--enable-unsafe-webgpu --enable-features=Vulkan --use-vulkan=swiftshader --use-webgpu-adapter=swiftshader --use-angle=swiftshader';

const reference = loadCase('sids');
let server;

beforeAll(async () => {
  const [script] = buildSync({
    entryPoints: ['test/browser/page.ts'],
    bundle: true,
    write: false,
    format: 'esm',
  }).outputFiles;
  server = createServer((request, response) => {
    const isScript = request.url === '/page.js';
    response.setHeader('content-type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`);
    response.end(isScript ? script.text : '<script type="module" src="page.js"></script>');
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
});

afterAll(() => server.close());

async function inChromium(flags, use) {
  const browser = await chromium.launch({
    executablePath: globalThis.CHROMIUM,
    args: `${OFFLINE} ${flags}`.trim().split(' '),
  });
  try {
    const page = await browser.newPage();
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    await use((backend) => page.evaluate(`solveCase(${JSON.stringify(reference)}, '${backend}')`));
    expect(errors).toEqual([]);
  } finally {
    await browser.close();
  }
}

function expectReference({ results }, valueTolerance, gradientTolerance) {
  reference.points.forEach(({ logMarginal, gradient }, i) => {
    expect(Math.abs(results[i].logMarginal - logMarginal)).toBeLessThan(valueTolerance);
    expectClose(results[i].gradient, gradient, gradientTolerance);
  });
}

test('sids in Chromium, on WebGPU and in float64', () =>
  inChromium(SOFTWARE_WEBGPU, async (solveOn) => {
    const onGpu = await solveOn('webgpu');
    expect(onGpu.backend).toBe('webgpu');
    expectReference(onGpu, 0.01, 5e-3);
    expectReference(await solveOn('float64'), 1e-6, 1e-6);
  }));

test('without an adapter, auto takes float64 and webgpu is an error', () =>
  inChromium('--disable-gpu', async (solveOn) => {
    expect((await solveOn('auto')).backend).toBe('float64');
    await expect(solveOn('webgpu')).rejects.toThrow(/found no adapter/);
  }));
