import { jsonOf, MATRIX_MODEL, read, SLEEP, start, write } from '../support/command.js';
import { expectClose } from '../support/numbers.js';

const SCRIPT = `
  fit <- rstan::read_stan_csv(Sys.glob("results/chain-*.csv"))
  table <- posterior::summarise_draws(posterior::as_draws(as.array(fit)), "mean", "ess_bulk", "rhat")
  cat(sprintf("%s %.15g %.15g %.15g", table$variable, table$mean, table$ess_bulk, table$rhat), sep = "\\n")`;

test('rstan reads the chains, failed solves included, and posterior agrees with the summary', async () => {
  write('model.mjs', read('model.mjs').replace('h.tau)', 'h.tau).mul(h.tau.sub(45).sign())'));
  const { summary, solverFailures } = await jsonOf(`sample ${SLEEP} --warmup 100 --draws 100 --seed 5`);
  expect(solverFailures).toBeGreaterThan(0);
  const { code, stdout, stderr } = await start('Rscript', ['-e', SCRIPT]).ended;
  expect([code, /warning/i.test(stderr)]).toEqual([0, false]);
  const rows = stdout
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
  expect(rows.map(([name]) => name)).toEqual(['beta[1]', 'beta[2]', 'tau', 'sigma', 'lp__']);
  const ours = Object.values(summary).map(({ mean, essBulk, rhat }) => [mean, essBulk, rhat]);
  expectClose(
    rows.slice(0, 4).map((row) => row.slice(1).map(Number)),
    ours,
    1e-9,
  );
});

test('a correlation matrix and a partly fixed vector reach rstan whole, and the summary leaves out what is fixed', async () => {
  write(
    'model.mjs',
    `export default (_, { tf, priors }) => ({
      hyper: { R: priors.lkj(2, 2), b: { prior: priors.normal(0, 1), fixed: [7, null] } },
      covariance: () => tf.ones([1]),
      logLikelihood: (theta) => theta.square().neg(),
    });`,
  );
  const { summary } = await jsonOf('sample model.mjs --warmup 30 --draws 30 --chains 1 --seed 5');
  expect(Object.keys(summary)).toEqual(['R[0][1]', 'R[1][0]', 'b[1]']);
  expect((await jsonOf('predict model.mjs')).mean).toEqual([0]);
  const script =
    'x <- rstan::extract(rstan::read_stan_csv("results/chain-1.csv")); cat(format(c(colMeans(x$R), colMeans(x$b)), digits = 15))';
  const { stdout } = await start('Rscript', ['-e', script]).ended;
  const r = summary['R[1][0]'].mean;
  expectClose(stdout.trim().split(/\s+/).map(Number), [1, r, r, 1, 7, summary['b[1]'].mean], 1e-9);
});

test("rstan reads integrate's draws, whose means are near those of its weights", async () => {
  const { summary } = await jsonOf(`integrate ${SLEEP} --seed 5`);
  const script =
    'x <- as.matrix(rstan::read_stan_csv("results/chain-1.csv")); cat(nrow(x), colMeans(x)[1:4])';
  const [count, ...means] = (await start('Rscript', ['-e', script]).ended).stdout.split(' ').map(Number);
  expect(count).toBe(1000);
  Object.values(summary).forEach(({ mean, sd }, i) =>
    expect(Math.abs(means[i] - mean)).toBeLessThan(sd / 10),
  );
});

test('rstan::extract gives a matrix as it was declared', async () => {
  write('matrix.mjs', MATRIX_MODEL);
  await jsonOf('sample matrix.mjs --chains 1 --warmup 100 --draws 50 --seed 1');
  const script =
    'm <- rstan::extract(rstan::read_stan_csv("results/chain-1.csv"))$m; cat(round(t(apply(m, 2:3, mean))))';
  expect((await start('Rscript', ['-e', script]).ended).stdout).toBe('11 12 13 21 22 23');
});
