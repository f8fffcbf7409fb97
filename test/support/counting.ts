import { Approximation } from '../../src/laplace/schedule/approximation.js';

/** The proposals that some work solves, with a value alone counted as half a gradient, and each batch's goal and size. */
export async function countingSolves(run) {
  const spy = jest.spyOn(Approximation.prototype, 'solve');
  try {
    const result = await run();
    const batches = spy.mock.calls.map(([proposals, { goal }]) => ({ goal, size: proposals.length }));
    const work = batches.reduce((total, { goal, size }) => total + (goal === 'value' ? size / 2 : size), 0);
    return { result, work, batches };
  } finally {
    spy.mockRestore();
  }
}
