/** Whole fits by quadrature beside lme4's glmer, and the corrected posterior. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sigmoid } from '../kernels/scalar/special.js';
import {
  createModel,
  integrate,
  optimize,
  regression,
  type Model,
  type RegressionOptions,
} from '../src/index.js';
import { range } from '../src/support/arrays.js';
import { normals, randomStream } from '../src/support/random.js';
import { timed } from '../src/support/timing.js';
import { hasFormulaPeers } from './formulas.js';
import { peerOn } from './refits.js';
import { brief, startTable } from './table.js';

const NODES = 25;
const TURNS = 3;
const TARGET = 1 / 3;

type Case = Pick<RegressionOptions, 'formula' | 'data'>;

function simulatedPairs(groups: number): Case {
  const random = randomStream(1);
  const effects = normals(random, groups);
  const x = [...normals(random, 2 * groups)];
  const g = range(2 * groups).map((row) => row >> 1);
  const y = x.map((value, row) => Number(random() < sigmoid(value + 2 * effects[g[row]])));
  return { formula: 'y ~ x + (1 | g)', data: { y, x, g } };
}

function cases(): [string, Case][] {
  const all: [string, Case][] = [['2,000 simulated pairs', simulatedPairs(2000)]];
  const file = join(process.env.EXTERNAL_ANALYSES ?? '', 'quadrature-mothers.json');
  if (existsSync(file)) {
    const { formula, data } = JSON.parse(readFileSync(file, 'utf8')) as Case;
    all.push(['guImmun, by mother', { formula, data }]);
  } else console.log('guImmun is left out. EXTERNAL_ANALYSES names its folder.');
  return all;
}

/** With the compiling. */
async function bestOf<T>(options: Case, fit: (model: Model) => Promise<T>): Promise<[T, number]> {
  const turns: [T, number][] = [];
  while (turns.length < TURNS)
    turns.push(
      await timed(async () => {
        const model = (await createModel(regression({ ...options, likelihood: 'bernoulli' }), {
          backend: 'float64',
        })) as Model;
        return fit(model).finally(() => model.dispose());
      }),
    );
  return [turns[0][0], Math.min(...turns.map(([, ms]) => ms)) / 1000];
}

export async function compareQuadrature(folder: string): Promise<void> {
  if (!hasFormulaPeers('fits by quadrature')) return;
  console.log();
  const all = cases();
  const printRow = startTable(
    `${NODES} nodes`.padStart(22),
    'ours, s',
    'glmer, s',
    'ratio',
    'target met',
    'corrected posterior, s',
  );
  for (const [name, options] of all) {
    const [{ logMarginal }, ours] = await bestOf(options, (model) => optimize(model, { quadrature: NODES }));
    const { seconds, values } = peerOn(folder, 'quadrature.R', { ...options, quadrature: NODES });
    if (!(logMarginal > values[0] - 1e-3))
      throw new Error(`For ${name}, ${logMarginal} is below glmer's ${values[0]}.`);
    const [{ status }, posterior] = await bestOf(options, (model) =>
      integrate(model, { correct: true, seed: 1 }),
    );
    if (status !== 'complete') throw new Error(`For ${name}, the corrected posterior has ${status}.`);
    printRow(
      name,
      brief(ours),
      brief(seconds),
      (ours / seconds).toFixed(2),
      ours <= TARGET * seconds ? 'yes' : 'no',
      brief(posterior),
    );
  }
}
