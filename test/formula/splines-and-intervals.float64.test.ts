import { columnsIn } from '../../src/formula/columns.js';
import { Frame } from '../../src/formula/frame.js';
import { parseFormula } from '../../src/formula/parse.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const DATA = {
  x: [0, 1, 2, 3, 4, 5, 6, 10],
  ties: [0, 0, 0, 0, 0, 1, 2, 3],
  day: range(8).map((i) => new Date(2020, 0, i)),
};

function valueOf(text, data = DATA, at?) {
  const fitted = new Frame(columnsIn('data', data), data.x.length);
  const frame = at ? new Frame(columnsIn('at', at), at.x.length, fitted) : fitted;
  return { ...frame.variable(parseFormula(`~ ${text}`).right), notes: [...fitted.notes] };
}

test('a natural spline has two continuous derivatives, and is a line beyond the data', () => {
  const uniform = uniformStream(2);
  const step = 1e-3;
  for (const df of [2, 3, 6]) {
    const data = { x: range(300).map(() => uniform(0, 1)) };
    const grid = range(2001).map((i) => -0.5 + i * step);
    const { columns } = valueOf(`ns(x, ${df})`, data, { x: grid });
    expect(columns).toHaveLength(df);
    for (const y of columns) {
      const curvature = range(1999).map((i) => (y[i] - 2 * y[i + 1] + y[i + 2]) / step ** 2);
      const beyond = [...curvature.slice(0, 490), ...curvature.slice(-490)];
      expectClose(
        beyond,
        beyond.map(() => 0),
        1e-7,
      );
      const jumps = curvature.slice(1).map((each, i) => Math.abs(each - curvature[i]));
      expect(Math.max(...jumps)).toBeLessThan(0.05 * Math.max(...curvature.map(Math.abs)));
    }
  }
});

test('the knots that were chosen are said', () => {
  expect(valueOf('ns(x, 2)').notes.map(({ text }) => text)).toEqual([
    'ns(x, 2) has a knot at 3.5, and is a line beyond 0 and 10.',
  ]);
});

test('new rows keep the breaks of the fit', () => {
  const { labels, codes } = valueOf('cut(x, 2)', DATA, { x: [5, 5.5, 0] });
  expect(Array.from(codes, (code) => labels[code])).toEqual(['(-0.01,5]', '(5,10]', '(-0.01,5]']);
  expect(() => valueOf('cut(x, 2)', DATA, { x: [5, 11] })).toThrow(
    /at, at index 1: x is 11, which is in no interval/,
  );
});

test.each([
  ['cut(x, c(0, 5, 10))', /index 0: x is 0, which is in no interval.*include.lowest = TRUE/],
  ['cut(x, c(0, 5, 10), right = FALSE)', /index 7: x is 10.*include.lowest = TRUE/],
  ['cut(x, c(-1, 5, 8))', /index 7: x is 10.*from -1 to 8/],
  ['cut(sqrt(x - 1), c(-Inf, 1, Inf))', /index 0: sqrt\(x - 1\) is NaN/],
  ['cut(x)', /needs its argument breaks/],
  ['cut(x, 1)', /number of intervals/],
  ['cut(x, 2.5)', /number of intervals/],
  ['cut(x, ties)', /has a value for each row/],
  ['cut(ties, quantile(ties))', /0 is there twice/],
  ['cut(x, 3, labels = c("a", "b"))', /3 intervals/],
  ['cut(x, 3, right = 2)', /TRUE or FALSE/],
  ['cut(x, seq(0, 10, by = -1))', /must give from 1 to/],
  ['cut(day, 3)', /as.numeric\(day\)/],
  ['ns(x, 0)', /df must be a whole number from 1/],
  ['ns(x, 1, intercept = TRUE)', /df must be a whole number from 2/],
  ['ns(x, 5, knots = 3)', /a df of 2/],
  ['ns(x, knots = c(3, 12))', /strictly between 0 and 10, and 12/],
  ['ns(ties, 3)', /so many values of ties are 0/],
  ['ns(x, 3, Boundary.knots = 1)', /two different numbers/],
  ['ns(x, 3, Boundary.knots = c(20, 30))', /no value of x/],
  ['ns(log(x), 3)', /must be finite, but is -Infinity in data, at index 0/],
  ['splines::ns(x, 3)', /Leave out splines::/],
])('%s is refused', (text, problem) => expect(() => valueOf(text)).toThrow(problem));
