/** The whole fit from a formula, with standard errors, beside lme4 and glmmTMB. */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomInt, randomNormal } from 'd3-random';
import { loadRegressionCase, optionsOf, REGRESSION_CASE_NAMES } from '../reference/load.js';
import { createModel, optimize, regression, type RegressionOptions } from '../src/index.js';
import { randomStream } from '../src/support/random.js';
import { brief, startTable } from './table.js';

/** Each takes this many turns, and its best counts. */
const TURNS = 3;

/** lme4's own search stops this far short of the maximum on some cases. */
const SAME_MAXIMUM = 0.01;

/** The most that our time may be as a share of the faster peer's, on a fit that takes that peer over a second. */
const TARGET = 0.5;

/** Three formulas on lme4's Arabidopsis data (Banta et al. 2010), which are read from that package. */
function arabidopsis(): RegressionOptions {
  const script = 'cat(jsonlite::toJSON(as.list(lme4::Arabidopsis)))';
  return {
    formula: 'total.fruits ~ factor(nutrient) * amd + factor(rack) + status + (1 | popu/gen)',
    likelihood: 'negativeBinomial',
    zero: '~ factor(nutrient) + (1 | popu)',
    dispersion: '~ factor(nutrient)',
    data: JSON.parse(
      execFileSync('Rscript', ['-e', script], { encoding: 'utf8' }),
    ) as RegressionOptions['data'],
  };
}

/** 20,000 simulated rows, with a factor of 200 levels and 1,000 groups. */
function wideFactor(): RegressionOptions {
  const random = randomStream(1);
  const normal = randomNormal.source(random)();
  const codesBelow = (count: number): number[] =>
    Array.from({ length: 20_000 }, randomInt.source(random)(count));
  const level = codesBelow(200);
  const group = codesBelow(1000);
  const effects = Array.from({ length: 1200 }, normal);
  const y = level.map((code, row) => effects[code] + 0.7 * effects[200 + group[row]] + normal());
  return { formula: 'y ~ factor(level) + (1 | group)', likelihood: 'normal', data: { y, level, group } };
}

/** The project's own cases are there for their numbers, and are too small to time. */
const CASES = new Map([
  ...REGRESSION_CASE_NAMES.filter((name) => !existsSync(`reference/regressions/${name}.json`)).map(
    (name) => [name, () => optionsOf(loadRegressionCase(name))] as const,
  ),
  ['arabidopsis', arabidopsis],
  ['wide factor', wideFactor],
]);

async function ourFit(options: RegressionOptions): Promise<{ seconds: number; logMarginal: number }> {
  const started = performance.now();
  const model = await createModel(regression(options), { backend: 'float64' });
  const { logMarginal } = await optimize(model);
  const seconds = (performance.now() - started) / 1000;
  model.dispose();
  return { seconds, logMarginal };
}

/** Infinite if the peer cannot fit the model, or takes more than a minute over it. */
function peerSeconds(peer: string, file: string, expected: number): number {
  const { stdout, stderr, signal } = spawnSync('Rscript', ['benchmarks/peers/formula.R', file, peer], {
    timeout: 60_000,
    encoding: 'utf8',
  });
  if (signal || stdout.trim() === 'none') return Infinity;
  const [seconds, value] = stdout.trim().split(/\s+/).map(Number);
  if (Math.abs(value - expected) < SAME_MAXIMUM) return seconds;
  throw new Error(`${peer} gave ${value}, and we give ${expected}.\n${stderr}`);
}

/** If not, it says that the `cases` are left out. */
export function hasFormulaPeers(cases: string): boolean {
  if (spawnSync('Rscript', ['-e', 'library(lme4); library(glmmTMB); library(jsonlite)']).status === 0)
    return true;
  console.log(
    `\nThe ${cases} are left out. To add them: apt-get install r-cran-lme4 r-cran-glmmtmb r-cran-jsonlite.`,
  );
  return false;
}

export async function compareFormulas(folder: string): Promise<void> {
  if (!hasFormulaPeers('formulas')) return;
  console.log();
  const printRow = startTable(
    'formula'.padStart(16),
    'ours, s',
    'lme4, s',
    'glmmTMB, s',
    'ratio',
    'target met',
  );
  for (const [name, load] of CASES) {
    const options = load();
    const file = join(folder, 'case.json');
    writeFileSync(file, JSON.stringify({ reml: false, ...options }));
    const fits = [];
    for (let turn = 0; turn < TURNS; turn++) fits.push(await ourFit(options));
    const ours = Math.min(...fits.map(({ seconds }) => seconds));
    const [{ logMarginal }] = fits;
    const peers = ['lme4', 'glmmTMB'].map((peer) => peerSeconds(peer, file, logMarginal));
    const fastest = Math.min(...peers);
    const shown = [ours, ...peers].map((seconds) => (seconds < Infinity ? brief(seconds) : ''));
    const verdict = ours <= TARGET * fastest ? 'yes' : 'no';
    printRow(name, ...shown, (ours / fastest).toFixed(2), fastest > 1 ? verdict : '');
  }
}
