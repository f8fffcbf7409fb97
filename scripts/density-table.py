"""Writes test/support/densities.json: log densities from SciPy, and special functions from mpmath.

Arguments are exact in float32, so that a float32 backend is asked the same question. Where SciPy itself loses
digits (huge counts or shapes), the textbook formula is evaluated to 50 digits instead.
"""
import json

import mpmath as mp
import numpy as np
from scipy import special, stats

mp.mp.dps = 50
exp, expit, lg = np.exp, special.expit, mp.loggamma


def exact(formula):
    return lambda *args: formula(*map(mp.mpf, args))


def binomial(y, n, p, q): return lg(n + 1) - lg(y + 1) - lg(n - y + 1) + y * mp.log(p) + (n - y) * mp.log(q)
def negbin(y, f, k): return lg(y + k) - lg(k) - lg(y + 1) + y * f + k * mp.log(k) - (y + k) * mp.log(k + mp.exp(f))
def inflated(y, z, rest): return np.logaddexp(special.log_expit(z) if y == 0 else -np.inf, special.log_expit(-z) + rest)


def beta(y, f, k):
    a, b = k * mp.sigmoid(f), k * mp.sigmoid(-f)
    return lg(k) - lg(a) - lg(b) + (a - 1) * mp.log(y) + (b - 1) * mp.log(1 - y)


def ordered(y, f, cuts):
    edges = [-mp.inf, *cuts, mp.inf]
    return mp.log(mp.sigmoid(edges[int(y) + 1] - mp.mpf(f)) - mp.sigmoid(edges[int(y)] - mp.mpf(f)))


def weibull(y, f, k, censored):
    return (stats.weibull_min.logsf if censored else stats.weibull_min.logpdf)(y, k, scale=exp(f))


CUTS = [-1, 0.25, 0.2578125]
LIKELIHOODS = [
    ('normal', stats.norm.logpdf, [(1.5, -0.25, 2), (40, 0, 0.125), (1e6, 1e6 + 1, 3)]),
    ('normalLogScale', lambda y, m, s: stats.norm.logpdf(y, m, exp(s)), [(1.5, -0.25, 0.5), (3, 0, -8), (3, 0, 30)]),
    ('logNormal', lambda y, m, s: stats.lognorm.logpdf(y, s, scale=exp(m)), [(1.5, -0.25, 2), (1e-20, 3, 0.5)]),
    ('studentT', stats.t.logpdf, [(1.5, 4, -0.25, 2), (1e8, 1, 0, 0.5), (0, 0.125, 1, 1), (2, 1e9, 0, 1), (2, 17, 0, 1)]),
    ('bernoulliLogit', lambda y, f: stats.logistic.logcdf((2 * y - 1) * f), [(1, 0.5), (0, 0.5), (1, -200), (0, -30)]),
    ('bernoulliProbit', lambda y, f: stats.norm.logcdf((2 * y - 1) * f), [(1, 0.5), (0, 2), (1, -45), (0, 3), (1, 6)]),
    ('binomialLogit', lambda y, n, f: stats.binom.logpmf(y, n, expit(f)), [(3, 10, -0.5), (0, 7, 1), (7, 7, 1), (0, 0, 2)]),
    ('binomialLogit', exact(lambda y, n, f: binomial(y, n, mp.sigmoid(f), mp.sigmoid(-f))),
     [(500300, 1e6, 0), (5, 1e7, -14), (3, 10, 120), (3, 10, -120), (9999990, 1e7, 13.5)]),
    ('binomialProbit', lambda y, n, f: stats.binom.logpmf(y, n, stats.norm.cdf(f)), [(3, 10, -0.5), (0, 7, 1), (7, 7, 1)]),
    ('binomialProbit', exact(lambda y, n, f: binomial(y, n, mp.ncdf(f), mp.ncdf(-f))), [(691000, 1e6, 0.5), (3, 10, -30)]),
    ('poissonLog', lambda y, f: stats.poisson.logpmf(y, exp(f)), [(0, 0.5), (1, 0), (7, 1.5), (9, 3), (3, -100), (2, 20)]),
    ('poissonLog', exact(lambda y, f: y * f - mp.exp(f) - lg(y + 1)), [(1e6, 13.8154296875), (1e4, 9.21875)]),
    ('negativeBinomialLog', lambda y, f, k: stats.nbinom.logpmf(y, k, k / (k + exp(f))), [(0, 1, 2), (3, 1, 0.25), (40, 2, 9)]),
    ('negativeBinomialLog', exact(negbin),
     [(1e6, 13.5, 2), (1e6, 13.8154296875, 1e7), (3, 1, 1e12), (0, 1, 1e12), (3, 100, 2), (3, -100, 2), (5, 1, 1e-6)]),
    ('zeroInflatedPoissonLog', lambda y, f, z: inflated(y, z, stats.poisson.logpmf(y, exp(f))), [(0, 1, -1), (4, 1, -1), (0, 9, -60)]),
    ('zeroInflatedNegativeBinomialLog', lambda y, f, k, z: inflated(y, z, stats.nbinom.logpmf(y, k, k / (k + exp(f)))),
     [(0, 1, 2, -1), (4, 1, 2, 0.5), (4, 1, 2, 90)]),
    ('zeroInflatedBinomialLogit', lambda y, n, f, z: inflated(y, z, stats.binom.logpmf(y, n, expit(f))), [(0, 5, 1, -1), (4, 5, 1, 0.5)]),
    ('gammaLog', lambda y, f, k: stats.gamma.logpdf(y, k, scale=exp(f) / k), [(1.5, 0.25, 3), (1e-12, 0, 0.125), (300, 1, 12)]),
    ('gammaLog', exact(lambda y, f, k: k * (mp.log(k * y) - f) - lg(k) - mp.log(y) - k * y * mp.exp(-f)), [(1.0009765625, 0, 1e6)]),
    ('betaLogit', lambda y, f, k: stats.beta.logpdf(y, k * expit(f), k * expit(-f)), [(0.25, 0.5, 4), (1e-9, -2, 0.5), (0.75, -3, 50)]),
    ('betaLogit', exact(beta), [(0.50048828125, 0, 1e6), (0.5, -30, 3)]),
    ('weibullLog', weibull, [(1.5, 0.25, 2, 0), (1.5, 0.25, 2, 1), (1e-10, 1, 0.5, 0), (30, 0, 3, 1)]),
    ('categoricalLogit', lambda y, f: special.log_softmax(f)[int(y)], [(0, [1, 2, 0.5]), (2, [300, 0, -300]), (1, [0, 0, 0])]),
    ('orderedLogistic', ordered, [(y, f, CUTS) for y in range(4) for f in (0.5, -60, 60)]),
]

