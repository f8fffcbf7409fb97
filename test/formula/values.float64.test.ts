/** What a formula makes of numbers and labels. Expected values are R's. */
import { columnsIn, rowsOf } from '../../src/formula/columns.js';
import { Frame } from '../../src/formula/frame.js';
import { parseFormula } from '../../src/formula/parse.js';
import { linearPredictor, regression } from '../../src/index.js';

const parsed = (text) => parseFormula(`~ ${text}`).right;
function frameOf(data, fitted) {
  const columns = columnsIn('data', data);
  return new Frame(columns, rowsOf(columns, columns.names), fitted);
}
const numbers = (text, data = {}, fitted) => [...frameOf(data, fitted).numbers(parsed(text))];
const levels = (text, data) => frameOf(data).factor(parsed(text)).labels;
const notesOn = (formula, data) => linearPredictor({ formula, data }).notes;

test.each([
  ['floor(log(1000, 10))', 3],
  ['floor(log(27, 3))', 3],
  ['round(0.15, 1)', 0.1],
  ['round(0.65, 1)', 0.7],
  ['round(2.5)', 2],
  ['round(-250, -2)', -200],
  ['1 %/% 0.1', 9],
  ['1 %% 0.1', 0.09999999999999995],
  ['-7 %% 3', 2],
  ['-7 %/% 3', -3],
  ['10^-5 == 1e-5', 1],
  ['TRUE %in% c(1, 2)', 1],
  ['FALSE & log(-1) > 0', 0],
])('%s is %p', (text, value) => expect(numbers(text)).toEqual([value]));

test('a mean does not depend on rounding, and a computed number is one level', () => {
  expect(numbers('x >= mean(x)', { x: [0.1, 0.2, 0.3] })).toEqual([0, 1, 1]);
  expect(levels('factor(x)', { x: [0.1 + 0.2, 0.3, 1] })).toEqual(['0.3', '1']);
  expect(levels('factor(x)', { x: [1e15 + 1, 1e15 + 2] }).length).toBe(2);
});

test('a polynomial that rounding would spoil is refused, as in R', () => {
  const x = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 1000];
  expect(() => notesOn('~ poly(x, 8)', { x })).toThrow(/spread too unevenly/);
});

test('chained comparisons are refused, as in R', () =>
  expect(() => numbers('1 < x < 3', { x: [2, 5] })).toThrow(/cannot be chained/));

test.each([
  [['6.0', '7.5', '10.0']],
  [['-2', '-1', '0', '+1', '+2']],
  [['007', '08', '100', '1e+05']],
  [['9007199254740992', '9007199254740993', '10000000000000000']],
  [['10', '9', 'K']],
])('the levels %j are in that order', (sorted) =>
  expect(levels('factor(x)', { x: sorted.toReversed() })).toEqual(sorted),
);

test('a level is found by its number, however that is spelt', () => {
  const data = { dose: ['2.5', '5.0', '10.0'] };
  expect(levels('factor(dose, levels = c(10, 5, 2.5))', data)).toEqual(['10.0', '5.0', '2.5']);
  expect(levels('relevel(factor(dose), "5")', data)).toEqual(['5.0', '2.5', '10.0']);
  expect(numbers('dose == 5', data)).toEqual([0, 1, 0]);
  for (const dose of [[10], ['10.00']]) {
    const fresh = frameOf({ dose }, frameOf(data));
    expect(fresh.factor(parsed('dose')).keys).toEqual(['10.0']);
    expect([...fresh.notes]).toMatchObject([{ code: 'label-respelt' }]);
  }
  expect(frameOf({ g: ['08003'] }, frameOf({ g: [8003, 9] })).factor(parsed('g')).keys).toEqual(['8003']);
});

test('1.1 and 1.10 stay apart, in the fit and in new rows', () => {
  const data = { section: ['1.1', '1.10', '1.2'] };
  const fitted = frameOf(data);
  expect(levels('section', data)).toEqual(['1.1', '1.10', '1.2']);
  expect(numbers('section == "1.10"', data)).toEqual([0, 1, 0]);
  expect(numbers('section == "1.1"', { section: ['1.10'] }, fitted)).toEqual([0]);
  expect(frameOf({ section: ['1.20'] }, fitted).factor(parsed('section')).keys).toEqual(['1.20']);
});

test.each([
  ['08003', '8003'],
  ['101', '101.0'],
  ['100000', '1e+05'],
])('%s beside %s is a warning, unless they are made numbers', (...spellings) => {
  const warning = expect.stringContaining(`"${spellings[0]}" and "${spellings[1]}", which look alike`);
  const g = [...spellings, '7'];
  for (const formula of ['~ (1 | g)', '~ factor(g)', '~ g'])
    expect(notesOn(formula, { g })).toContainEqual(warning);
  expect(notesOn('~ (1 | g)', { g: [...g, 'other'] })).toEqual([warning]);
  expect(notesOn('~ as.numeric(g)', { g })).toEqual([]);
});

test('long ids are doubted only if they have lost digits', () => {
  expect(notesOn('~ (1 | g)', { g: ['20240101000000001', '20240101000000002'] })).toEqual([]);
  for (const g of [
    [2 ** 60, 2 ** 61],
    ['2.02401E+16', '2.02402E+16'],
  ])
    expect(notesOn('~ (1 | g)', { g })).toEqual([expect.stringMatching(/lost its last digits/)]);
});

test('a summary says so if it leaves out rows that R would count', () => {
  const data = { x: [1, 2, 3, 9], y: [1, 3, 2, null] };
  const codes = (formula) =>
    regression({ formula, data, dropMissing: true }).description.notes.map(({ code }) => code);
  expect(codes('y ~ scale(x)')).toContain('summary-of-kept-rows');
  expect(codes('y ~ log(x)')).not.toContain('summary-of-kept-rows');
});
