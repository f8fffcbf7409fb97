import { summarise } from '../../src/draws/convergence.js';
import { smooth } from '../../src/algorithms/importance/psis.js';
import { formatSummary } from '../../src/draws/table.js';
import table from '../support/diagnostics.json';
import { expectClose, range, sum } from '../support/numbers.js';

test.each(Object.entries(table.summaries))(
  "the summary of %s draws matches R's posterior",
  (_, { chains, summary }) => {
    const actual = summarise(chains);
    expect(Object.keys(actual)).toEqual(Object.keys(summary));
    expectClose(actual, summary, 1e-10);
  },
);

test('draws that are constant, few or missing have no diagnostics', () => {
  for (const chains of [[range(50).map(() => 1)], [[1, 2, 3]], [[]]]) {
    expect(summarise(chains)).toMatchObject({ essBulk: NaN, rhat: NaN, mcse: NaN });
  }
});

test.each(Object.entries(table.smoothed))(
  "smoothing %s weights matches R's loo",
  (_, { logRatios, paretoK, ess, weights }) => {
    const actual = smooth(logRatios);
    expectClose([actual.paretoK, actual.ess, actual.weights], [paretoK, ess, weights], 1e-10, 0);
  },
);

describe('degenerate importance weights', () => {
  test('that are all equal raise no alarm', () => {
    expect(smooth(range(1000).map((i) => 5 + 1e-14 * (i % 7)))).toMatchObject({
      paretoK: -Infinity,
      ess: expect.closeTo(1000, 6),
    });
  });
  test('of which one is everything are bad, with no NaN', () => {
    const { paretoK, ess, weights, logMean } = smooth([...range(999).map(() => 0), 2000]);
    expect([paretoK, ess, sum([...weights])]).toEqual([Infinity, 1, 1]);
    expectClose(logMean, 2000 - Math.log(1000), 1e-14);
  });
  test('that are too few are refused', () => expect(() => smooth(range(10))).toThrow(/too few draws/));
});

test('the table is aligned, and control characters in names stay text', () => {
  const { summary } = table.summaries.independent;
  const lines = formatSummary({ 'a\u001b[31m': summary, beta: { ...summary, rhat: NaN } }).split('\n');
  expect(new Set(lines.map(({ length }) => length)).size).toBe(1);
  expect(lines[1]).toMatch(/^a\\u001b\[31m +-?\d\.\d+ /);
  expect(lines[2]).toMatch(/-$/);
});
