/** What the command's files say of a model, and which results it keeps apart. */
import { symlinkSync } from 'node:fs';
import { longTest } from '../support/backend.js';
import { command, jsonOf, pathOf, read, write } from '../support/command.js';
import { SIX_GROUPS } from '../support/formulas.js';

const CSV = ['y,x,w', ...SIX_GROUPS.y.map((y, i) => `${y},${SIX_GROUPS.x[i]},${Number(i > 2)}`), ''].join(
  '\n',
);
const MODEL = '--data d.csv --formula "y ~ x" --weights w';

beforeEach(() => write('d.csv', CSV));

async function expectRefusal(line, reason) {
  const { code, stderr } = await command(line);
  expect([code, stderr]).toEqual([2, expect.stringMatching(reason)]);
}

longTest("an optimum's folder has the description, takes no chain, and keeps its estimate", async () => {
  const { description, notes } = await jsonOf(`optimize ${MODEL} --out fit`);
  expect(description.rows).toMatchObject({ fitted: 27, weightless: [0, 1, 2] });
  expect(JSON.parse(read('fit/optimum.json'))).toMatchObject({ description, notes });
  expect(read('fit/report.html')).toMatch(/Numbers: .*Left out 3 of 30 rows/);
  await Promise.all([
    expectRefusal(`sample ${MODEL} --chain-id 1 --seed 1 --out fit --force`, /holds the results of optimize/),
    expectRefusal(`predict ${MODEL} --from fit --out fit/optimum.json --force`, /is one of the inputs/),
  ]);
  const saved = JSON.parse(read('fit/optimum.json'));
  write('fit/optimum.json', JSON.stringify({ ...saved, logMarginal: saved.logMarginal + 1 }));
  await expectRefusal(`predict ${MODEL} --from fit`, /not the model that was fitted/);
});

longTest('chains that do not record the step of a series of dates are used with a warning', async () => {
  const days = SIX_GROUPS.y.map((y, i) => `${y},2021-03-${String(i + 1).padStart(2, '0')}`);
  write('days.csv', ['y,day', ...days, ''].join('\n'));
  const series = '--data days.csv --formula "y ~ ar1(day)"';
  await jsonOf(`pathfinder ${series} --draws 50 --seed 1 --out fit`);
  expect((await command(`predict ${series} --from fit`)).stderr).not.toMatch(/which step/);
  write('fit/chain-1.csv', read('fit/chain-1.csv').replace('"facts":', '"unread":'));
  expect(await command(`predict ${series} --from fit`)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/which step ar1\(day\) had/),
  });
});

test('not even --force replaces an input, by any path to it', async () => {
  write('summary.csv', CSV);
  symlinkSync(pathOf('.'), pathOf('here'));
  await expectRefusal(
    'optimize --data summary.csv --formula "y ~ x" --out here --force',
    /is one of the inputs/,
  );
  expect(read('summary.csv')).toBe(CSV);
});

longTest(
  'a chain file keeps what was fitted and its notes, and has a tree depth limit that its draws do not reach',
  async () => {
    const { notes } = await jsonOf(`integrate ${MODEL} --seed 1 --out fit`);
    expect(notes.map(({ code }) => code)).toContain('rows-weightless');
    expect(read('fit/chain-1.csv')).toMatch(/^# max_depth = 10$/m);
    const { stdout } = await command('summary fit');
    expect(stdout).toMatch(/Formula: y ~ x[^]*Priors: beta[^]*Note: Left out 3 of 30 rows/);
  },
);
