/** Whole analyses with `ns` and `cut`, against R's lm and emmeans. */
import { spawnSync } from 'node:child_process';
import { anova, coefficients, marginalMeans, predict } from '../../src/index.js';
import { fitted, noise } from '../support/formulas.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const N = 90;
const uniform = uniformStream(4);
const x = range(N).map(() => uniform(0, 10));
const age = range(N).map(() => Math.round(uniform(18, 80)));
const f = range(N).map((i) => 'abc'[i % 3]);
const y = noise(N, 5).map((e, i) => Math.sin(x[i]) + age[i] / 40 + (i % 3) + 0.3 * e);
const DATA = { x, age, f, y };

function inR(code) {
  const script = `library(splines); d <- as.data.frame(jsonlite::fromJSON(file("stdin")))
    cat(jsonlite::toJSON({ ${code} }, digits = NA))`;
  const { stdout, stderr, status } = spawnSync('Rscript', ['-e', script], {
    input: JSON.stringify(DATA),
    encoding: 'utf8',
  });
  expect([status, status === 0 ? '' : stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

test.each([
  'cut(age, 4)',
  'cut(age, 7, right = FALSE)',
  'cut(age, quantile(age, 0:5/5), include.lowest = TRUE)',
  'cut(age, c(0, 10, 40, 60, Inf))',
])('ns(x, 5) + f + %s', async (intervals) => {
  const formula = `y ~ ns(x, 5) + f + ${intervals}`;
  // emmeans is given the intervals as a column, so that they count equally.
  const peer = inR(`m <- lm(${formula}, d); d$band <- droplevels(with(d, ${intervals}))
    same <- lm(y ~ ns(x, 5) + f + band, d); means <- function(of) summary(emmeans::emmeans(same, of))
    list(names = names(coef(m)), beta = unname(coef(m)), F = drop1(m, test = "F")$F[-1], byF = means("f"), byBand = means("band"),
      fitted = unname(fitted(m)[1:2]))`);
  const { model, best } = await fitted({ formula, data: DATA, reml: true });
  const rows = await coefficients(model, best);
  expect(rows.map(({ name }) => name)).toEqual(peer.names);
  expectClose(
    rows.map(({ estimate }) => estimate),
    peer.beta,
    1e-6,
  );
  expectClose(
    (await anova(model, best)).map(({ statistic }) => statistic),
    peer.F,
    1e-3,
  );
  for (const [of, expected] of [
    ['f', peer.byF],
    [intervals, peer.byBand],
  ]) {
    const { means } = await marginalMeans(model, best, { of });
    expectClose(
      means.map(({ estimate, standardError }) => [estimate, standardError]),
      expected.map(({ emmean, SE }) => [emmean, SE]),
      1e-4,
    );
  }
  const { means } = await marginalMeans(model, best, { of: 'age' });
  expect(means.map((row) => row.age)).toEqual(peer.byBand.map(({ band }) => band));
  // Two rows would have other knots and breaks of their own.
  const at = { x: x.slice(0, 2), age: age.slice(0, 2), f: f.slice(0, 2) };
  expectClose((await predict(model, best, { at })).mean, peer.fitted, 1e-6);
});

test('weights leave the knots where R has them, and dropped rows do not count', async () => {
  const formula = 'y ~ ns(x, 4) + cut(age, 3)';
  const peer = inR(
    `d$w <- 1 + (seq_len(${N}) - 1) %% 4; unname(coef(lm(${formula}, d[-(1:5), ], weights = w)))`,
  );
  const data = {
    ...DATA,
    w: range(N).map((i) => 1 + (i % 4)),
    x: x.map((value, i) => (i < 5 ? null : value)),
  };
  const { model, best } = await fitted({ formula, data, weights: 'w', dropMissing: true });
  expectClose(
    (await coefficients(model, best)).map(({ estimate }) => estimate),
    peer,
    1e-4,
  );
  expect(best.notes.map(({ code }) => code)).toContain('summary-of-kept-rows');
});
