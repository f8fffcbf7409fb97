/** `npm run bench:check`: the share of a large fit's time that goes into the check of the Laplace approximation. */
import { execFileSync } from 'node:child_process';
import { randomPoisson } from 'd3-random';
import { sigmoid } from '../kernels/scalar/special.js';
import { biasOfMaximum } from '../src/fit/bias.js';
import { findMaxima } from '../src/fit/maxima.js';
import { createModel, regression } from '../src/index.js';
import { CompiledModel } from '../src/model/model.js';
import { Unconstrained } from '../src/model/spec/unconstrained.js';
import { normals, randomStream } from '../src/support/random.js';
import { timed } from '../src/support/timing.js';
import { brief, startTable } from './table.js';

interface Case {
  readonly likelihood: 'bernoulli' | 'poisson';
  readonly terms: string;
  readonly groups: number;
}

const ROWS = 100_000;
const RUNS = 5;

const CASES: readonly Case[] = [
  { likelihood: 'bernoulli', terms: 'x + w + (1 | g)', groups: 5000 },
  { likelihood: 'poisson', terms: 'x + w + (1 | g)', groups: 5000 },
  { likelihood: 'bernoulli', terms: 'x + w + (1 | g)', groups: 25_000 },
  { likelihood: 'bernoulli', terms: 'x + factor(k) + (1 | g)', groups: 5000 },
  { likelihood: 'bernoulli', terms: 'x + w + (1 + x | g)', groups: 5000 },
  { likelihood: 'bernoulli', terms: 'x + w + (1 | g) + (1 | h)', groups: 1000 },
];

function dataOf({ likelihood, groups }: Case): Record<string, number[]> {
  const random = randomStream(1);
  const codes = (count: number): number[] => Array.from({ length: ROWS }, () => Math.floor(random() * count));
  const x = [...normals(random, ROWS)];
  const w = [...normals(random, ROWS)];
  const g = codes(groups);
  const h = codes(100);
  const intercepts = normals(random, groups);
  const slopes = normals(random, groups);
  const crossed = normals(random, 100);
  const y = x.map((_, i) => {
    const effects = 0.8 * intercepts[g[i]] + 0.3 * slopes[g[i]] * x[i] + 0.3 * crossed[h[i]];
    const eta = 0.5 * x[i] - 0.3 * w[i] + effects;
    if (likelihood === 'poisson') return randomPoisson.source(random)(Math.exp(eta))();
    return Number(random() < sigmoid(eta));
  });
  return { y, x, w, g, h, k: codes(20) };
}

/** In ms, from the data to the maximum and its errors, and then for the check. */
async function measure(each: Case): Promise<[fit: number, check: number]> {
  const options = { formula: `y ~ ${each.terms}`, likelihood: each.likelihood, data: dataOf(each) };
  const [model, compileMs] = await timed(() => createModel(regression(options), { backend: 'float64' }));
  const parts = CompiledModel.partsOf(model);
  const space = new Unconstrained(parts.hyper);
  const [found, searchMs] = await timed(() => findMaxima(parts, space, {}));
  const [notes, checkMs] = await timed(() => biasOfMaximum(parts, space, found));
  if (found.best.ending !== 'converged' || notes.some(({ code }) => code === 'approximation-unchecked'))
    throw new Error(`${options.formula} was not fitted and checked.`);
  model.dispose();
  return [compileMs + searchMs, checkMs];
}

// Each run has a process of its own, as a user's one fit has.
if (process.argv[2]) {
  console.log(JSON.stringify(await measure(CASES[Number(process.argv[2])])));
  process.exit(0);
}

const printRow = startTable('terms'.padStart(26), 'likelihood', 'groups', 'whole fit s', 'check s', 'share');
for (const [index, { terms, likelihood, groups }] of CASES.entries()) {
  const runs = Array.from({ length: RUNS }, () => {
    const command = [...process.execArgv, process.argv[1], String(index)];
    const [fit, check] = JSON.parse(
      execFileSync(process.execPath, command, { encoding: 'utf8' }),
    ) as number[];
    return { whole: fit + check, check, share: check / (fit + check) };
  });
  const { whole, check, share } = runs.sort((a, b) => a.share - b.share)[RUNS >> 1];
  const percent = `${(100 * share).toFixed(1)}%`;
  printRow(terms, likelihood, groups, brief(whole / 1000), brief(check / 1000), percent);
}
