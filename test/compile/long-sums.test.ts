/** Sums that a GPU does in pieces, and the log marginal of a large population. */
import * as tf from '@tensorflow/tfjs';
import { gradient } from '../../src/autodiff/tape.js';
import { covariances } from '../../src/index.js';
import { isDouble, openDevice, tolerance } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { build, expectFailure } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';

test('a sum, a maximum, a product and sums by group over a prime number of rows', async () => {
  const n = 40_009;
  const uniform = uniformStream(3);
  const w = range(n).map(() => Math.fround(uniform(0, 1)));
  // One group has most of the rows, and one has none.
  const group = range(n).map((i) => (i % 11 === 0 ? 2 + (i % 3) : 0));
  const [found] = await runCompiled(
    await openDevice(),
    (x) => {
      const terms = tf.tensor(w).mul(x.gather(1));
      const byGroup = gradient((effects) => effects.gather(group).mul(terms), x);
      return [terms.sum(), terms.max(), terms.dot(tf.tensor(w.map((value) => [1, value]))), byGroup];
    },
    [[1, 2, 3, 4, 5]],
  );
  const twice = (f) => 2 * sum(w.map(f));
  const byGroup = range(5).map((g) => twice((x, i) => (group[i] === g ? x : 0)));
  const total = twice((x) => x);
  expectClose(
    found,
    [total, 2 * w.reduce((a, b) => Math.max(a, b)), total, twice((x) => x * x), byGroup],
    tolerance.op,
  );
});

describe.each([
  ['terms', (terms) => terms],
  ['their sum', (terms) => terms.sum()],
])('a likelihood that returns %s', (_, finish) => {
  test('keeps the digits of a log marginal that one float cannot hold, or refuses it', async () => {
    const groups = 2000;
    const size = 50;
    const y = range(groups).map((g) => range(size).map((i) => ((g + 7 * i) % 17) / 4 - 2));
    const model = await build({
      data: { y },
      hyper: { shift: {} },
      covariance: () => covariances.independentEffects(groups, 1),
      logLikelihood: (theta, h, d) => finish(d.y.sub(theta.expandDims(1)).square().mul(-0.5).sub(h.shift)),
    });
    const ofGroup = (ys) => (sum(ys) ** 2 / (size + 1) - sum(ys.map((x) => x * x)) - Math.log(size + 1)) / 2;
    const exact = (shift) => sum(y.map(ofGroup)) - groups * size * shift;
    const [large, huge] = await model.marginal([{ shift: 21 }, { shift: 100 }]);
    // A float's last bit is 0.25 here.
    expect(Math.abs(large.logMarginal - exact(21))).toBeLessThan(isDouble ? 1e-5 : 0.1);
    if (isDouble) expect(huge.logMarginal / exact(100)).toBeCloseTo(1, 11);
    else expectFailure(huge, 'ill-conditioned', /too large a sum/);
  });
});
