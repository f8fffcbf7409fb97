import { longTest } from '../support/backend.js';
import { command, jsonOf, read, write } from '../support/command.js';
import { expectClose } from '../support/numbers.js';

const MODEL = '--data sleep.csv --formula reaction~day+(1|subject)';

test('optimize prints, saves and reports under the names of the formula, and predict reads the result', async () => {
  const { code, stdout } = await command(`optimize ${MODEL} --reml`);
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/Fitted by REML.*Groups: subject 6.*Random effects.*\nday +\d/s),
  ]);
  expect(
    read('results/summary.csv')
      .split('\n')
      .map((line) => line.split(',')[0]),
  ).toEqual(['name', '(Intercept)', 'day', 'sd_(Intercept)|subject', 'sigma', '']);
  expect(read('results/report.html')).toMatch(
    /Formula: reaction ~ day \+ \(1 \| subject\).*<h2>Fixed effects.*<td>day/s,
  );
  const [intercept, slope] = JSON.parse(read('results/optimum.json')).coefficients;
  write('new.csv', 'day,subject\n12,=new\n');
  const predicted = await command(`predict ${MODEL} --reml --at new.csv`);
  const [header, row] = predicted.stdout.split('\n').map((line) => line.split(','));
  expect(header.join()).toBe(
    'index,mean,sd,lower,upper,response_mean,response_sd,response_lower,response_upper,subject,day',
  );
  expectClose(Number(row[1]), intercept.estimate + 12 * slope.estimate, 1e-9);
  expect([row[9], predicted.stderr]).toEqual([`"'=new"`, expect.stringMatching(/new group/)]);
  expect((await command(`predict ${MODEL}`)).stderr).toMatch(/another model/);
});

longTest(
  'draws carry the names too, in files that Stan can read, and check and summary take them',
  async () => {
    const { summary } = await jsonOf(`sample ${MODEL} --chains 2 --warmup 100 --draws 100 --seed 1`);
    expect(Object.keys(summary)).toEqual(['(Intercept)', 'day', 'sd_(Intercept)|subject', 'sigma']);
    expect(read('results/chain-1.csv')).toMatch(/energy__,Intercept,day,sd_Intercept_subject,sigma\n/);
    expect((await jsonOf('summary results')).summary).toEqual(summary);
    expect((await jsonOf(`check ${MODEL}`)).verdict).toBe('good');
    const { mean, observation } = await jsonOf(`predict ${MODEL} --scale observation --population`);
    expectClose([mean[0], observation.mean[0]], Array(2).fill(summary['(Intercept)'].mean), 0.01);
  },
);

longTest("the files of a formula's fit in format 1 still open", async () => {
  for (const folder of ['formula-optimum', 'formula-draws']) {
    const { mean } = await jsonOf(`predict ${MODEL} --from format-1/${folder}`);
    expectClose(mean[9], 385, 0.03);
  }
});

longTest("a file's ids stay apart, its gaps are counted, and its faults are told by row", async () => {
  const rows = [3, 5, 'NA', 4, 9, 8, 7, 12].map(
    (y, i) =>
      `${y};${String(i / 2).replace('.', ',')};2024010100000000${1 + (i >> 2)};${i % 2 ? 'TRUE' : 'FALSE'}`,
  );
  write('d.csv', ['y;X;Id;ok', ...rows].join('\n'));
  const line = 'optimize --data d.csv --formula y~x+ok+(1|id) --likelihood poisson';
  expect(await command(line)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/y \(1\).*d\.csv, row 4.*--drop-missing/),
  });
  expect((await command(`${line} --drop-missing`)).stdout).toMatch(
    /Observations: 7\. Groups: id 2.*okTRUE.*Dropped 1 of 8 rows/s,
  );
  expect((await command(`${line.replace('y~x', 'x~y')} --drop-missing`)).stderr).toMatch(
    /d\.csv, row 3: x must be a whole number/,
  );
  expect((await command('optimize --data d.csv --formula y~(x')).stderr).toMatch(
    /not closed\.\n {2}y~\(x\n {4}\^/,
  );
  expect((await command(`${line} --kernel matern32`)).stderr).toMatch(/--kernel cannot go with --formula/);
  expect((await command('optimize --data d.csv --reml')).stderr).toMatch(/--reml needs --formula/);
});

