/** Many fits in one call, beside glmmTMB for genes and lme4's bootMer for a bootstrap. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { simulatedGenes } from '../reference/genes.js';
import { loadCase } from '../reference/load.js';
import {
  bootstrap,
  createModel,
  optimize,
  optimizeEach,
  regression,
  type RegressionOptions,
} from '../src/index.js';
import { timed } from '../src/support/timing.js';
import { hasFormulaPeers } from './formulas.js';
import { brief, startTable } from './table.js';

const GENES = { ours: 1000, peer: 100, target: 0.02 };
const REFITS = { draws: 2000, target: 0.1 };

/** Our log likelihood may be this far below glmmTMB's, and our bootstrap's errors this share from bootMer's, whose draws differ. */
const SHORTFALL = 2e-3;
const MONTE_CARLO = 0.08;

interface Timing {
  readonly ours: number;
  readonly peer: number;
  readonly agreement: string;
}

/** Runs one of the scripts in `peers`. */
export function peerOn(folder: string, script: string, job: object): { seconds: number; values: number[] } {
  const file = join(folder, 'case.json');
  writeFileSync(file, JSON.stringify(job));
  const text = execFileSync('Rscript', [`benchmarks/peers/${script}`, file], { encoding: 'utf8' });
  return JSON.parse(text) as { seconds: number; values: number[] };
}

async function timeGenes(folder: string): Promise<Timing> {
  const { options, counts } = simulatedGenes(GENES.ours);
  const [fits, ms] = await timed(async () => {
    const model = await createModel(regression(options), { backend: 'float64' });
    return optimizeEach(model, { count: counts }).finally(() => model.dispose());
  });
  const { seconds, values } = peerOn(folder, 'many.R', { ...options, counts: counts.slice(0, GENES.peer) });
  const worst = Math.min(...values.map((value, k) => fits[k].logMarginal - value));
  if (!(worst > -SHORTFALL)) throw new Error(`A log likelihood is ${-worst} below glmmTMB's.`);
  return { ours: ms / GENES.ours, peer: 1000 * seconds, agreement: `at worst ${worst.toExponential(0)}` };
}

async function timeBootstrap(folder: string, reml: boolean): Promise<Timing> {
  const { draws } = REFITS;
  const options = { formula: 'y ~ day + (day | group)', data: loadCase('sleepstudy').data, reml };
  const model = await createModel(regression(options as RegressionOptions), { backend: 'float64' });
  const optimum = await optimize(model);
  const [{ summary }, ms] = await timed(() => bootstrap(model, optimum, { draws, seed: 1 }));
  model.dispose();
  const { seconds, values } = peerOn(folder, 'many.R', { ...options, draws });
  const names = [
    '(Intercept)',
    'day',
    'sd_(Intercept)|group',
    'sd_day|group',
    'cor_(Intercept).day|group',
    'sigma',
  ];
  const worst = Math.max(...names.map((name, i) => Math.abs(summary[name].standardError / values[i] - 1)));
  if (!(worst < MONTE_CARLO))
    throw new Error(`A standard error differs from bootMer's by a share of ${worst}.`);
  return { ours: ms / draws, peer: 1000 * seconds, agreement: `errors within ${Math.ceil(100 * worst)}%` };
}

export async function compareRefits(folder: string): Promise<void> {
  if (!hasFormulaPeers('many fits')) return;
  const printRow = startTable(
    'many fits'.padStart(40),
    'ours, ms',
    'peer, ms',
    'ratio',
    'target',
    'met',
    'agreement'.padStart(16),
  );
  const print = (name: string, target: number, { ours, peer, agreement }: Timing): void =>
    printRow(
      name,
      brief(ours),
      brief(peer),
      (ours / peer).toFixed(3),
      target,
      ours <= target * peer ? 'yes' : 'no',
      agreement,
    );
  print(`${GENES.ours} genes (glmmTMB)`, GENES.target, await timeGenes(folder));
  for (const reml of [true, false])
    print(
      `${REFITS.draws} refits by ${reml ? 'REML' : 'ML'} (bootMer)`,
      REFITS.target,
      await timeBootstrap(folder, reml),
    );
}
