/** People's own files, through the command. */
import { parseHTML } from 'linkedom';
import { longTest } from '../support/backend.js';
import { command, jsonOf, read, write } from '../support/command.js';
import { expectClose, range } from '../support/numbers.js';

const csv = (header, rows) => [header, ...rows.map((row) => row.join())].join('\n');
const rowsOf = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => line.split(','));
const textOf = (name) => parseHTML(read(name)).document.body.textContent;

const Y = [3.1, 2.4, 5.9, 6.3, 0.8, 1.5];
const grouped = (name, labels) =>
  csv(
    `${name},y`,
    Y.map((y, i) => [labels[i >> 1], y]),
  );

const modelBy = (index, size) => `export default (data, { covariances, likelihoods }) => ({
  hyper: { mean: {}, tau: { lower: 0 }, sigma: { lower: 0 } },
  covariance: (h) => covariances.independentEffects(${size}, h.tau),
  logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.gather(${index}).add(h.mean), h.sigma),
});`;

longTest.each([
  ['numbers with no toInt', [308, 309, 372], 'd.id', 'new Set(data.id).size'],
  ['numbers that would make 373 groups', [308, 309, 372], 'd.id.toInt()', 'Math.max(...data.id) + 1'],
  [
    'long ids',
    ['20240101000000001', '20240101000000002', '20240101000000003'],
    'd.id',
    'Math.max(...data.id) + 1',
  ],
  ['dates', ['2021-05-31', '2021-06-01', '2021-07-04'], 'd.id', 'Math.max(...data.id) + 1'],
])(
  '%s are three groups under their own labels, whatever the case of the header',
  async (_, labels, index, size) => {
    write('m.mjs', modelBy(index, size));
    write('d.csv', grouped('ID', labels));
    // In a balanced design these are the analysis of variance's.
    expectClose((await jsonOf('optimize m.mjs --data d.csv')).hyper.sigma, Math.sqrt(0.57 / 3), 1e-5);
    const [header, ...rows] = rowsOf((await command('predict m.mjs --data d.csv')).stdout);
    expect([header, rows.map((row) => row.at(-1))]).toEqual([
      ['index', 'mean', 'sd', 'lower', 'upper', 'id'],
      labels.map(String),
    ]);
    expect(textOf('results/report.html')).toMatch(/Likelihood: normal.*Effects by id/s);
  },
);

longTest(
  "a linear predictor's groups keep their labels in a model file's results, which also have its notes",
  async () => {
    write('d.csv', grouped('patient', ['Ann', 'Bo', 'Cy']));
    write(
      'm.mjs',
      `export default (data, { linearPredictor, likelihoods }) => {
      const level = linearPredictor({ formula: '~ I(0 * y) + (1 | patient)', data });
      return {
        hyper: { ...level.hyper, sigma: { lower: 0 } },
        latent: level.latent,
        logLikelihood: (theta, h, d) => likelihoods.normal(d.y, level.value(theta, h), h.sigma),
      };
    };`,
    );
    expect((await jsonOf('optimize m.mjs --data d.csv')).message).toMatch(/Dropped I\(0 \* y\)/);
    expect(textOf('results/report.html')).toMatch(/Dropped.*Effects by patient(?=.*Ann)(?=.*Bo)(?=.*Cy)/s);
    const rows = rowsOf((await command('predict m.mjs --data d.csv')).stdout);
    expect(rows.map((row) => row.at(-1))).toEqual(['patient', 'Ann', 'Bo', 'Cy']);
    await jsonOf('check m.mjs --data d.csv --from results');
    expect(textOf('results/check.html')).toMatch(/approximation is exact/);
    expect(textOf('results/check.html')).not.toMatch(/Pareto k.*-Infinity/s);
  },
);

longTest('indices whose gaps matter, or that the model shifts itself, stay as they are', async () => {
  write('d.csv', grouped('id', [1, 2, 5]));
  write('shifted.mjs', modelBy('d.id.sub(1).toInt()', 5));
  write(
    'series.mjs',
    `export default (data, { fields, likelihoods }) => ({
      hyper: { sigma: { lower: 0 } },
      latent: () => ({ level: fields.ar1(6, 3, 0.8) }),
      logLikelihood: ({ level }, h, d) => likelihoods.normal(d.y, level.gather(d.id), h.sigma),
    });`,
  );
  for (const [file, size] of [
    ['shifted.mjs', 5],
    ['series.mjs', 6],
  ]) {
    expect((await jsonOf(`optimize ${file} --data d.csv --force`)).levels).toEqual({});
    expect((await jsonOf(`predict ${file} --data d.csv`)).mean.length).toBe(size);
  }
});