longTest('a graph comes from a file, and a model file may call regression on text columns', async () => {
  write('areas.csv', 'cases,area\n1,north\n9,south\n4,east\n30,west\n');
  write('edges.csv', 'a,b\nnorth,east\neast,south\nsouth,west\n');
  const map = await jsonOf(
    'optimize --data areas.csv --formula cases~bym2(area) --likelihood poisson --graph edges.csv --out map',
  );
  expect(map.hyper.sd_bym2_area).toBeGreaterThan(0.3);
  write(
    'own.mjs',
    "export default (data, { regression }) => regression({ formula: 'reaction ~ subject', data: { ...data } });",
  );
  expect((await jsonOf('optimize own.mjs --data sleep.csv')).coefficients.length).toBe(6);
  expect((await command('predict own.mjs --data sleep.csv --at sleep.csv')).stderr).toMatch(
    /data as they came/,
  );
});

longTest('a label that looks like a missing value is pointed out, and --text keeps it', async () => {
  const rows = [3, 5, 4, 9, 7, 8, 2, 1, 4].map((y, i) => `${y},${['high', 'N/A', 'low'][Math.floor(i / 3)]}`);
  write('d.csv', ['y,fluid', ...rows].join('\n'));
  const fit = 'optimize --data d.csv --formula y~fluid --force';
  const hint = expect.stringMatching(/In fluid, "N\/A" was read as a missing value.*--text/);
  expect(await command(fit)).toMatchObject({ code: 2, stderr: hint });
  expect(await command(`${fit} --drop-missing`)).toMatchObject({ code: 0, stderr: hint });
  const { coefficients } = await jsonOf(`${fit} --text fluid`);
  expectClose(
    coefficients.map(({ estimate }) => estimate),
    [8, -4, 7 / 3 - 8],
    1e-6,
  );
});

test('--log prints the decisions of the search, and keeps them with the results', async () => {
  const { stdout } = await command(`optimize ${MODEL} --log --out logged`);
  expect(stdout).toMatch(/^start +value +decision\n1 +-\d.*confirmed a maximum.*Fixed effects/s);
  expect(JSON.parse(read('logged/optimum.json')).log[0]).toMatchObject({ start: 1, code: 'initial' });
  expect(read('logged/report.html')).toContain('How the search went');
  expect((await command('predict --from logged')).code).toBe(0);
});

test("a formula reads Stan's JSON, and a file with a delimiter of its own, as it reads CSV", async () => {
  const data = { y: [1, 2, 4, 3, 7, 6], area: ['a', 'a', 'b', 'b', 'c', 'c'] };
  const linesWith = (mark) =>
    [`y${mark}area`, ...data.y.map((y, i) => `${y}${mark}${data.area[i]}`)].join('\n');
  write('data.csv', linesWith(','));
  write('data.txt', linesWith('#'));
  write('data.json', JSON.stringify(data));
  const fit = (flags) => jsonOf(`optimize --formula y~(1|area) --force --data ${flags}`);
  const { logMarginal } = await fit('data.csv');
  expect((await fit('data.json')).logMarginal).toBe(logMarginal);
  expect((await fit('data.txt --delimiter #')).logMarginal).toBe(logMarginal);
  expect((await command('optimize --formula y~1 --data data.txt --delimiter ##')).stderr).toMatch(
    /one character/,
  );
  write('data.json', JSON.stringify({ ...data, y: data.y.with(2, -4) }));
  const refused = await command(
    'optimize --formula y~(1|area) --likelihood poisson --data data.json --force',
  );
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringMatching(/data.json, at index 2/)]);
});
