/** R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021), as R's posterior has them. */
import { normalQuantile } from '../support/normal.js';
import { mean, quantile, variance } from '../support/statistics.js';

export interface Summary {
  readonly mean: number;
  readonly sd: number;
  readonly q5: number;
  readonly median: number;
  readonly q95: number;
  /** The Monte Carlo standard error of the mean. */
  readonly mcse: number;
  readonly essBulk: number;
  readonly essTail: number;
  readonly rhat: number;
}

type Chains = readonly (readonly number[])[];

let normalScores = { count: 0, byDoubledRank: new Float64Array(0) };

/** Draws become the normal quantiles of their ranks among all chains. Ties share a rank. */
function rankNormalised(chains: Chains): Chains {
  const all = chains.flat();
  // Every variable of a fit needs the same quantiles.
  if (normalScores.count !== all.length)
    normalScores = { count: all.length, byDoubledRank: new Float64Array(2 * all.length + 1) };
  const order = [...all.keys()].sort((i, j) => all[i] - all[j]);
  const scores = Array<number>(all.length);
  for (let first = 0, end = 1; first < order.length; first = end++) {
    while (end < order.length && all[order[end]] === all[order[first]]) end++;
    const doubled = first + end + 1;
    const score = (normalScores.byDoubledRank[doubled] ||= normalQuantile(
      (doubled / 2 - 3 / 8) / (all.length + 1 / 4),
    ));
    for (let i = first; i < end; i++) scores[order[i]] = score;
  }
  return chains.map(({ length }, i) => scores.slice(i * length, (i + 1) * length));
}

const halves = (chains: Chains): Chains =>
  chains.flatMap((chain) => [chain.slice(0, chain.length >> 1), chain.slice((chain.length + 1) >> 1)]);

function variances(chains: Chains): { within: number; total: number } {
  const n = chains[0].length;
  const within = mean(chains.map(variance));
  return { within, total: (within * (n - 1)) / n + variance(chains.map(mean)) };
}

function rhatOf(chains: Chains): number {
  const { within, total } = variances(chains);
  return Math.sqrt(total / within);
}

/** Sums autocorrelations in pairs while the pairs are positive, forcing them not to rise (Geyer 1992). */
function essOf(chains: Chains): number {
  const n = chains[0].length;
  const { within, total } = variances(chains);
  if (n < 3 || !(total > 0)) return NaN;
  const centred = chains.map((chain) => {
    const centre = mean(chain);
    return Float64Array.from(chain, (x) => x - centre);
  });
  const correlation = (lag: number): number => {
    let products = 0;
    for (const x of centred) for (let i = lag; i < n; i++) products += x[i] * x[i - lag];
    return 1 - (within - products / (n * chains.length)) / total;
  };
  let lag = 0;
  let even = 1;
  let pair = 1 + correlation(1);
  let ceiling = Infinity;
  let time = -1;
  for (; lag < n - 5 && pair > 0; pair = even + correlation(lag + 1)) {
    ceiling = Math.min(ceiling, pair);
    time += 2 * ceiling;
    even = correlation((lag += 2));
  }
  time += lag === 0 ? 3 : pair >= 0 || even > 0 ? even : 0;
  const size = n * chains.length;
  return size / Math.max(time, 1 / Math.log10(size));
}

/** Nested R-hat (Margossian et al. 2024). Chain i belongs to superchain i modulo `count`, whose chains share a start. */
export function nestedRhatOf(chains: Chains, count: number): number {
  const superchains = Array.from({ length: count }, (_, k) => chains.filter((__, i) => i % count === k));
  const spread = (values: readonly number[]): number => (values.length > 1 ? variance(values) : 0);
  const within = mean(superchains.map((own) => spread(own.map(mean)) + mean(own.map(spread))));
  return Math.sqrt(1 + variance(superchains.map((own) => mean(own.flat()))) / within);
}

/** From the spread of the chains' means, which needs no autocorrelations, and so serves chains of any length. */
const essAcross = (chains: Chains): number =>
  (chains.length * variance(chains.flat())) / variance(chains.map(mean));

/** With fewer chains, their means are too few for that. */
const MANY_CHAINS = 64;

/**
 * Moments use every draw. The rest needs chains of one length, and uses as much as they have in common. With
 * `superchains`, R-hat is the nested one.
 */
export function summarise(allChains: Chains, superchains?: number): Summary {
  const sorted = Float64Array.from(allChains.flat()).sort();
  const [q5, median, q95] = [0.05, 0.5, 0.95].map((p) => quantile(sorted, p));
  const sd = Math.sqrt(variance(sorted));
  const started = allChains.filter(({ length }) => length > 0);
  const length = started.reduce((shortest, chain) => Math.min(shortest, chain.length), Infinity);
  const moments = { mean: mean(sorted), sd, q5, median, q95 };
  // A chain with no draws would put those after it in the wrong superchains.
  const isNested = superchains !== undefined && superchains > 1 && started.length === allChains.length;
  const isMany = isNested && started.length >= MANY_CHAINS;
  if (started.length === 0 || (length < 4 && !isMany))
    return { ...moments, mcse: NaN, essBulk: NaN, essTail: NaN, rhat: NaN };

  const whole = started.map((chain) => chain.slice(0, length));
  const chains = isNested ? whole : halves(whole);
  const ess = isMany ? essAcross : isNested ? (some: Chains) => essOf(halves(some)) : essOf;
  const rhat = isNested ? (some: Chains) => nestedRhatOf(some, superchains) : rhatOf;
  const transformed = (f: (x: number) => number): Chains => chains.map((chain) => chain.map(f));
  const ranks = rankNormalised(chains);
  return {
    ...moments,
    mcse: sd / Math.sqrt(ess(chains)),
    essBulk: ess(ranks),
    essTail: Math.min(...[q5, q95].map((q) => ess(transformed((x) => Number(x <= q))))),
    rhat: Math.max(rhat(ranks), rhat(rankNormalised(transformed((x) => Math.abs(x - median))))),
  };
}
