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
  const [model, judge] = [await build(spec), await build(spec, { backend: 'float64', solver: 'lu' })];
  // In float32, the first and last need θ = Ka restored, and the second needs R refined.
  const sharp = wideProposals('pk', 1000).filter((_, i) => [404, 796, 917].includes(i));
  const [results, expected] = [await model.marginal(sharp), await judge.marginal(sharp)];
  results.forEach((result, i) => expectMarginal(result, expected[i].logMarginal, expected[i].gradient));
});
