/** Installs the package in an empty folder, from a tarball and from git, and uses it there as the README says. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { preview } from 'vite';
import { chromiumFlags, chromiumPath } from './chromium.js';
import { ensureAdapter } from './software-adapter.js';

const scratch = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
let folder = join(scratch, 'from-tarball');
const tool = (name: string): string => resolve('node_modules/.bin', name);
const run = (command: string, ...args: string[]): string =>
  execFileSync(command, args, { cwd: folder, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const write = (name: string, text: string): void => writeFileSync(join(folder, name), text);

function expectOutput(what: string, output: string, expected: RegExp): void {
  if (!expected.test(output)) throw new Error(`${what}: expected ${String(expected)}, but got:\n${output}`);
  console.log(`ok: ${what}`);
}

const EXAMPLE = /```ts\n(.*?)```/s.exec(readFileSync('README.md', 'utf8'))?.[1] ?? '';

const FILES_AND_REPORTS = `
  import { createModel, loadFit, optimize, regression, saveFit } from 'tfjs-laplace';
  import { readTable } from 'tfjs-laplace/io';
  import { report } from 'tfjs-laplace/report';
  const { columns } = await readTable('y,g\\n1,a\\n2,a\\n4,b\\n6,b');
  const fitted = await createModel(regression({ formula: 'y ~ (1 | g)', data: columns }));
  const { model, subject } = await loadFit(await saveFit(fitted, await optimize(fitted)));
  console.log(await report(model, subject));`;

const TYPED_USES = `
  import { covariances, createModel, likelihoods, priors, sample } from 'tfjs-laplace';
  const model = await createModel({
    data: { x: [0, 1, 2], y: [2, 1, 5] },
    hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 1), mean: priors.normal(0, 2) },
    mean: (h) => h.mean,
    covariance: (h, a, b) => covariances.matern32(a.x, b.x, h.alpha, h.rho),
    logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta),
  });
  import { gaussianProcess, optimize, type Fit, type Model } from 'tfjs-laplace';
  // @ts-expect-error: the model has no such name
  await model.marginal({ misspelt: 1 });
  // @ts-expect-error: nor have its data
  await model.latent({ alpha: 1, rho: 1, mean: 0 }, { at: { misspelt: [1] } });
  await model.latent({ alpha: 1, rho: 1, mean: 0 }, { at: { x: [1], label: [2] } });
  const fit = await sample(model);
  // @ts-expect-error: a fit knows them too
  await fit.latent({ at: { misspelt: [1] } });
  const [anyModel, anyFit]: [Model, Fit] = [model, fit];
  for (const name of Object.keys(fit.draws)) fit.summary({ level: 0.5 })[name].lower.toFixed();
  const gp = await createModel(gaussianProcess({ x: [1, 2], y: [3, 5] }));
  const { alpha, rho }: { alpha: number; rho: number } = (await optimize(gp)).hyper;
  import { derive, fields } from 'tfjs-laplace';
  const series = await createModel({
    data: { y: [3, 5] },
    hyper: { sd: { lower: 0 } },
    latent: (h, d) => ({ rate: fields.ar1(d.y.size, h.sd, 0.5) }),
    logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.rate.add(h.sd)),
  });
  const { fields: parts } = await series.latent({ sd: 1 });
  // @ts-expect-error: it has no such field
  console.log(parts.rate.mean, parts.misspelt);
  (await derive(series, await optimize(series), ({ rate }, h) => ({ total: rate.sum().mul(h.sd) }))).total.estimate;
  import { coefficients, predict, regression } from 'tfjs-laplace';
  const mixed = await createModel(regression({ formula: 'y ~ (1 | g)', data: { y: [1, 2], g: ['a', 'b'] } }));
  const estimate = await optimize(mixed);
  const [beta, sigma]: [number[], number] = [estimate.hyper.beta, estimate.hyper.sigma];
  (await coefficients(mixed, estimate))[0].name.trim();
  (await predict(mixed, estimate, { at: { g: ['c'] } })).upper[0].toFixed();
  (await predict(gp, await sample(gp), { at: { x: [[1]] }, scale: 'link' })).sd[0].toFixed();`;

const SPEC = `{ hyper: {}, covariance: () => tf.tensor([9]), logLikelihood: (theta) => likelihoods.poissonLog([400], theta.sub(1)) }`;

const ON_A_BACKEND = `
  import * as tf from '@tensorflow/tfjs';
  import { createModel, likelihoods } from 'tfjs-laplace';
  tf.env().set('PROD', true);
  try {
    const model = await createModel(${SPEC}, { backend: process.argv[2] });
    console.log((await model.marginal({})).logMarginal.toFixed(2), tf.scalar(1).add(1).dataSync()[0], tf.getBackend());
  } catch (error) {
    console.log(error.message);
  }`;

const VITE_PAGE = `
  import * as tf from '@tensorflow/tfjs';
  import { createModel, likelihoods } from 'tfjs-laplace';
  tf.setBackend('cpu')
    .then(() => createModel(${SPEC}))
    .then((model) => model.marginal({}))
    .then(({ logMarginal }) => logMarginal.toFixed(6), String)
    .then((text) => (document.body.innerHTML = '<output>' + text + '</output>'));`;

/** Resolves to whether it succeeded. */
async function install(source: string, project: string): Promise<boolean> {
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module", "private": true }');
  const npm = spawn('npm', ['install', '--silent', '--prefer-offline', source], {
    cwd: project,
    stdio: 'inherit',
  });
  return (await once(npm, 'close'))[0] === 0;
}

