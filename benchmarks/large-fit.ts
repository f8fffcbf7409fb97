/** `tsx benchmarks/large-fit.ts CASE`: one whole fit in a process of its own, so that its memory is its own too. It prints JSON. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { simulatedRatings, simulatedSurface } from '../reference/large.js';
import { createModel, optimize, predict, regression, type RegressionOptions } from '../src/index.js';
import { readTable } from '../src/io/index.js';
import { mean } from '../src/support/statistics.js';
import { timed } from '../src/support/timing.js';

export interface LargeFit {
  readonly status: string;
  readonly logMarginal: number;
  readonly seconds: number;
  readonly gigabytes: number;
  /** Of the rows that were held out. */
  readonly prediction?: Record<'seconds' | 'error' | 'coverage', number>;
}

type Temperatures = Record<'lon' | 'lat' | 'temp', number[]>;

const PROCESS = 'gp(lon, lat, kernel = "matern12", isotropic = TRUE)';

/** Every `step`th of the rows that are held out, or of the others. */
async function temperatures(held: 0 | 1, step = 1): Promise<Temperatures> {
  const { columns } = await readTable(gunzipSync(readFileSync(process.env.SATELLITE as string)));
  const column = (name: string): number[] => Array.from(columns[name] as ArrayLike<number>);
  const isWanted = column('held').map((value) => value === held);
  const some = (name: string): number[] =>
    column(name)
      .filter((_, row) => isWanted[row])
      .filter((_, row) => row % step === 0);
  return { lon: some('lon'), lat: some('lat'), temp: some('temp') };
}

const CASES: Record<string, () => RegressionOptions | Promise<RegressionOptions>> = {
  satellite: async () => ({ formula: `temp ~ lon + lat + ${PROCESS}`, data: await temperatures(0) }),
  hot: async () => ({
    formula: `I(temp > 45) ~ ${PROCESS}`,
    likelihood: 'bernoulli',
    data: await temperatures(0, 5),
  }),
  crossed: () => simulatedRatings(),
  '100,000 points': () => simulatedSurface(100_000),
  '1,000,000 points': () => simulatedSurface(1_000_000),
};

const [name] = process.argv.slice(2);
const options = await CASES[name]();
const [{ model, best }, ms] = await timed(async () => {
  const made = await createModel(regression(options));
  return { model: made, best: await optimize(made) };
});

async function heldOut(): Promise<LargeFit['prediction']> {
  const at = await temperatures(1);
  const [found, predictMs] = await timed(() => predict(model, best, { at, scale: 'observation' }));
  return {
    seconds: predictMs / 1000,
    error: Math.sqrt(mean(at.temp.map((y, row) => (y - found.mean[row]) ** 2))),
    coverage: mean(at.temp.map((y, row) => Number(found.lower[row] <= y && y <= found.upper[row]))),
  };
}

const prediction = name === 'satellite' ? await heldOut() : undefined;
const gigabytes = process.resourceUsage().maxRSS / 2 ** 20;
const fit: LargeFit = {
  status: best.status,
  logMarginal: best.logMarginal,
  seconds: ms / 1000,
  gigabytes,
  prediction,
};
console.log(JSON.stringify(fit));
