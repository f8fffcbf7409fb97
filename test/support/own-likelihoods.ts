/** Likelihoods written by hand, and seeded data for them. */
import { lgamma, likelihoods } from '../../src/index.js';
import { noise } from './formulas.js';
import { range } from './numbers.js';

const N = 180;
const effects = noise(15, 3);
const x = noise(N, 1);
const eta = x.map((value, i) => 1 + 0.4 * value + 0.5 * effects[i % 15]);
const count = likelihoods.negativeBinomialLog.simulate(eta, 3, { seed: 4 });

/** Fifteen groups. `amount` is positive, and `sparse` is `count` with more zeros. */
export const DATA = {
  x,
  g: range(N).map((i) => `g${i % 15}`),
  arm: range(N).map((i) => 'ab'[Math.floor(i / 15) % 2]),
  count,
  sparse: count.map((value, i) => (i % 4 === 0 ? 0 : value)),
  amount: likelihoods.gammaLog.simulate(eta, 8, { seed: 5 }),
};

export const POISSON = {
  logLikelihood: (y, eta) =>
    y
      .mul(eta)
      .sub(eta.exp())
      .sub(lgamma(y.add(1))),
  mean: (eta) => eta.exp(),
  simulate(eta, _h, _d, random) {
    let count = 0;
    for (let time = -Math.log(random()); time < Math.exp(eta); time -= Math.log(random())) count++;
    return count;
  },
};

export const normalWith = (mean) => ({
  hyper: { sigma: { lower: 0 } },
  logLikelihood: (y, eta, { sigma }) =>
    y
      .sub(mean(eta))
      .div(sigma)
      .square()
      .add(Math.log(2 * Math.PI))
      .div(-2)
      .sub(sigma.log()),
  mean,
});

/** Consul and Famoye's, whose variance is phi times its mean. */
export const GENERALISED_POISSON = {
  hyper: { phi: { lower: 0 } },
  logLikelihood(y, eta, { phi }) {
    const theta = eta.exp().mul(phi.rsqrt());
    const total = theta.add(y).sub(y.mul(phi.rsqrt()));
    return theta
      .log()
      .add(y.sub(1).mul(total.log()))
      .sub(total)
      .sub(lgamma(y.add(1)));
  },
  mean: (eta) => eta.exp(),
};

export const inverseGaussianWith = (mean) => ({
  hyper: { lambda: { lower: 0 } },
  logLikelihood(y, eta, { lambda }) {
    const misfit = y.div(mean(eta)).sub(1).square().div(y);
    const constant = y
      .log()
      .mul(3)
      .add(Math.log(2 * Math.PI));
    return lambda.log().sub(lambda.mul(misfit)).sub(constant).div(2);
  },
  mean,
});
