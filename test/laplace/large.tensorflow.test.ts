import { covariances, likelihoods } from '../../src/index.js';
import { build, expectMarginal } from '../support/models.js';
import { range } from '../support/numbers.js';

// Past 4,096 rows, the positions of a matrix's diagonal do not fit in single precision.
test('an autoregression of 5,000 values has the log marginal of a Kalman filter', async () => {
  const time = range(5000);
  const rho = 7;
  const sigma = 0.5;
  const y = time.map((t) => Math.sin(t / 5) + Math.cos(t * t));
  const phi = Math.exp(-1 / rho);
  let mean = 0;
  let variance = 1;
  let expected = 0;
  for (const value of y) {
    const total = variance + sigma ** 2;
    expected -= (Math.log(2 * Math.PI * total) + (value - mean) ** 2 / total) / 2;
    mean = phi * (mean + (variance / total) * (value - mean));
    variance = phi ** 2 * variance * (1 - variance / total) + 1 - phi ** 2;
  }
  const model = await build({
    data: { time, y },
    hyper: { rho: {} },
    covariance: (h, a, b) => covariances.matern12(a.time, b.time, 1, h.rho),
    logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, sigma),
  });
  expectMarginal(await model.marginal({ rho }, { gradient: false }), expected);
});
