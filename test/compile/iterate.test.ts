/** A loop in the graph, whose length differs from one proposal to the next. */
import { trace } from '../../src/autodiff/tape.js';
import { BatchFunction } from '../../src/compile/batch-function.js';
import { iterate } from '../../src/trace/iterate.js';
import { openDevice, tolerance } from '../support/backend.js';
import { expectClose } from '../support/numbers.js';

/** Multiplies by a factor that the step only reads, until the sum passes a limit. */
const grown = (x, factor, limit) =>
  iterate({ x, steps: limit.zerosLike() }, (state) => {
    const next = { x: state.x.mul(factor.add(1)), steps: state.steps.add(1) };
    return { next, isDone: next.x.sum().greater(limit) };
  });

function plainly(x, factor, limit) {
  let steps = 1;
  while ((x[0] + x[1]) * (factor + 1) ** steps <= limit) steps++;
  return { x: x.map((value) => value * (factor + 1) ** steps), steps };
}

test('two loops in turn, each as long as its proposal needs, and at least one step', async () => {
  const device = await openDevice();
  function define(x, factor, limit) {
    const first = grown(x, factor, limit);
    const second = grown(first.x.sqrt(), factor.mul(2), limit);
    return [first.steps, second.steps, second.x.add(first.x).add(x)];
  }
  const compiled = trace(() => new BatchFunction(device, [[2], [], []], define));
  const calls = [
    [[1, 2], [1], [100]],
    [[5, 4], [0.25], [3]],
    [[0.5, 0.25], [0.125], [40]],
  ];
  const expected = calls.map(([x, [factor], [limit]]) => {
    const first = plainly(x, factor, limit);
    const second = plainly(first.x.map(Math.sqrt), 2 * factor, limit);
    return [first.steps, second.steps, second.x.map((value, i) => value + first.x[i] + x[i])];
  });
  expectClose(await compiled.call(calls), expected, tolerance.derivative);
  compiled.dispose();
});
