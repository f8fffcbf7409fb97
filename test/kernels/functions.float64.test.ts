/** The special functions that run on pairs of doubles, to nearly the last digit and at every edge. */
import { float64Device } from '../../kernels/float64/device.js';
import { SCALAR_OPS } from '../../kernels/scalar/ops.js';
import { trace } from '../../src/autodiff/tape.js';
import { BatchFunction } from '../../src/compile/batch-function.js';
import { map } from '../../src/trace/primitives.js';
import { range, uniformStream } from '../support/numbers.js';

const uniform = uniformStream(1);
const EDGES = [0, 1, 2, -1, 10, 1e-310, 1e-300, 1e300, 709.7, 710, -700, -800, Infinity, -Infinity, NaN];
const SPREAD = range(3000).flatMap(() => [
  uniform(-1, 1),
  uniform(-30, 30),
  Math.sign(uniform()) * 10 ** uniform(-12, 2.5),
]);
const POINTS = Float64Array.from([...EDGES.flatMap((edge) => [edge, 0.5, 0.5, edge]), ...SPREAD]);

/** log Γ and its derivative have zeros, so their errors are relative to 1 + size. */
test.each([
  ['exp', [], 0, 2e-15],
  ['expm1', [], 0, 2e-15],
  ['log', [], 0, 1e-15],
  ['log1p', [], 0, 1e-15],
  ['sigmoid', [], 0, 2e-15],
  ['softplus', [], 0, 2e-15],
  ['lgamma', [], 1, 2e-14],
  ['polygamma', [0], 1, 5e-15],
])('%s', async (op, others, floor, tolerance) => {
  const compiled = trace(
    () => new BatchFunction(float64Device(), [[POINTS.length]], (x) => [map(op, x, ...others)]),
  );
  const [[found]] = await compiled.call([[POINTS]]).finally(() => compiled.dispose());
  const misses = [...POINTS].flatMap((x, i) => {
    const wanted = SCALAR_OPS[op](x, ...others);
    const isSame = found[i] === wanted || (Number.isNaN(found[i]) && Number.isNaN(wanted));
    // Results too small to be normal numbers may become 0.
    const isClose = Math.abs(found[i] - wanted) <= tolerance * (floor + Math.abs(wanted)) + 1e-307;
    return isSame || (isClose && Number.isFinite(wanted)) ? [] : [{ x, found: found[i], wanted }];
  });
  expect(misses.slice(0, 3)).toEqual([]);
});
