import { parseHTML } from 'linkedom';
import { existsSync, readdirSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import {
  COAL,
  command,
  drawLines,
  jsonOf,
  launch,
  MAIN,
  pathOf,
  read,
  SLEEP,
  start,
  write,
} from '../support/command.js';
import { longTest } from '../support/backend.js';
import { expectClose } from '../support/numbers.js';

const QUICK = '--warmup 100 --draws 100 --seed 5';

test('sample writes chains, a summary and a self-contained report, and check adds its verdict', async () => {
  const result = await jsonOf(`sample ${SLEEP} ${QUICK}`);
  expect(result).toMatchObject({
    status: 'complete',
    seed: 5,
    draws: [100, 100, 100, 100],
    levels: { subject: expect.arrayContaining(['Señor A']) },
  });
  expect(readdirSync(pathOf('results')).join(' ')).toBe(
    'chain-1.csv chain-2.csv chain-3.csv chain-4.csv report.html summary.csv',
  );
  expect(read('results/summary.csv')).toContain(`\ntau,${result.summary.tau.mean},`);
  const { document } = parseHTML(read('results/report.html'));
  // The effects, two plots of the fit and three of the residuals, and then the traces and densities.
  expect(document.querySelectorAll('svg').length).toBe(1 + 5 + 2 * 4);
  expect(document.querySelectorAll('script, link, img, [src], [href]').length).toBe(0);

  expect(await jsonOf(`check ${SLEEP}`)).toMatchObject({ verdict: 'good' });
  expect(parseHTML(read('results/check.html')).document.querySelector('.good').textContent).toMatch(
    /approximation is good/,
  );
});

longTest(
  'chains run as separate jobs, on threads or together give the same draws, and summary merges them',
  async () => {
    const [together] = await Promise.all([
      jsonOf(`sample ${SLEEP} ${QUICK} --chains 3 --threads 1 --out one`),
      jsonOf(`sample ${SLEEP} ${QUICK} --chains 3 --threads 2 --out two`),
      ...[1, 2, 3].map((id) => jsonOf(`sample ${SLEEP} ${QUICK} --chain-id ${id} --out jobs`)),
    ]);
    for (const folder of ['two', 'jobs'])
      expect(drawLines(`${folder}/chain-3.csv`)).toEqual(drawLines('one/chain-3.csv'));
    expect((await jsonOf('summary jobs --out jobs')).summary).toEqual(together.summary);
    expect(read('jobs/summary.csv')).toBe(read('one/summary.csv'));
    expect(await command('summary jobs one/chain-1.csv')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/repeats chain 1/),
    });
  },
);

longTest('a Gaussian process needs no file, and predicts from an optimum or from draws', async () => {
  write('new.csv', 'year\n1870\n1940\n');
  const [optimum] = await Promise.all([
    jsonOf(`optimize ${COAL} --out best`),
    jsonOf(`pathfinder ${COAL} --draws 100 --seed 1 --out quick`),
  ]);
  expect(optimum.status).toBe('converged');
  for (const from of ['best', 'quick']) {
    // About three disasters a year before 1890, and one after.
    expectClose(
      (await jsonOf(`predict ${COAL} --from ${from} --at new.csv`)).mean,
      [Math.log(3.5), Math.log(1.2)],
      0.25,
    );
  }
  expect(await command(`predict ${COAL} --kernel matern12 --from best`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/another model or other data/),
  });
});

