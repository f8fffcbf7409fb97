/** A function that we lack gets a hint that fits it, and what the hint says to write is taken. */
import { regression } from '../../src/index.js';
import { noise } from '../support/formulas.js';
import { range } from '../support/numbers.js';

const rows = range(60);
const data = {
  y: noise(60, 1),
  x: noise(60, 2).map((value) => Math.exp(value)),
  p: noise(60, 3).map((value) => 1 / (1 + Math.exp(value))),
  outcome: noise(60, 4),
  t: rows.map((i) => i % 5),
  n: rows.map((i) => 5 + (i % 4)),
  g: rows.map((i) => `g${Math.floor(i / 10)}`),
  f: rows.map((i) => 'abc'[i % 3]),
  a: rows.map((i) => 'pq'[i % 2]),
  b: rows.map((i) => 'uv'[(i >> 1) % 2]),
};

function problemIn(formula) {
  try {
    regression({ formula, data });
  } catch (error) {
    return error.message.split('\n')[0];
  }
  throw new Error(`${formula} was taken.`);
}

test.each([
  ['us(x | g)', '(x | g)'],
  ['diag(x | g)', '(x || g)'],
  ['homdiag(0 + f | g)', '(1 | g:f)'],
  ['cs(0 + f | g)', '(1 | g) + (1 | g:f)'],
  ['cosy(t, g)', '(1 | g)'],
  ['toep(0 + f | g)', 'ar1(t | g)'],
  ['toep(0 + f | g)', '(0 + factor(t) | g)'],
  ['rr(0 + f | g, d = 2)', '(0 + f | g)'],
  ['ou(t + 0 | g)', 'gp(t | g, kernel = "matern12")'],
  ['exp(t + 0 | n)', 'gp(x, y, by = g, kernel = "matern12", isotropic = TRUE)'],
  ['gau(t + 0 | g)', 'gp(x, y, kernel = "squaredExponential", isotropic = TRUE)'],
  ['mat(t + 0 | g)', 'gp(x, y, kernel = "matern32")'],
  ['corAR1(form = ~ t | g)', 'ar1(t | g)'],
  ['pdDiag(~ x)', '(x || g)'],
  ['(1 | gr(g))', '(1 | g)'],
  ['(1 | mm(a, b))', '(1 | a) + (1 | b)'],
  ['Error(g/a)', '(1 | g) + (1 | g:a)'],
  ['frailty(g)', '(1 | g)'],
  ['cluster(g)', '(1 | g)'],
  ['bs(x, 5)', 'ns(x, 4)'],
  ['rcs(x, 5)', 's(x)'],
  ['lo(x)', 's(x)'],
  ['te(x, y)', 'gp(x, y)'],
  ['t2(x, y)', 's(x, y)'],
  ['ti(x, y)', 'ns(x, 3) * ns(y, 3)'],
  ['mo(t)', 'factor(x)'],
  ['C(f, contr.sum)', 'relevel(f, ref = "b")'],
  ['(1 | interaction(a, b))', '(1 | a:b)'],
  ['dummy(f, "b")', 'as.numeric(f == "b")'],
  ['cut2(x, g = 4)', 'cut(x, quantile(x), include.lowest = TRUE)'],
  ['logit(p)', 'log(p / (1 - p))'],
  ['plogis(x)', 'I(1 / (1 + exp(-x)))'],
  ['center(x)', 'scale(x, scale = FALSE)'],
  ['f(t, model = "rw2")', 'rw2(t)'],
  ['f(g, model = "iid")', '(1 | g)'],
  ['f(g, x, model = "iid")', '(0 + x | g)'],
  ['s(x):g', 's(x, by = g)'],
  ['g * gp(x)', 'gp(x, by = g)'],
])('for %s, the hint is %s', (written, advice) => {
  expect(problemIn(`outcome ~ ${written}`)).toContain(advice);
  expect(() => regression({ formula: `outcome ~ ${advice}`, data })).not.toThrow();
});

test.each([
  ['y | se(x) ~ 1', 'option variances', { variances: 'x' }],
  ['y | weights(x) ~ 1', 'option weights', { weights: 'x' }],
  ['y | cens(t) ~ 1', 'option censored', { censored: rows.map((i) => (i % 3) - 1) }],
  ['t | trials(n) ~ 1', 'option trials', { formula: 't ~ 1', likelihood: 'binomial', trials: 'n' }],
  ['t | rate(n) ~ 1', 'option exposure', { formula: 't ~ 1', likelihood: 'poisson', exposure: 'n' }],
  [
    'n | trunc(lb = 1) ~ 1',
    'likelihood truncatedPoisson',
    { formula: 'n ~ 1', likelihood: 'truncatedPoisson' },
  ],
  ['y | mi() ~ 1', 'option dropMissing', { dropMissing: true }],
  ['x ~ strata(g)', 'dispersion formula ~ g', { formula: 'x ~ 1', likelihood: 'weibull', dispersion: '~ g' }],
  ['y ~ varPower(form = ~ x)', 'dispersion formula ~ log(x)', { dispersion: '~ log(x)' }],
  [
    'ordered(t) ~ x',
    'factor(x, levels',
    { formula: 'factor(f, levels = c("b", "a", "c")) ~ x', likelihood: 'orderedLogistic' },
  ],
])('for %s, the hint is the %s', (formula, advice, options) => {
  expect(problemIn(formula)).toContain(advice);
  expect(() => regression({ formula: 'y ~ 1', data, ...options })).not.toThrow();
});

test.each([
  ['y ~ facter(t)', /Is it factor\(\)\?$/],
  ['y ~ ploy(x, 2)', /Is it poly\(\)\?$/],
  ['y ~ Log(x)', /Is it log\(\)\?$/],
  ['y ~ as_factor(t)', /Is it as.factor\(\)\?$/],
  ['y ~ AR1(t)', /Is it ar1\(\)\?$/],
  ['y ~ ofset(x)', /Is it offset\(\)\?$/],
  ['surv(x, t) ~ 1', /Is it Surv\(\)\?$/],
  ['y ~ x (1 | g)', /x is a column, so an operator/],
  ['y ~ f (1 | g)', /f is a column, so an operator/],
  ['y ~ log(s(x))', /only be added.*by = g/],
  ['y ~ (s(x) | g)', /only be added.*by = g/],
  ['y ~ Surv(x, t)', /before the ~/],
  ['y ~ me(x, p)', /taken as exact/],
  ['y ~ zebra(x)', /here\. The functions are I, factor/],
  ['y ~ foo(x)', /here\. The functions are/],
  ['y ~ ms(x)', /here\. The functions are/],
  ['y ~ constructor(x)', /here\. The functions are/],
])('%s', (formula, problem) => expect(problemIn(formula)).toMatch(problem));
