/** `ode` and `root` on every backend, with three orders of derivative against closed forms. */
import * as tf from '@tensorflow/tfjs';
import { gradient } from '../../src/autodiff/tape.js';
import { dosing, ode, root } from '../../src/index.js';
import { GraphFunction } from '../../src/trace/function.js';
import { isDouble, isFast, openDevice } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { expectClose } from '../support/numbers.js';

/** The function, and the gradients of it and of two weighted sums of those, which mix every partial derivative. */
function toThirdOrder(define) {
  return (x) => {
    const graph = new GraphFunction([x.shape], (y) => [define(...y.unstack()).sum()]);
    const value = (y) => graph.call(y)[0];
    const weights = tf.range(1, x.size + 1).sin();
    const first = (y) => gradient(value, y);
    const second = (y) => gradient((z) => first(z).mul(weights), y);
    return [value(x), first(x), second(x), gradient((z) => second(z).mul(weights.square()), x)];
  };
}

async function expectSame(solved, closed, points, tolerance) {
  const device = await openDevice();
  const found = await runCompiled(device, toThirdOrder(solved), points);
  expectClose(found, await runCompiled(device, toThirdOrder(closed), points), tolerance);
}

// The other backends take a step at a time from the host.
const tolerance = isFast ? 1e-9 : 1e-4;
const LIMIT = isFast ? 1e-7 : 2e-3;

test('logistic growth, with derivatives by its rate, its start and its end', async () => {
  const ends = (end) => end.mul([0, 0.5, 1]);
  await expectSame(
    (rate, start, end) =>
      ode((_, [y]) => [y.mul(rate).mul(tf.sub(1, y))], [start], { to: ends(end), tolerance })[0],
    (rate, start, end) =>
      start.div(
        tf
          .sub(1, start)
          .mul(rate.mul(ends(end)).neg().exp())
          .add(start),
      ),
    [
      [1.3, 0.2, 1.5],
      [0.4, 0.7, -1],
    ],
    LIMIT,
  );
});

(isFast ? test : test.skip)('a stiff system that depends on the time', async () => {
  await expectSame(
    (speed, size) =>
      ode(
        (t, [y]) => [y.sub(t.sin().mul(size)).mul(speed).mul(-1e6).add(t.cos().mul(size)), y.mul(speed)],
        [0, 0],
        { to: 2, tolerance },
      )[1],
    (speed, size) => size.mul(speed).mul(1 - Math.cos(2)),
    [[1.2, 0.8]],
    LIMIT,
  );
});

test('a root has the derivatives of the inverse function', async () => {
  await expectSame(
    (a, b) =>
      root(
        (x) =>
          x
            .mul(a)
            .exp()
            .sub(b.mul([1, 40, 0.01])),
        1,
      ),
    (a, b) => b.mul([1, 40, 0.01]).log().div(a),
    [[0.7, 1.6]],
    isDouble ? 1e-10 : 1e-3,
  );
});

test('a lagged infusion at its steady state, whose length depends on F', async () => {
  const records = dosing([
    { time: 0, amt: 6, rate: 3, ii: 5, ss: 1 },
    { time: 4, dv: 1 },
  ]);
  await expectSame(
    (cl, lag, f) => records.linear({ cl, v: 1, lag, bioavailability: f })[0],
    (k, lag, f) => {
      const infused = f.mul(2).mul(k).neg().expm1().mul(3).div(k);
      return infused.mul(lag.add(f.mul(2)).sub(4).mul(k).exp()).div(k.mul(-5).expm1());
    },
    [[0.3, 0.6, 0.8]],
    isDouble ? 1e-10 : 1e-3,
  );
});
