/** The commands that finish an analysis. */
import { anova, marginalMeans } from '../../src/index.js';
import { toCsv } from '../../src/io/csv.js';
import { readTable } from '../../src/io/index.js';
import { command, jsonOf, read, write } from '../support/command.js';
import { fitted } from '../support/formulas.js';
import { expectClose } from '../support/numbers.js';
import { expectRows, PEERS } from '../support/peers.js';

const { data, studies } = PEERS;

const csvOf = (columns) => {
  const all = Object.values(columns);
  return toCsv([Object.keys(columns), ...all[0].map((_, row) => all.map((cells) => cells[row]))]);
};

async function recordsIn(name) {
  const { columns } = await readTable(read(name));
  const [first] = Object.values(columns);
  return Array.from(first, (_, row) =>
    Object.fromEntries(Object.entries(columns).map(([key, cells]) => [key, cells[row]])),
  );
}

beforeEach(() => write('data.csv', csvOf(data)));

test('a fit goes on to its tests and means, which are those of the library', async () => {
  const formula = 'y ~ A * x + C + (1 | g)';
  const fit = await command(`optimize --data data.csv --formula "${formula}" --reml`);
  expect(fit.stdout).toMatch(/Satterthwaite[^]* df +t +p\n/);
  expect(read('results/report.html')).toContain('Tests of the terms');
  const { model, best } = await fitted({ formula, data, reml: true });
  const estimates = await recordsIn('results/summary.csv');
  expectRows(estimates.slice(0, 8), best.printout.coefficients, 1e-6);
  const { estimate, standardError, lower, upper, pValue } = estimates.at(-1);
  expectClose(
    [lower, upper],
    [-1, 1].map((side) => estimate * Math.exp((side * 1.959964 * standardError) / estimate)),
    1e-6,
  );
  expect(pValue).toBeNull();

  expectRows(
    (await jsonOf('anova --type 2 --out results')).terms,
    await anova(model, best, { type: 2 }),
    1e-6,
  );
  expect(read('results/anova.csv')).toMatch(/^term,df,denominatorDf,statistic,pValue/);
  const line = 'means --of A --by x --at x=2,4 --contrasts rest=-1,1/2,1/2 --level 0.9 --out results';
  expect((await command(line)).stdout).toMatch(/5% +95%[^]*\nrest +4 /);
  const expected = await marginalMeans(model, best, {
    of: 'A',
    by: 'x',
    at: { x: [2, 4] },
    contrasts: { rest: [-1, 0.5, 0.5] },
    level: 0.9,
  });
  expectRows(await recordsIn('results/means.csv'), expected.means, 1e-6);
  expectRows(await recordsIn('results/contrasts.csv'), expected.contrasts, 1e-6);
  expect(read('results/means.html')).toContain('<svg');
  expect(await command(line)).toMatchObject({ code: 2, stderr: expect.stringContaining('--force') });
  for (const [flags, message] of [
    ['--of Z', /not among the columns/],
    ['--of A --at x', /written as in age = 40, 60/],
    ['--of A --contrasts a=1,b,0', /weight "b"/],
  ])
    expect(await command(`means ${flags}`)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    });
});

test('fits by quadrature are compared, and predict', async () => {
  const fit = (terms, flags) =>
    command(`optimize --data data.csv --formula "b ~ ${terms}" --likelihood bernoulli ${flags}`);
  expect((await fit('A + x + (1 | g)', '--quadrature 25 --out large')).stdout).toMatch(
    /25 nodes[^]*Odds ratios/,
  );
  await Promise.all([
    fit('x + (1 | g)', '--quadrature 25 --out middle'),
    fit('x', '--out small'),
    fit('1 + (1 | g)', '--out laplace'),
  ]);
  const { table } = await jsonOf('compare large small middle --out all');
  expect(table.map((row) => row.fit)).toEqual(['small', 'middle', 'large']);
  expectClose(table[2].logMarginal, PEERS.quadrature.logMarginal, 1e-6);
  expect(read('all/comparison.html')).toContain('small: b ~ x, bernoulli');
  expect(await command('compare large laplace')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--quadrature 25'),
  });
  expect(await command('compare large nowhere')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('nowhere holds no optimum.json'),
  });
  expect((await command('summary large')).stdout).toContain(
    'Log likelihood: ' + table[2].logMarginal.toFixed(4),
  );
  expect((await command('predict --from large')).code).toBe(0);
  expect(await fit('1 + (1 | g) + (1 | h)', '--quadrature 5')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('crossed'),
  });
});

test('a meta-analysis predicts a new study with no variance', async () => {
  write('studies.csv', csvOf(studies));
  write('new.csv', 'dose,study\n0.5,new\n');
  const { hyper } = await jsonOf(
    'optimize --data studies.csv --formula "effect ~ dose + (1 | study)" --variances variance --reml',
  );
  expectClose(hyper.sd_study, PEERS.meta[0].sd, 1e-5);
  expect((await jsonOf('predict --at new.csv')).response.sd[0]).toBeGreaterThan(hyper.sd_study);
});

test('a posterior under REML shows its coefficients, again in summary, and has means', async () => {
  const fit = await command(
    'integrate --data data.csv --formula "y ~ A + (x | g)" --reml --seed 1 --ess 200 --draws 200',
  );
  const again = await command('summary results');
  for (const { stdout } of [fit, again]) {
    expect(stdout.match(/^cor_/gm).length).toBe(1);
    expect(stdout).toMatch(/^Ab /m);
  }
  expect(read('results/summary.csv')).toMatch(/^Ab,/m);
  expect((await command('means --of A --contrasts pairs')).stdout).toContain('P(higher)');
  expect(await command('anova')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('not to a posterior'),
  });
});

test('many normal outcomes are tested by t', async () => {
  write('outcomes.csv', csvOf({ one: data.y, two: data.w }));
  const run = await command(
    'optimize --data data.csv --outcomes outcomes.csv --formula "value ~ C + (1 | g)"',
  );
  expect(run.stdout).toContain('Satterthwaite');
  const { df, pValue } = PEERS.cases.find(({ model }) => model.formula === 'y ~ C + (1 | g)').coefficients[1];
  expectRows(
    [(await recordsIn('results/summary.csv'))[1]],
    [{ outcome: 'one', name: 'Cq', df, p: pValue }],
    1e-3,
  );
});