function checkBasics(isInstalled: boolean): void {
  if (!isInstalled) throw new Error(`The package could not be installed in ${folder}.`);
  write('example.mjs', EXAMPLE);
  expectOutput("the README's example runs", run('node', 'example.mjs'), /Log likelihood: -21\.7199/);
  const flags = [
    '--data',
    resolve('test/fixtures/coal.csv'),
    ...'--x year --y disasters --likelihood poisson'.split(' '),
  ];
  expectOutput(
    'the command runs',
    run('npx', '--no', 'tfjs-laplace', 'optimize', ...flags),
    /Log marginal: -174\.56/,
  );
}

function checkTypes(): void {
  write('example.ts', EXAMPLE);
  write('uses.ts', TYPED_USES);
  write('files.ts', FILES_AND_REPORTS);
  for (const [module, resolution] of [
    ['nodenext', 'nodenext'],
    ['esnext', 'bundler'],
  ]) {
    const flags = `--noEmit --strict --skipLibCheck --target es2022 --module ${module} --moduleResolution ${resolution}`;
    expectOutput(
      `it has types under ${resolution}`,
      run(
        resolve('node_modules/typescript/bin/tsc'),
        ...flags.split(' '),
        'example.ts',
        'uses.ts',
        'files.ts',
      ),
      /^$/,
    );
  }
}

async function checkVite(): Promise<void> {
  write('index.html', `<script type="module">${VITE_PAGE}</script>`);
  run(tool('vite'), 'build', '--logLevel', 'error');
  const executablePath = chromiumPath();
  if (!executablePath) return console.log('NOT RUN: opening the Vite page, because there is no Chromium.');
  const server = await preview({ root: folder, preview: { host: '127.0.0.1', port: 0 }, logLevel: 'silent' });
  const browser = await chromium.launch({ executablePath, args: chromiumFlags(false) });
  try {
    const page = await browser.newPage();
    await page.goto(server.resolvedUrls?.local[0] ?? '');
    expectOutput(
      'a Vite page bundles and runs it',
      (await page.textContent('output')) ?? '',
      /^-10\.723224$/,
    );
  } finally {
    await browser.close();
    await server.close();
  }
}

function checkOptionalPeers(): void {
  write('backend.mjs', ON_A_BACKEND);
  expectOutput('a missing webgpu is named', run('node', 'backend.mjs', 'webgpu'), /npm install webgpu/);
  expectOutput(
    'a missing tfjs-node is named',
    run('node', 'backend.mjs', 'tensorflow'),
    /npm install @tensorflow\/tfjs-node/,
  );
  expectOutput(
    'the doctor says how to install both',
    run('npx', '--no', 'tfjs-laplace', 'doctor'),
    /To install: npm install webgpu.*To install: npm install @tensorflow\/tfjs-node.*Use the default/s,
  );
  if (!ensureAdapter()) return console.log('NOT RUN: the check on webgpu, because Node found no adapter.');
  run('npm', 'install', '--silent', '--prefer-offline', 'webgpu@0.6');
  expectOutput(
    "webgpu runs on Node, and tfjs's own backend is unchanged",
    run('node', 'backend.mjs', 'webgpu'),
    /-10\.72 2 cpu/,
  );
}

// From git, npm installs the tools and builds the package, which goes on beside the other checks.
const fromGit = join(scratch, 'from-git');
const installingFromGit = install(`git+${pathToFileURL('.').href}`, fromGit);
try {
  execFileSync('npm', ['pack', '--silent', '--pack-destination', scratch]);
  const tarball = join(scratch, readdirSync(scratch).find((name) => name.endsWith('.tgz')) ?? '');
  execFileSync(tool('publint'), [tarball, '--strict'], { stdio: 'inherit' });
  checkBasics(await install(tarball, folder));
  write('files.mjs', FILES_AND_REPORTS);
  expectOutput('it reads, saves and reports', run('node', 'files.mjs'), /Effects by g.*<svg/s);
  checkTypes();
  await checkVite();
  checkOptionalPeers();
  console.log('From the last commit, by a git URL:');
  folder = fromGit;
  checkBasics(await installingFromGit);
} finally {
  await installingFromGit;
  rmSync(scratch, { recursive: true });
}
