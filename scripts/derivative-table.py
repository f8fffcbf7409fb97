"""Writes test/support/derivatives.json: log densities with their first three derivatives, from textbook formulas in mpmath.

A case is [data, parameters, series], with a series for each direction: each parameter alone, and then all at once. A step
of 1 is as long as the parameter's distance from its bound. Arguments are exact in float32, so that a float32 backend is
asked the same question.
"""
import json
import struct
from itertools import product

import mpmath as mp

mp.mp.dps = 100
exp, log, lg = mp.exp, mp.log, mp.loggamma


def sigmoid(x): return 1 / (1 + exp(-x))
def choose(n, y): return lg(n + 1) - lg(y + 1) - lg(n - y + 1)
def log_beta(a, b): return lg(a) + lg(b) - lg(a + b)
def log_any(log_none): return log(-mp.expm1(log_none))
def poisson(y, f): return y * f - exp(f) - lg(y + 1)
def negbin(y, f, k): return lg(y + k) - lg(k) - lg(y + 1) + y * f - y * log(k) - (y + k) * mp.log1p(exp(f) / k)
def negbin1(y, f, phi): return negbin(y, f, exp(f) / phi)
def cloglog(y, n, f): return choose(n, y) + y * log_any(-exp(f)) - (n - y) * exp(f)
def truncated(family): return lambda y, *rest: family(y, *rest) - log_any(family(0, *rest))


def beta_binomial(y, n, f, k):
    a, b = k * sigmoid(f), k * sigmoid(-f)
    return choose(n, y) + log_beta(y + a, n - y + b) - log_beta(a, b)


def tweedie(y, f, phi, p):
    """Every term that counts: a Poisson chance of j, times the gamma density of the sum of j."""
    rate = exp(f * (2 - p)) / (phi * (2 - p))
    if y == 0: return -rate
    shape, scale = (2 - p) / (p - 1), phi * (p - 1) * exp(f * (p - 1))
    peak = y ** (2 - p) / (phi * (2 - p))
    reach = 15 * mp.sqrt(peak * (p - 1)) + 50
    slope = log(rate) + shape * log(y / scale)
    terms = (exp(j * slope - lg(j + 1) - lg(j * shape)) for j in range(max(int(peak - reach), 1), int(peak + reach)))
    return log(mp.fsum(terms)) - rate - y / scale - log(y)


def inflated(family):
    return lambda y, *rest: log(sigmoid(-rest[-1]) * exp(family(y, *rest[:-1])) + (y == 0) * sigmoid(rest[-1]))


def hurdle(family):
    return lambda y, *rest: log(sigmoid(-rest[-1])) + family(y, *rest[:-1]) if y else log(sigmoid(rest[-1]))


def normal_between(lower, upper, mean, sd):
    a, b = (lower - mean) / sd, (upper - mean) / sd
    return log(mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a))


def weibull_between(lower, upper, f, k):
    a, b = (lower / exp(f)) ** k, (upper / exp(f)) ** k
    return log_any(a - b) - a


def tweedie_at(y, rate, p, delta=0.0):
    """The case whose series peaks near `rate`."""
    return y, log(y) + delta, y ** (2 - p) / (rate * (2 - p)), p


COUNTS = [(y, f) for y in (1, 2, 40) for f in (-100, -19, -2, 0, 3.5, 20)]
TWEEDIE = [
    *[tweedie_at(3, rate, p, 0.25) for rate in (1e-6, 0.3, 2.25, 9, 20, 31.9, 32.1, 50, 300) for p in (1.02, 1.25, 1.5, 1.9, 1.999)],
    *[tweedie_at(y, rate, p) for y, rate, p in [(9, 7.9, 1.06), (9, 8.1, 1.06), (1e7, 33, 1.06), (1e7, 34, 1.06), (5, 99, 1.02), (5, 101, 1.02), (1e4, 5000, 1.7)]],
    *[(0, f, 2, p) for f in (-60, 0.5, 20) for p in (1.001, 1.5, 1.999)],
    (1, 0, 2, 1.5), (1e-20, 0, 1, 1.6), (2, -40, 1, 1.5), (2, 40, 1, 1.5), (55922, 5, 287, 1.57), (3, 1, 1, 1.001), (2.5, 1, 1, 1.001),
]
NARROW_TO_WIDE = [1 + 2 ** -20, 1.001, 1.02, 1.05, 1.2, 3, 1e6]