PRIORS = [
    ('normal', [1, 2], stats.norm(1, 2)), ('studentT', [3, 1, 2], stats.t(3, 1, 2)), ('cauchy', [1, 2], stats.cauchy(1, 2)),
    ('halfNormal', [2], stats.halfnorm(0, 2)), ('halfCauchy', [2], stats.halfcauchy(0, 2)),
    ('logNormal', [1, 2], stats.lognorm(2, scale=exp(1))), ('gamma', [3, 2], stats.gamma(3, scale=0.5)),
    ('inverseGamma', [3, 2], stats.invgamma(3, scale=2)), ('exponential', [2], stats.expon(0, 0.5)),
    ('beta', [3, 0.5], stats.beta(3, 0.5)), ('uniform', [-1, 3], stats.uniform(-1, 4)),
]
AT = [0.001, 0.3, 0.97]

SPECIAL = {
    'lgamma': (lg, [1e-6, 0.5, 1, 2.5, 13.5, 14.5, 1e4]),
    'digamma': (mp.digamma, [2 ** -10, 0.5, 3, 7.5, 14.5, 1e6]),
    'logNormalCdf': (lambda x: mp.log(mp.ncdf(x)), [-1000, -45, -2.625, -2.375, -1.625, -1.375, 0, 1.375, 1.625, 2.625, 6]),
    'exprel': (lambda x: mp.expm1(x) / x, [-40, -2.125, -1.875, -2 ** -30, 2 ** -10, 1.875, 2.125, 30]),
    'log1mExp': (lambda x: mp.log(-mp.expm1(x)), [-40, -1, -0.5, -2 ** -20]),
}


def single(value): return np.float32(value).astype(float).tolist()


table = {
    'likelihoods': [[name, [single(a) for a in args], float(f(*map(single, args)))] for name, f, cases in LIKELIHOODS for args in cases],
    'priors': [[name, args, AT, law.logpdf(AT).tolist()] for name, args, law in PRIORS]
    + [['halfStudentT', [3, 2], AT, (np.log(2) + stats.t.logpdf(AT, 3, 0, 2)).tolist()]],
    'special': [[name, single(x), [float(mp.diff(f, mp.mpf(single(x)), order)) for order in range(4)]]
                for name, (f, xs) in SPECIAL.items() for x in xs],
}
with open('test/support/densities.json', 'w') as file:
    json.dump(table, file, allow_nan=False)
