/** Runs the built command, each test in a folder of its own that holds the fixtures. */
import { spawn } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const MAIN = resolve('dist/src/cli/main.js');
export const SLEEP = 'model.mjs --data sleep.csv';
export const COAL = '--data coal.csv --x year --y disasters --likelihood poisson';

let folder;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
  cpSync('test/fixtures', folder, { recursive: true });
});
afterEach(() => rmSync(folder, { recursive: true }));

export const pathOf = (name) => join(folder, name);
export const read = (name) => readFileSync(pathOf(name), 'utf8');
export const write = (name, text) => writeFileSync(pathOf(name), text);

export function start(program, args) {
  const child = spawn(program, args, { cwd: folder });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (chunk) => (output[stream] += chunk));
  return { child, ended: new Promise((done) => child.on('close', (code) => done({ code, ...output }))) };
}

/** Double quotes hold a word together, as in a shell. */
export const launch = (line) =>
  start(process.execPath, [
    MAIN,
    ...line.match(/"[^"]*"|[^ ]+/g).map((word) => word.replace(/^"(.*)"$/, '$1')),
  ]);

export const command = (line) => launch(line).ended;

export async function jsonOf(line) {
  const { code, stdout, stderr } = await command(`${line} --json`);
  if (code !== 0) throw new Error(`Exit ${code}: ${stderr}`);
  return JSON.parse(stdout);
}

export const drawLines = (name) =>
  read(name)
    .split('\n')
    .filter((line) => /^-?\d/.test(line));

/** Its posterior is near [[11, 12, 13], [21, 22, 23]], and the solver fails a little above the first of those. */
export const MATRIX_MODEL = `export default (_, { likelihoods, priors }) => ({
  hyper: { m: { shape: [2, 3], prior: priors.normal([[11, 12, 13], [21, 22, 23]], 0.1) } },
  covariance: (h) => h.m.flatten().slice(0, 1).neg().add(11.1).sign(),
  logLikelihood: (theta) => likelihoods.normal(0, theta, 1),
});`;
