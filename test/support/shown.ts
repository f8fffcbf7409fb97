/** Compares what a program printed with what the docs show of it. */

const NUMBER = /(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)/;

/** Words at the even places and numbers at the odd, whatever the columns' widths. */
const tokensOf = (text) => text.trim().replace(/ +/g, ' ').split(NUMBER);

/** To a unit of the last digit that is shown. */
const isRounded = (printed, shown) =>
  Math.abs(printed - shown) <= 1.01 * 10 ** -(shown.split('.')[1]?.length ?? Infinity);

/** Another machine's rounding leads to other draws, and so to other counts of them and another Pareto k. */
function isWithinChance(printed, shown, before) {
  if (before.endsWith('Pareto k of ')) return printed < 0.7;
  if (/^\d{3,}$/.test(shown)) return printed > shown / 2 && printed < 2 * shown;
  return Math.abs(printed - shown) <= 0.05 + 0.05 * Math.min(Math.abs(shown), 5);
}

/** Every word must be the same, and every number near. */
export function expectShown(printed, shown, { isRandom = false } = {}) {
  const expected = tokensOf(shown);
  const found = tokensOf(printed).map((token, i) => {
    const isNumber = i % 2 === 1 && i < expected.length;
    const isNear =
      isNumber && (isRandom ? isWithinChance : isRounded)(Number(token), expected[i], expected[i - 1]);
    return isNear ? expected[i] : token;
  });
  expect(found.join('')).toBe(expected.join(''));
}