# The name, the formula, a letter for each argument (data, free, positive, or between 1 and 2), and the cases.
FAMILIES = [
    ('bernoulliCloglog', lambda y, f: cloglog(y, 1, f), 'df', [*product((0, 1), (-120, -20, -0.5, 0, 1.5, 4, 20)), (1, 200)]),
    ('binomialCloglog', cloglog, 'ddf',
     [*product((0, 3, 10), [10], (-120, -20, 0, 1.5, 10)), (10, 10, 200), (0, 0, 1), (632000, 1e6, 0), (5, 1e7, -14)]),
    ('negativeBinomial1', negbin1, 'dfp',
     [*product((0, 1, 40), (-100, -2, 0, 3.5, 15), (1e-9, 1, 1e4)), (1e6, 13.8154296875, 2), (1e6, 13.5, 1e5)]),
    ('truncatedPoisson', truncated(poisson), 'df', [*COUNTS, (1e4, 9.21875)]),
    ('truncatedNegativeBinomial', truncated(negbin), 'dfp', [(*case, k) for case in COUNTS for k in (1e-7, 1, 1e9)]),
    ('betaBinomial', beta_binomial, 'ddfp',
     [*product((0, 3, 10), [10], (-100, -1, 0, 30), (1e-6, 4, 1e10)), (0, 0, 1, 2), (1, 1, 0.5, 3),
      (0, 1e6, -3, 2), (300000, 1e6, 0, 5), (5030, 1e4, 0, 1e4), (5, 1e7, -14, 1e8)]),
    ('tweedie', tweedie, 'dfpb', TWEEDIE),
    ('hurdlePoisson', hurdle(truncated(poisson)), 'dff', [*product((0, 3), (-100, 1), (-90, 0.5, 90)), (0, 200, 1)]),
    ('hurdleNegativeBinomial', hurdle(truncated(negbin)), 'dfpf', [*product((0, 3), (-100, 1), [2], (-90, 0.5))]),
    ('zeroInflatedNegativeBinomial1', inflated(negbin1), 'dfpf', [*product((0, 3), (1, 9), [2], (-60, 0.5))]),
    ('zeroInflatedBinomialCloglog', inflated(cloglog), 'ddff', [*product((0, 3), [5], (-1, 4), (-60, 0.5))]),
    ('zeroInflatedBetaBinomial', inflated(beta_binomial), 'ddfpf', [*product((0, 3), [5], (-1, 40), [3], (-60, 0.5))]),
    ('zeroInflatedTweedie', inflated(tweedie), 'dfpbf', [*product((0, 0.75), (1, 12), [2], [1.4], (-60, 0.5))]),
    ('normal between', normal_between, 'ddfp', [(1, upper, mean, 1) for upper in NARROW_TO_WIDE for mean in (-30, -2, 1, 4, 30)]),
    ('logNormal between', lambda a, b, *rest: normal_between(log(a), log(b), *rest), 'ddfp',
     [(1, upper, mean, 3) for upper in NARROW_TO_WIDE for mean in (-40, 0, 60)]),
    ('weibullLog between', weibull_between, 'ddfp',
     [*product([1], NARROW_TO_WIDE, (-1.5, 0, 60), (0.3, 2)), (1, 1e20, 0, 4)]),
]

LENGTH = {'f': lambda x: 1, 'p': lambda x: x, 'b': lambda x: min(x - 1, 2 - x)}
STEP = mp.mpf(10) ** -15


def single(value): return struct.unpack('f', struct.pack('f', float(value)))[0]


def series(at):
    a, b, c, d, e = (at(k * STEP) for k in range(-2, 3))
    exact = [c, (d - b) / (2 * STEP), (b - 2 * c + d) / STEP ** 2, (e - 2 * d + 2 * b - a) / (2 * STEP ** 3)]
    return [float(f'{float(mp.chop(x, 1e-20)):.13g}') for x in exact]


def case_of(formula, kinds, args):
    args = [single(arg) for arg in args]
    count = kinds.count('d')
    data, parameters = [mp.mpf(x) for x in args[:count]], [mp.mpf(x) for x in args[count:]]
    lengths = [LENGTH[kind](x) for kind, x in zip(kinds[count:], parameters)]
    directions = [[length * (i == j) for j, length in enumerate(lengths)] for i in range(len(lengths))]
    directions += [lengths] * (len(lengths) > 1)
    along = [series(lambda t: formula(*data, *(x + t * step for x, step in zip(parameters, steps)))) for steps in directions]
    return [args[:count], args[count:], along]


with open('test/support/derivatives.json', 'w') as file:
    tables = [
        f'["{name}", "{kinds.lstrip("d")}", [\n' + ',\n'.join(json.dumps(case_of(formula, kinds, args), allow_nan=False) for args in cases) + '\n]]'
        for name, formula, kinds, cases in FAMILIES
    ]
    file.write('[\n' + ',\n'.join(tables) + '\n]\n')
