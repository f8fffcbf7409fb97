/** Whole fits with smooths by REML, with their tests, beside mgcv's gam and bam. */
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomGamma, randomNormal, randomPoisson } from 'd3-random';
import { createModel, optimize, regression, smooths, type RegressionOptions } from '../src/index.js';
import { randomStream } from '../src/support/random.js';
import { sum } from '../src/support/statistics.js';
import { brief, startTable } from './table.js';

interface Case {
  readonly name: string;
  readonly rows: number;
  readonly likelihood: 'normal' | 'bernoulli' | 'poisson' | 'negativeBinomial';
  readonly terms: string;
  readonly groups?: number;
  /** Set where gam would take many minutes. */
  readonly isLarge?: boolean;
}

const THREE = 's(a) + s(b) + s(c)';
const GROUPED = `${THREE} + (1 | g)`;

const CASES: Case[] = [
  { name: 'three smooths', rows: 400, likelihood: 'normal', terms: THREE },
  { name: 'three smooths', rows: 50_000, likelihood: 'normal', terms: THREE },
  { name: 'three smooths', rows: 20_000, likelihood: 'bernoulli', terms: THREE },
  { name: 'three smooths', rows: 10_000, likelihood: 'negativeBinomial', terms: THREE },
  {
    name: 'k = 40 each',
    rows: 5000,
    likelihood: 'poisson',
    terms: 's(a, k = 40) + s(b, k = 40) + s(c, k = 40)',
  },
  { name: 'surface, k = 100', rows: 2000, likelihood: 'poisson', terms: 's(a, c, k = 100) + s(b)' },
  { name: 'by 8 levels', rows: 5000, likelihood: 'normal', terms: 'f + s(a) + s(b) + s(c, by = f)' },
  { name: '200 groups', rows: 2000, likelihood: 'poisson', terms: GROUPED, groups: 200 },
  { name: '200 groups', rows: 100_000, likelihood: 'normal', terms: GROUPED, groups: 200, isLarge: true },
  { name: '200 groups', rows: 100_000, likelihood: 'bernoulli', terms: GROUPED, groups: 200, isLarge: true },
];

/** The sum of the three test functions of Gu and Wahba (1991), less about its mean. */
function signal(a: number, b: number, c: number): number {
  const twoPeaks = 0.2 * c ** 11 * (10 * (1 - c)) ** 6 + 10 * (10 * c) ** 3 * (1 - c) ** 10;
  return 2 * Math.sin(Math.PI * a) + Math.exp(2 * b) + twoPeaks - 7.8;
}

function simulated({ rows, likelihood, terms, groups }: Case): RegressionOptions {
  const random = randomStream(1);
  const normal = randomNormal.source(random)();
  const poisson = (mean: number): number => randomPoisson.source(random)(mean)();
  const gamma = randomGamma.source(random)(3, 1 / 3);
  const column = (): number[] => Array.from({ length: rows }, () => random());
  const a = column();
  const b = column();
  const c = column();
  const codes = column().map((u) => Math.floor(u * (groups ?? 1)));
  const effects = Array.from({ length: groups ?? 1 }, () => (groups ? normal() : 0));
  const draw = {
    normal: (f: number) => f + 2 * normal(),
    bernoulli: (f: number) => Number(random() < 1 / (1 + Math.exp(-f / 3))),
    poisson: (f: number) => poisson(Math.exp(1 + f / 6)),
    negativeBinomial: (f: number) => poisson(gamma() * Math.exp(1 + f / 6)),
  }[likelihood];
  const y = codes.map((code, row) => draw(signal(a[row], b[row], c[row]) + effects[code]));
  const g = codes.map((code) => `g${code}`);
  const f = column().map((u) => `f${Math.floor(8 * u)}`);
  return { formula: `y ~ ${terms}`, likelihood, reml: true, data: { y, a, b, c, f, g } };
}

interface Timed {
  readonly seconds: number;
  /** Of all the smooths. */
  readonly edf: number;
}

/** Each takes up to three turns, within about this many seconds, and its best counts. */
const PATIENCE = 5;

async function ourFit(options: RegressionOptions): Promise<Timed> {
  const times: number[] = [];
  let edf = NaN;
  while (times.length < 3 && sum(times) < PATIENCE) {
    const started = performance.now();
    const model = await createModel(regression(options), { backend: 'float64' });
    const best = await optimize(model);
    times.push((performance.now() - started) / 1000);
    edf = sum((await smooths(model, best)).map((row) => row.edf));
    model.dispose();
  }
  return { seconds: Math.min(...times), edf };
}

function peerFit(peer: string, file: string): Timed {
  const { stdout, stderr, status } = spawnSync('Rscript', ['benchmarks/peers/smooth.R', file, peer], {
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${peer} failed.\n${stderr}`);
  const [seconds, edf] = stdout.trim().split(/\s+/).map(Number);
  return { seconds, edf };
}

/** gam's time from which ours must be no more, and our most on the large cases. */
const TARGET = { from: 1, large: 10 };

export async function compareSmooths(folder: string): Promise<void> {
  if (spawnSync('Rscript', ['-e', 'library(mgcv); library(jsonlite)']).status !== 0)
    return console.log(
      '\nThe smooths are left out. To add them: apt-get install r-cran-mgcv r-cran-jsonlite.',
    );
  const printRow = startTable(
    'smooths'.padStart(16),
    ...['likelihood'.padStart(16), '   rows', 'ours, s', 'gam, s', 'bam, s', 'discrete, s'],
    ...['to gam', 'to bam', 'target met', 'our edf', "mgcv's"],
  );
  for (const each of CASES) {
    const options = simulated(each);
    const file = join(folder, 'case.json');
    writeFileSync(file, JSON.stringify(options));
    const ours = await ourFit(options);
    const gam = each.isLarge ? undefined : peerFit('gam', file);
    const bam = peerFit('bam', file);
    const times = [ours, gam, bam, peerFit('discrete', file)].map((fit) => (fit ? brief(fit.seconds) : ''));
    const ratios = [gam, bam].map((fit) => (fit ? (ours.seconds / fit.seconds).toFixed(2) : ''));
    const verdict = ours.seconds <= (gam?.seconds ?? TARGET.large) ? 'yes' : 'no';
    const hasTarget = !gam || gam.seconds > TARGET.from;
    const degrees = [ours, gam ?? bam].map(({ edf }) => edf.toFixed(2));
    printRow(
      each.name,
      each.likelihood,
      each.rows,
      ...times,
      ...ratios,
      hasTarget ? verdict : '',
      ...degrees,
    );
  }
}
