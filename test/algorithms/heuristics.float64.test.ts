/** For each of the search's rules of thumb, a problem that goes wrong without it, or takes much more work. */
import { HEURISTICS } from '../../src/algorithms/search/heuristics.js';
import { logAddExp, optimize } from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { countingSolves } from '../support/counting.js';
import { build } from '../support/models.js';
import * as problems from '../support/search-problems.js';

const {
  counts,
  farFromZero,
  processIn,
  searchOn,
  separated,
  slopes,
  surface,
  theophyllineIn,
  visits,
  wiggle,
} = problems;

const ONE = { starts: 1 };

/** Each of these four gives a run, whose result is a verdict or an amount of work. */
const finds = (spec, options, holds) => async () => {
  const model = await build(spec());
  return async () => holds(await optimize(model, options));
};
const saves = (spec, options) => async () => {
  const model = await build(spec());
  return async () => (await countingSolves(() => optimize(model, options))).work;
};
const findsOn =
  (holds, ...problem) =>
  () =>
  async () =>
    holds((await searchOn(...problem)).ends);
const savesOn =
  (...problem) =>
  () =>
  async () =>
    (await searchOn(...problem)).evaluations;

const reaches = (value) => (best) => Math.abs(best.logMarginal - value) < 1e-3;
const hasTwoMaxima = ({ maxima }) => maxima.length === 2;

const bump = (x, centre, sd) => x.sub(centre).div(sd).square().mul(-0.5);
const twoBumps = (init, other, sd) =>
  surface({ a: { init } }, ({ a }) => logAddExp(bump(a, init, sd), bump(a, other, sd).add(1)));

/** It has enough terms to count as large. Each curves by `sharpness` at the maximum, and falls slowly far from it. */
const costly = (sharpness) =>
  surface({ s: { lower: 0, shape: [2], init: 1.001 } }, ({ s }) =>
    s.log().square().mul(10).log1p().sum().mul(-sharpness).broadcastTo([10_000]),
  );

/** A peak at 0, and from 10 on a slope that rises to `height` at 21, where the function fails. */
const besideCliff =
  (height) =>
  ([x]) =>
    x < 10 ? [-x * x, [-2 * x]] : x <= 21 ? [height + x - 21, [1]] : undefined;

const valley = ([x, y]) => [
  -1e4 * (y - x * x) ** 2 - 100 * (1 - x) ** 2,
  [4e4 * x * (y - x * x) + 200 * (1 - x), -2e4 * (y - x * x)],
];

const CASES = {
  'scan-until-valid': finds(() => theophyllineIn(1e12, 1), ONE, reaches(-3838.4866)),
  'scatter-until-valid': finds(
    () => surface({ a: {} }, ({ a }) => a.sub(0.5).log().sub(a)),
    ONE,
    reaches(-1.5),
  ),
  'scan-each-scale': finds(() => processIn(1e12, 1e-9), ONE, reaches(-864.2499)),
  'scan-all-scales': saves(() => processIn(1e-8, 1e9), ONE),
  'go-to-onset': saves(() => theophyllineIn(1000, 60)),
  'stop-short': saves(() => processIn(1e12, 1e6), ONE),
  'step-locations': saves(() => farFromZero(), ONE),
  'pooled-fit': finds(() => theophyllineIn(1e-8, 1), ONE, reaches(2240.3381)),
  'scale-factors': finds(() => theophyllineIn(1000, 60), {}, hasTwoMaxima),
  'swap-rates': saves(() => theophyllineIn(1000, 60)),
  'displace-rates': finds(() => problems.tablets(), {}, hasTwoMaxima),

  'lower-scales': saves(() => wiggle(4)),
  'follow-rays': finds(() => twoBumps(1, 31, 1), { starts: 2 }, reaches(1)),
  'mirror-signs': finds(() => twoBumps(50, -50, 0.01), { starts: 2 }, reaches(1)),
  'prefer-isolated': saves(() => wiggle(3)),
  'remote-starts': finds(() => ({ ...counts(), hyper: { ...counts().hyper, tau: {} } }), {}, hasTwoMaxima),
  'stop-when-agreed': saves(() => costly(1e-3)),
  'skip-low-candidates': saves(() => costly(100)),
  'give-up-slow': savesOn(
    valley,
    [
      [1, 1],
      [-30, 900],
    ],
    { prunesStarts: true },
  ),
  'keep-within-prior': savesOn(
    valley,
    [
      [1, 1],
      [-3, 9],
    ],
    { prunesStarts: true, logPrior: ([x]) => -50 * (x - 1) ** 2 },
  ),

  'join-known-maximum': saves(counts),
  'give-up-stuck': savesOn(besideCliff(-100), [[1], [15]]),
  'shorten-log-steps': saves(() => visits(700, 0.5), ONE),
  'leap-to-bound': saves(() => surface({ s: { lower: 0, init: 1 } }, ({ s }) => s.square().neg()), ONE),
  'renew-curvature': saves(problems.slopeOnYear),
  'reuse-directions': saves(
    () => surface({ b: { shape: [20], init: 1 } }, ({ b }) => bump(b, 0, 1).sum()),
    ONE,
  ),
  'last-newton-step': finds(
    () => surface({ a: { init: 0 } }, ({ a }) => a.mul(3).sub(a.exp())),
    ONE,
    ({ hyper }) => Math.abs(hyper.a - Math.log(3)) < 1e-10,
  ),

  'leave-saddles': finds(() => surface({ a: {} }, ({ a }) => a.square().sub(a.pow(4))), ONE, reaches(0.25)),
  'twisted-saddles': finds(
    () => surface({ a: {}, b: {} }, ({ a, b }) => bump(a.mul(b), 1, 1)),
    ONE,
    (best) => !reaches(-0.5)(best),
  ),
  'try-other-signs': saves(() => slopes(6), ONE),
  'join-plateau-moves': saves(
    () =>
      surface({ s: { lower: 0, shape: [8], init: 1e-14 } }, ({ s }) => s.mul(s.neg().add(2)).mul(5).sum()),
    ONE,
  ),
  'doubt-unmeasured': finds(
    () => surface({ a: { init: 0 } }, ({ a }) => a.abs().mul(-5)),
    ONE,
    ({ message }) => !/not determined/.test(message),
  ),
  'restart-off-plateaus': finds(() => slopes(12), ONE, reaches(-45.6497)),
  'hold-at-edge': finds(() => slopes(20), ONE, reaches(-42.8066)),
  'prefer-inside-ridge': finds(
    () => visits(0, 1 / 4, true),
    ONE,
    ({ message }) => /ridge/.test(message),
  ),
  'discount-rounding': findsOn(([first]) => first.ending === 'converged', besideCliff(5e-4), [[1], [15]]),
  'find-separation': finds(
    () => separated(0),
    ONE,
    ({ message }) => /beta\[1\] runs off/.test(message),
  ),
  'lengthen-ridges': finds(
    () => visits(0, 1 / 4, true),
    ONE,
    ({ message }) => message.match(/sd_/g).length === 3,
  ),
};

test('each has a problem', () => expect(Object.keys(CASES)).toEqual([...HEURISTICS]));

longTest.each(Object.keys(CASES))('%s', async (heuristic) => {
  const run = await CASES[heuristic]();
  const usually = await run();
  HEURISTICS.delete(heuristic);
  const without = await run().finally(() => HEURISTICS.add(heuristic));
  if (typeof usually === 'number') expect(without).toBeGreaterThan(1.15 * usually);
  else expect([usually, without]).toEqual([true, false]);
});
