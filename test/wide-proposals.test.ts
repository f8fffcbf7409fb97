import { tryWideProposals, WIDE_CASES } from '../reference/wide-proposals.js';
import { backend, isDouble, slowTest, tolerance } from './support/backend.js';

// `npm run bench:robustness` runs 1,000 of each. These counts keep to seconds.
const COUNTS = isDouble
  ? { sids: 1000, motorcycle: 40, student: 300, pk: 1000 }
  : { sids: 12, motorcycle: 1, student: 8, pk: 100 };

describe.each(WIDE_CASES)('%s', (name) => {
  const check = ['motorcycle', 'student'].includes(name) ? slowTest : test;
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
