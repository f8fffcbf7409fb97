/** Whole fits of dosing records beside nlmixr2's FOCEi, from the same initial values, with building included. */
import { execFileSync, spawnSync } from 'node:child_process';
import { DOSING_FOLDER, dosingFits, recordsOf } from '../reference/dosing-fits.js';
import { POPULATIONS, populationSpec } from '../reference/dosing-models.js';
import { createModel } from '../src/index.js';
import type { DosingFit } from './dosing-fit.js';
import { brief, startTable } from './table.js';

/** The most that our time may be, as a share of the peer's. */
const TARGETS = { closedForm: 0.25, equations: 0.5 };
const BY_EQUATIONS = ['michaelis-menten', 'warfarin-effect'];

interface PeerFit {
  readonly seconds: number;
  readonly estimates: Record<string, number>;
}

function lastLineOf(command: string, args: readonly string[]): unknown {
  const output = execFileSync(command, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
  return JSON.parse(output.trim().split('\n').at(-1) ?? '');
}

/** Our own objective at the peer's estimates, so that the two fits are scored alike. */
async function scoreOf(name: string, data: string, { estimates }: PeerFit): Promise<number> {
  const model = await createModel(populationSpec(POPULATIONS[name], await recordsOf(data)));
  const { logMarginal } = await model.marginal(estimates, { gradient: false });
  model.dispose();
  return logMarginal;
}

export async function compareDosingFits(): Promise<void> {
  console.log("\nWhole fits of dosing records, beside nlmixr2's FOCEi.");
  const cases = dosingFits();
  if (cases.length === 0) return console.log('They are not found; see reference/README.md.');
  const hasPeer = spawnSync('Rscript', ['-e', 'library(nlmixr2)']).status === 0;
  if (!hasPeer)
    console.log(
      'nlmixr2 is not installed, and is left out. To add it: micromamba install -c conda-forge r-nlmixr2.',
    );
  const headings = [
    's to build',
    's in all',
    'log marginal',
    "nlmixr2's s",
    'at its estimates',
    'ratio',
    'target',
    'met',
  ];
  const printRow = startTable('case'.padStart(20), ...headings);
  for (const { name, data } of cases) {
    const ours = lastLineOf(process.execPath, [
      ...process.execArgv,
      'benchmarks/dosing-fit.ts',
      name,
    ]) as DosingFit;
    if (ours.status !== 'converged') throw new Error(`The fit of ${name} failed (${ours.status}).`);
    const row = [name, brief(ours.secondsToBuild), brief(ours.seconds), ours.logMarginal.toFixed(2)];
    if (hasPeer) {
      const peer = lastLineOf('Rscript', ['benchmarks/peers/nlmixr2.R', DOSING_FOLDER, name]) as PeerFit;
      const ratio = ours.seconds / peer.seconds;
      const target = BY_EQUATIONS.includes(name) ? TARGETS.equations : TARGETS.closedForm;
      const score = await scoreOf(name, data, peer);
      row.push(
        brief(peer.seconds),
        score.toFixed(2),
        ratio.toFixed(2),
        String(target),
        ratio <= target ? 'yes' : 'no',
      );
    }
    printRow(...row);
  }
}
