import fc from 'fast-check';
import { regression } from '../../src/index.js';
import { parseFormula } from '../../src/formula/parse.js';
import { FormulaError, show, showNumber } from '../../src/formula/syntax.js';
import { DataError } from '../../src/support/lazy.js';
import { range } from '../support/numbers.js';

const data = {
  y: range(24).map((i) => (i * 7) % 5),
  x: range(24).map((i) => 1 + ((i * 5) % 11)),
  t: range(24).map((i) => i % 6),
  g: range(24).map((i) => 'abcd'[Math.floor(i / 6)]),
  'a b': range(24),
};

function errorOf(formula) {
  try {
    regression({ formula, data });
    return undefined;
  } catch (error) {
    return error;
  }
}

test.each([
  ['y ~ x + (1 | g', '(', /not closed/],
  ['y ~ x + * g', '*', /a name or a number should come next/],
  ['y ~ a b', 'b', /back-quotes/],
  ['y ~ x + `a b', '`', /not closed/],
  ['y ~ x + $z', '$', /no meaning/],
  ['y ~ x + G', 'G', /no column G\. Is it g\?/],
  ['y ~ x + "g"', '"g"', /back-quotes/],
  ['y ~ x + 2', '2', /0 and 1/],
  ['y ~ x^1.5', '1.5', /I\(x\^p\)/],
  ['y ~ x + 1 | g', 'x + 1 | g', /brackets of its own/],
  ['y ~ x:(1 | g)', '(1 | g)', /only be added/],
  ['y ~ lo(x)', 'lo(x)', /write s\(x\)/],
  ['y ~ log(g)', 'g', /holds text such as "a"/],
  ['y ~ poly(t, 6)', 'poly(t, 6)', /distinct values, which is 6/],
  ['y ~ gp(x, kernal = "matern32")', '"matern32"', /no argument kernal/],
  ['y ~ gp(x, k = 2)', '2', /from 4 to/],
  ['y ~ bym2(g)', 'bym2(g)', /needs a graph/],
  ['y ~ (x + I(2 * x) | g)', 'x + I(2 * x)', /cannot be told apart/],
  ['y ~ x + y', 'y', /also be one of the terms/],
  ['y ~ constructor(x) + toString', 'constructor(x)', /not a function/],
  ['y ~ __proto__', '__proto__', /no column/],
])('the error in %s points at %s', (formula, part, problem) => {
  const [words, line, carets] = errorOf(formula).message.split('\n');
  expect(words).toMatch(problem);
  expect([line.trim(), line.slice(carets.indexOf('^'), carets.length)]).toEqual([formula, part]);
});

test('a formula is never run as code', () => {
  for (const formula of [
    'y ~ I(globalThis.wasRun = 1)',
    'y ~ eval("globalThis.wasRun = 1")',
    'y ~ `${globalThis.wasRun = 1}`',
  ])
    expect(errorOf(formula)).toBeInstanceOf(FormulaError);
  expect(globalThis.wasRun).toBeUndefined();
});

test.each([
  ['depth', `y ~ ${'('.repeat(500)}x${')'.repeat(500)}`],
  ['length', `y ~ ${Array(5000).fill('x').join('+')}`],
  [
    'terms',
    `y ~ (${range(40)
      .map((i) => `I(x + ${i})`)
      .join('+')})^40`,
  ],
])('a formula past the limit on %s is refused', (_, formula) => {
  expect(errorOf(formula).message).toMatch(/which is the limit/);
});

test("numbers are shown as R's as.character shows them", () => {
  const shown = [1e5, 110000, 1e-4, 0.001, 0.1 + 0.2, 1 / 3, -2.5, 1e21, 0].map(showNumber);
  expect(shown).toEqual([
    '1e+05',
    '110000',
    '1e-04',
    '0.001',
    '0.3',
    '0.333333333333333',
    '-2.5',
    '1e+21',
    '0',
  ]);
});

const WORDS = 'x t g y `a b` . 0 1 2 0.5 "a" TRUE'.match(/`.*`|\S+/g);
const CALLS = 'I log poly scale factor offset gp ar1 rw1 rw2 cbind ifelse relevel mean c'.split(' ');
const OPERATORS = '+ - * / : ^ | || %in% > == & %%'.split(' ');

const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { depthSize: 'medium' },
    fc.constantFrom(...WORDS),
    fc
      .tuple(tie('expression'), fc.constantFrom(...OPERATORS), tie('expression'))
      .map((parts) => parts.join(' ')),
    fc.tuple(fc.constantFrom('', '-', '!'), tie('expression')).map(([sign, inner]) => `${sign}(${inner})`),
    fc
      .tuple(fc.constantFrom(...CALLS), fc.array(tie('expression'), { maxLength: 2 }))
      .map(([name, args]) => `${name}(${args})`),
  ),
}));

const soup = fc
  .array(fc.constantFrom(...WORDS, ...CALLS, ...OPERATORS, ...'(())~,=`"\\\n'), { maxLength: 12 })
  .map((parts) => parts.join(''));

test.each([
  ['any text', fc.string({ unit: 'binary' }).map((text) => `y ~ ${text}`)],
  ['symbols in any order', soup.map((text) => `y ~ ${text}`)],
  ['well-formed right sides', expression.map((text) => `y ~ ${text}`)],
  ['well-formed outcomes', expression.map((text) => `${text} ~ x`)],
])('fuzzing with %s gives a spec or an error that says where', (_, formulas) => {
  const isClear = (formula) => {
    const error = errorOf(formula);
    return (
      !error ||
      error instanceof FormulaError ||
      error instanceof DataError ||
      /does not vary/.test(error.message)
    );
  };
  fc.assert(fc.property(formulas, isClear), { seed: 1, numRuns: 1500 });
});

test('what is shown of a formula parses to the same', () => {
  const shown = (text) => show(parseFormula(`~ ${text}`).right);
  fc.assert(
    fc.property(expression, (text) => shown(shown(text)) === shown(text)),
    { seed: 2, numRuns: 500 },
  );
});