longTest(
  'a column is not recoded if it is a quantity too, and rows are not dropped for a column that is only copied',
  async () => {
    write('d.csv', grouped('id', [2001, 2002, 2005]));
    write('m.mjs', modelBy('d.id', 3).replace('add(h.mean)', 'add(h.mean.mul(d.id))'));
    expect((await command('optimize m.mjs --data d.csv')).stderr).toMatch(
      /both as a quantity and as an index/,
    );
    write('d.csv', 'id,y,unused\na,1,\na,2,5\nb,,\nb,7,\nb,9,\n');
    write('copied.mjs', modelBy('d.id', 2).replace('hyper:', 'data: { ...data }, hyper:'));
    expect((await command('optimize copied.mjs --data d.csv --drop-missing')).stderr).toMatch(
      /Dropped 1 of 5 rows/,
    );
  },
);

longTest('a saved fit of a model that indexes by months or by numbers still opens', async () => {
  for (const [name, first] of [
    ['months', 'Apr-21'],
    ['numbers', '308'],
  ]) {
    const folder = `format-1/${name}`;
    const { inputs } = await jsonOf(`predict ${folder}/model.mjs --data ${folder}/data.csv --from ${folder}`);
    expect([inputs.id.length, inputs.id[0]]).toEqual([3, first]);
  }
});

longTest('months are fitted as time by a model file, as they are by --x', async () => {
  const months = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug'];
  write(
    'named.csv',
    csv(
      'when,y',
      months.map((month, i) => [`${month}-21`, Math.sin(i / 2) + (i % 2) / 9]),
    ),
  );
  write(
    'days.csv',
    csv(
      'when,y',
      months.map((_, i) => [Date.UTC(2021, i) / 86_400_000, Math.sin(i / 2) + (i % 2) / 9]),
    ),
  );
  write(
    'm.mjs',
    `export default (data, { covariances, likelihoods }) => ({
      hyper: { sigma: { lower: 0 } },
      covariance: (h, a, b) => covariances.matern52(a.when, b.when, 1, 120),
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta, h.sigma),
    });`,
  );
  const [named, days] = await Promise.all(
    ['named', 'days'].map((name) => jsonOf(`optimize m.mjs --data ${name}.csv --out ${name}`)),
  );
  expect(named.logMarginal).toBe(days.logMarginal);
  expect(textOf('named/report.html')).toMatch(
    /Covariance: matern52.*Mar.*latent function|latent function.*Mar/s,
  );
});

longTest('a workbook with dates and a gap goes from a count of the gaps to predictions by date', async () => {
  const model = '--data visits.xlsx --x day --y visits --likelihood poisson';
  expect((await command(`optimize ${model}`)).stderr).toMatch(/row 8.*visits \(1\).*--drop-missing/);
  expect((await command(`optimize ${model} --drop-missing`)).stderr).toMatch(/Dropped 1 of 8 rows/);
  write('new.csv', 'day\n1 June 2021\n');
  const [header, row] = rowsOf((await command(`predict ${model} --drop-missing --at new.csv`)).stdout);
  expect([header.join(), row.at(-1)]).toEqual([
    'index,mean,sd,lower,upper,response_mean,response_sd,response_lower,response_upper,day',
    '2021-06-01',
  ]);
  expectClose(Number(row[5]), Math.exp(row[1]), 1e-12);
  write('years.csv', 'day\n2021\n');
  expect((await command(`predict ${model} --drop-missing --at years.csv`)).stderr).toMatch(
    /dates in the data but not in the new rows/,
  );
});

longTest("a value outside the likelihood's support is told by file, row and column", async () => {
  write('d.csv', 'x,count\n1,2\n2,-1.3\n3,4\n');
  write('m.mjs', modelBy('d.x', 3).replace('normal(d.y', 'poissonLog(d.count').replace(', h.sigma)', ')'));
  for (const model of ['--x x --y count --likelihood poisson', 'm.mjs'])
    expect((await command(`optimize ${model} --data d.csv`)).stderr).toMatch(
      /d.csv, row 3, column "count": -1.3 must be a whole.*"normal" would/,
    );
});

