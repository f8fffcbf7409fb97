/** A slow twin of the library: dense matrices, and a likelihood of plain numbers differentiated numerically. */
import { range, slope, sum } from './numbers.js';
import { eliminate, matrix, multiply } from './twin.js';

const STEP = 0.02;

/** For a log-concave likelihood on a unit scale. Good to about 1e-9. */
export async function denseLaplace(K, logLikelihood) {
  const n = K.length;
  const partial = (f, i) => (theta) => slope((t) => f(theta.with(i, theta[i] + t)), STEP);
  const column = (values) => values.map((x) => [x]);
  let theta = range(n).map(() => 0);
  let a = [];
  let logDet = 0;
  for (let iteration = 0; iteration < 9; iteration++) {
    const g = await Promise.all(range(n).map((i) => partial(logLikelihood, i)(theta)));
    const W = matrix(n, n, () => 0);
    for (const i of range(n))
      for (const j of range(i + 1)) W[i][j] = W[j][i] = -(await partial(partial(logLikelihood, i), j)(theta));
    const B = multiply(W, K).map((row, i) => row.with(i, row[i] + 1));
    const { solution, logSize } = eliminate(
      B,
      multiply(W, column(theta)).map(([x], i) => [x + g[i]]),
    );
    a = solution.flat();
    logDet = logSize;
    theta = multiply(K, solution).flat();
  }
  return logLikelihood(theta) - sum(a.map((x, i) => x * theta[i])) / 2 - logDet / 2;
}