longTest(
  "a plain spec takes its data from the file, as CSV or as Stan's JSON, and new labels keep the old codes",
  async () => {
    write(
      'plain.mjs',
      `
    import { covariances, likelihoods, priors } from ${JSON.stringify(MAIN.replace('cli/main', 'index'))};
    export default {
      hyper: { tau: priors.halfNormal(5) },
      covariance: (h, a, b) => covariances.sameGroup(a.site, b.site, h.tau),
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta, 0.1),
    };`,
    );
    write('data.csv', 'site,y,remark\nb,2,\na,-3,12%\nb,2.2,NA\n');
    write('data.json', '{ "site": [1, 0, 1], "y": [2, -3, 2.2], "unused": [[1], [NaN, "x"]] }');
    write('new.csv', 'site,y\nb,\nc,\n');
    const [csv, json] = await Promise.all(
      ['csv', 'json'].map((kind) =>
        jsonOf(`advi plain.mjs --data data.${kind} --seed 1 --draws 50 --out ${kind}`),
      ),
    );
    expect(csv.summary).toEqual(json.summary);
    expectClose(
      (await jsonOf('predict plain.mjs --data data.csv --from csv --at new.csv')).mean,
      [2.1, 0],
      0.01,
    );
  },
);

test('names from the data stay text', async () => {
  const name = '=cmd|"</td><script>x</script>,\u001b[2J';
  write(
    'odd.mjs',
    `export default (data, { tf, priors, likelihoods }) => ({
    hyper: { [${JSON.stringify(name)}]: priors.normal(0, 1) },
    covariance: () => tf.ones([2]),
    logLikelihood: (theta, h, d) => likelihoods.normal(0, theta.gather(d.label).add(Object.values(h)[0]), 1),
  });`,
  );
  write('odd.csv', 'label\n<img src=x>\n"<b>\u001b[2J"\n');
  const { code, stdout, stderr } = await command(`sample odd.mjs --data odd.csv ${QUICK} --chains 1`);
  expect([code, (stdout + stderr).includes('\u001b')]).toEqual([0, false]);
  const { document } = parseHTML(read('results/report.html'));
  expect(document.querySelectorAll('script, img, b').length).toBe(0);
  expect(document.querySelector('td').textContent).toBe(name);
  expect(read('results/summary.csv')).toContain('\n"\'=cmd|""</td>');
  expect(read('results/chain-1.csv')).toMatch(/energy__,\w+\n/);
  expect(Object.keys((await jsonOf('summary results')).summary)).toEqual([name]);
});

longTest.each([
  ['SIGINT', 130],
  ['SIGKILL', null],
])('%s leaves readable files', async (signal, exitCode) => {
  const { child, ended } = launch(`sample ${SLEEP} --warmup 20 --draws 10000000 --chains 2 --threads 2`);
  const hasDraws = (file) => existsSync(pathOf(file)) && drawLines(file).length > 20;
  while (!hasDraws('results/chain-1.csv') || !hasDraws('results/chain-2.csv')) await delay(50);
  child.kill(signal);
  const { code, stdout } = await ended;
  expect(code).toBe(exitCode);
  const count = drawLines('results/chain-1.csv').length + drawLines('results/chain-2.csv').length;
  if (signal === 'SIGINT')
    expect(stdout.match(/\d+ of (its )?\d+ draws/g)).toEqual([`${count} of 20000000 draws`]);
  expect(existsSync(pathOf('results/report.html'))).toBe(signal === 'SIGINT');
  write('results/chain-1.csv', `${read('results/chain-1.csv')}-325.1,0.9`);
  const { draws, warnings } = await jsonOf('summary results');
  expect(draws[0]).toBe(drawLines('results/chain-1.csv').length - 1);
  expect(warnings.join()).toMatch(/of its 10000000 draws/);
});

longTest('earlier results are replaced only with --force, and only by a model that builds', async () => {
  await jsonOf(`sample ${SLEEP} ${QUICK} --chains 2 --threads 1`);
  write('results/notes.txt', 'mine');
  const before = read('results/chain-2.csv');
  expect(await command(`optimize ${SLEEP}`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/--force/),
  });
  expect((await command('optimize model.mjs --data coal.csv --force')).code).toBe(2);
  expect(read('results/chain-2.csv')).toBe(before);
  await jsonOf(`optimize ${SLEEP} --force`);
  expect(readdirSync(pathOf('results')).join(' ')).toBe('notes.txt optimum.json report.html summary.csv');
});

