import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { tryWideProposals, WIDE_CASES, wideProposals } from '../../reference/wide-proposals.js';
import { backend, isDouble, isFast, longFit, longTest, tolerance } from '../support/backend.js';
import { build, expectMarginal } from '../support/models.js';

// `npm run bench:robustness` runs 1,000 of each. These counts keep to seconds.
const COUNTS = isFast
  ? { sids: 1000, motorcycle: 40, student: 300, pk: 1000 }
  : { sids: 12, motorcycle: 1, student: 8, pk: 100 };

describe.each(WIDE_CASES)('%s', (name) => {
  const check = ['motorcycle', 'student'].includes(name) ? longFit : longTest;
  check('gives the right number or a named status, far from its posterior', async () => {
    const trials = await tryWideProposals(name, backend, COUNTS[name]);
    const converged = trials.filter(({ errors }) => errors);
    expect(
      converged.filter(
        ({ errors }) => !(errors.value <= tolerance.value && errors.gradient <= tolerance.gradient),
      ),
    ).toEqual([]);
    for (const { result } of trials.filter(({ errors }) => !errors)) {
      expect(result).toMatchObject({ logMarginal: NaN, message: expect.any(String) });
    }
    expect(converged.length / trials.length).toBeGreaterThanOrEqual(
      name === 'sids' ? 1 : isDouble ? 0.95 : 0.7,
    );
  });
});

test('a small gradient entry keeps its digits where the data are 10,000 times sharper than the prior', async () => {
  const spec = specOf(loadCase('pk'));
  const model = await build(spec);
  const judge = await build(spec, { backend: 'float64', solver: 'lu' });
  // In float32, the first and last need θ = Ka restored, and the second needs R refined.
  const sharp = wideProposals('pk', 1000).filter((_, i) => [404, 796, 917].includes(i));
  const results = await model.marginal(sharp);
  const expected = await judge.marginal(sharp);
  results.forEach((result, i) => expectMarginal(result, expected[i].logMarginal, expected[i].gradient));
});

(isFast ? longTest : test.skip).each([
  [927, -200.309995561486, 1e-4],
  [647, -143.322103230144, 1e-4],
  [402, -344.680612954778, tolerance.value],
])(
  'motorcycle at wide proposal %i has the value of reference/motorcycle.cpp, or is refused',
  async (i, exact, limit) => {
    const model = await build(specOf(loadCase('motorcycle')));
    const { status, logMarginal } = await model.marginal(wideProposals('motorcycle', 1000)[i]);
    // The first two lie near the rounding at which a result is refused, so machines differ over them.
    if (limit > tolerance.value && status === 'ill-conditioned') return;
    expect(Math.abs(logMarginal - exact)).toBeLessThan(limit);
  },
);