longTest('the report predicts across a gap, and explains the model and its hyperparameters', async () => {
  const rows = range(40).map((i) => [
    i < 20 ? i : i + 60,
    (i * 7) % 11,
    Math.sin(i / 3) + ((i * 5) % 7) / 20,
  ]);
  write(
    'd.csv',
    csv(
      'east,north,y,sick',
      rows.map((row) => [...row, row[2] > 0 ? 'yes' : 'no']),
    ),
  );
  await Promise.all([
    jsonOf('integrate --data d.csv --x east --y y --seed 1 --out one'),
    jsonOf('optimize --data d.csv --x east,north --y sick --likelihood bernoulli --out two'),
  ]);
  const band = parseHTML(read('one/report.html'))
    .document.querySelector('.wide [aria-label=area] path')
    .getAttribute('d');
  const heights = band.match(/,[-\d.]+/g).map((y) => Number(y.slice(1)));
  const widthAt = (i) => Math.abs(heights[i] - heights.at(-1 - i));
  expect(widthAt(100)).toBeGreaterThan(4 * widthAt(20));
  expect(textOf('two/report.html')).toMatch(
    /Kernel: matern52.*chance that sick is yes.*rho\[1\] \(north\).*Length scale.*logNormal\(.*sd of the prediction.*Residuals/s,
  );
  expect((await jsonOf('check --data d.csv --x east --y y --from one')).verdict).toBe('good');
  expect(textOf('one/check.html')).toMatch(/approximation is exact/);
  expect(textOf('one/check.html')).not.toMatch(/index of theta|shift in sds/);
});

longTest('what was chosen in a workbook reaches the terminal, the JSON and the report', async () => {
  const { stdout, stderr } = await command(
    'optimize --data workbooks/hidden-sheet.xlsx --formula y~x --json',
  );
  const { hyper, notes } = JSON.parse(stdout);
  expect(hyper.beta[1]).toBeCloseTo(1.93, 2);
  expect(notes).toContainEqual(
    expect.objectContaining({ code: 'sheet-chosen', remedies: [{ option: 'sheet' }] }),
  );
  for (const text of [stderr, textOf('results/report.html')])
    expect(text).toMatch(/"Data" was read. Pass --sheet/);
  const refusal = await command(
    'optimize --data workbooks/error-cell.xlsx --formula y~x --drop-missing --out other',
  );
  expect(refusal).toMatchObject({ code: 2, stderr: expect.stringMatching(/C7 holds the error #DIV\/0!/) });
});

longTest('predictions have distinct column names, and never replace an input', async () => {
  const data = csv(
    'mean,input_mean,y',
    Y.map((y, i) => [i, i % 2, y]),
  );
  write('d.csv', data);
  const model = '--data d.csv --formula y~mean+input_mean';
  await jsonOf(`optimize ${model}`);
  const [header, , row] = rowsOf((await command(`predict ${model}`)).stdout);
  expect(new Set(header).size).toBe(header.length);
  expect([header.slice(-2), row.slice(-2)]).toEqual([
    ['input_input_mean', 'input_mean'],
    ['1', '1'],
  ]);
  expect(await command(`predict ${model} --out ./d.csv --force`)).toMatchObject({ code: 2 });
  expect(read('d.csv')).toBe(data);
});

longTest('flags that apply to the data alone are not offered for a graph or for new rows', async () => {
  write('d.csv', grouped('area', ['a', 'b', 'c']));
  write('graph.csv', 'from,to\na,b\nb,c,d\n');
  const { stderr } = await command('optimize --data d.csv --formula y~bym2(area) --graph graph.csv');
  expect(stderr).toMatch(/graph.csv, row 3: there are 3 cells.*needs quotes.\n$/);
  const model = '--data workbooks/chart-tab.xlsx --formula y~x';
  await jsonOf(`optimize ${model}`);
  const { notes } = await jsonOf(`predict ${model} --at workbooks/hidden-sheet.xlsx`);
  expect(notes).toContainEqual(expect.objectContaining({ code: 'sheet-chosen', remedies: [] }));
});