longTest('a model file may have fields', async () => {
  write(
    'fields.mjs',
    `export default (data, { fields, likelihoods }) => ({
      hyper: { level: {}, sd: { lower: 0 }, phi: { lower: -1, upper: 1 } },
      latent: (h, d) => ({ rate: fields.ar1(d.disasters.size, h.sd, h.phi) }),
      logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.disasters, theta.rate.add(h.level)),
    });`,
  );
  const line = 'optimize fields.mjs --data coal.csv';
  const sparse = await jsonOf(line);
  const dense = await jsonOf(`${line} --solver lu --force`);
  expect(sparse.logMarginal).toBeCloseTo(dense.logMarginal, 6);
  expect(read('results/report.html')).toMatch(/phi/);
});

longTest('running out of room is an error', async () => {
  // A limit on file size fails a write part-way, as a full disk does.
  const line = `trap '' XFSZ; ulimit -f 8; exec "${process.execPath}" "${MAIN}" sample ${SLEEP} ${QUICK} --threads 2`;
  expect(await start('sh', ['-c', line]).ended).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(/Cannot write results.chain-\d/),
  });
});

const onLinux = process.platform === 'linux' ? longTest : test.skip;

onLinux('under a limit on the address space, it uses fewer threads or names the limit', async () => {
  const under = (gigabytes, flags = '') => {
    const line = `"${process.execPath}" ${flags} "${MAIN}" sample ${COAL} --warmup 30 --draws 30 --seed 1 --threads 4`;
    return start('sh', ['-c', `ulimit -v ${gigabytes * 2 ** 20}; exec ${line} --out ${gigabytes}${flags}`])
      .ended;
  };
  const [tight, flagged, ...roomy] = await Promise.all([
    under(4),
    under(4, '--disable-wasm-trap-handler'),
    under(14),
    under(26),
  ]);
  expect(tight).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/4.0 GB \(ulimit -v\).*--disable-wasm-trap-handler/),
  });
  expect([flagged, ...roomy].map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(drawLines('14/chain-4.csv')).toEqual(drawLines('26/chain-4.csv'));
});

longTest('a failed fit has its own exit code', async () => {
  write(
    'bad.mjs',
    'export default (_, { tf }) => ({ hyper: { a: {} }, covariance: () => tf.tensor([-1]), logLikelihood: (theta) => theta.square().neg() });',
  );
  const results = await Promise.all(
    ['sample', 'optimize'].map((name) => command(`${name} bad.mjs --out ${name}`)),
  );
  for (const result of results)
    expect(result).toMatchObject({ code: 1, stdout: expect.stringMatching(/negative variance/) });
});

longTest('bad input is named', async () => {
  write('gap.csv', 'year,disasters\n1851,4\n1852,\n');
  const cases = [
    ['sample model.mjs --data none.csv', /Cannot read none.csv/],
    ['sample --data gap.csv --x year --y disasters', /gap.csv, row 3, column "disasters": the cell is empty/],
    [`sample ${SLEEP} --chains 0`, /--chains.*whole number from 1 to 1024/],
    [`sample ${SLEEP} --chain-id 2`, /needs the --seed/],
    [`sample ${SLEEP} --kernel matern32`, /cannot go with a model file/],
    ['summary coal.csv', /not a chain that tfjs-laplace wrote/],
  ];
  for (const [line, message] of cases)
    expect(await command(line)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(existsSync(pathOf('results'))).toBe(false);
  expect(await command('sample --help')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/--chain-id.*Exit codes/s),
  });
});

test('files of format 1 still open', async () => {
  expect(await jsonOf('summary format-1/draws')).toMatchObject({
    draws: [8],
    seed: 5,
    summary: { 'beta[1]': { mean: expect.any(Number) } },
  });
  for (const from of ['draws', 'optimum'])
    expect((await jsonOf(`predict ${SLEEP} --from format-1/${from}`)).mean.length).toBe(6);
});
