/** The whole fit from a formula, with standard errors, beside lme4 and glmmTMB. */
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  loadRegressionCase,
  optionsOf,
  REGRESSION_CASE_NAMES,
  type RegressionCase,
} from '../reference/load.js';
import { createModel, optimize, regression } from '../src/index.js';
import { brief, startTable } from './table.js';

/** Each takes this many turns, and its best counts. */
const TURNS = 3;

/** lme4's own search stops this far short of the maximum on some cases. */
const SAME_MAXIMUM = 0.01;

async function ourSeconds(reference: RegressionCase): Promise<number> {
  const started = performance.now();
  const model = await createModel(regression(optionsOf(reference)), { backend: 'float64' });
  const { logMarginal } = await optimize(model);
  const seconds = (performance.now() - started) / 1000;
  model.dispose();
  if (Math.abs(logMarginal - reference.logMarginal) < 1e-3) return seconds;
  throw new Error(`We gave ${logMarginal} for ${reference.formula}, and not ${reference.logMarginal}.`);
}

/** Infinite if the peer cannot fit the model. */
function peerSeconds(peer: string, file: string, expected: number): number {
  const { stdout, stderr } = spawnSync('Rscript', ['benchmarks/peers/formula.R', file, peer], {
    encoding: 'utf8',
  });
  if (stdout.trim() === 'none') return Infinity;
  const [seconds, value] = stdout.trim().split(/\s+/).map(Number);
  if (Math.abs(value - expected) < SAME_MAXIMUM) return seconds;
  throw new Error(`${peer} gave ${value}, and not ${expected}.\n${stderr}`);
}

export async function compareFormulas(folder: string): Promise<void> {
  if (REGRESSION_CASE_NAMES.length === 0)
    return console.log('\nThere are no formula cases; see reference/README.md.');
  if (spawnSync('Rscript', ['-e', 'library(lme4); library(glmmTMB); library(jsonlite)']).status !== 0)
    return console.log(
      '\nThe formulas are left out. To add them: apt-get install r-cran-lme4 r-cran-glmmtmb r-cran-jsonlite.',
    );
  console.log();
  const printRow = startTable(
    'formula'.padStart(16),
    'ours, s',
    'lme4, s',
    'glmmTMB, s',
    'ratio',
    'target met',
  );
  for (const name of REGRESSION_CASE_NAMES) {
    const [reference, file] = [loadRegressionCase(name), join(folder, 'case.json')];
    writeFileSync(file, JSON.stringify(reference));
    let ours = Infinity;
    for (let turn = 0; turn < TURNS; turn++) ours = Math.min(ours, await ourSeconds(reference));
    const peers = ['lme4', 'glmmTMB'].map((peer) => peerSeconds(peer, file, reference.logMarginal));
    const fastest = Math.min(...peers);
    const shown = [ours, ...peers].map((seconds) => (seconds < Infinity ? brief(seconds) : ''));
    printRow(name, ...shown, (ours / fastest).toFixed(2), ours <= Math.max(fastest, 1) ? 'yes' : 'no');
  }
}
