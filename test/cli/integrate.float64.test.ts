/** The command's `integrate` and pooled chains, whose files hold more than their draws. */
import { parseHTML } from 'linkedom';
import { readdirSync } from 'node:fs';
import { longTest } from '../support/backend.js';
import { command, drawLines, jsonOf, pathOf, read, SLEEP, write } from '../support/command.js';

longTest(
  'integrate writes files that keep what its weights showed, for summary, predict and check',
  async () => {
    const result = await jsonOf(`integrate ${SLEEP} --draws 200 --seed 5`);
    expect(result).toMatchObject({ method: 'integrate', status: 'complete', draws: [200], warnings: [] });
    expect(result.summary.tau.essBulk).toBeGreaterThan(500);
    expect(readdirSync(pathOf('results')).join(' ')).toBe('chain-1.csv report.html summary.csv');
    expect(drawLines('results/chain-1.csv').length).toBe(200);
    const { document } = parseHTML(read('results/report.html'));
    expect(document.querySelectorAll('svg').length).toBe(1 + 5 + 4);
    expect(document.body.textContent).toContain(`log evidence is ${result.logEvidence.estimate.toFixed(3)}`);

    const [again, { mean }, { verdict }] = await Promise.all(
      ['summary results', `predict ${SLEEP}`, `check ${SLEEP}`].map(jsonOf),
    );
    const { summary, approximation, logEvidence } = result;
    expect(again).toMatchObject({ summary, approximation, logEvidence });
    expect([mean.length, verdict]).toEqual([6, 'good']);
  },
);

longTest('a run that failed exits with 1, and nothing is built on its files', async () => {
  const run = await command(`integrate ${SLEEP} --max-evaluations 64 --seed 5`);
  expect(run).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/sampling failed.*Use the sample command/s),
  });
  const [summary, predict] = await Promise.all(['summary results', `predict ${SLEEP}`].map(command));
  expect(summary).toMatchObject({ code: 1, stdout: expect.stringMatching(/sampling failed/) });
  expect(predict).toMatchObject({ code: 2, stderr: expect.stringMatching(/holds a fit that failed/) });
});

longTest('pooled chains get a nested R-hat, but only all together', async () => {
  const result = await jsonOf(`sample ${SLEEP} --adapt pooled --chains 16 --warmup 60 --draws 20 --seed 5`);
  expect([result.superchains, result.draws]).toEqual([4, Array(16).fill(20)]);
  expect(await jsonOf('summary results')).toMatchObject({ superchains: 4, summary: result.summary });
  expect(await jsonOf('summary results/chain-1.csv results/chain-5.csv')).not.toHaveProperty('superchains');
  expect(await command(`sample ${SLEEP} --adapt pooled --chain-id 2 --seed 5 --out more`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/cannot go with --chain-id/),
  });
});

test('files of format 1 from both still open', async () => {
  const [weighted, pooled] = await Promise.all(
    ['integrate', 'pooled'].map((folder) => jsonOf(`summary format-1/${folder}`)),
  );
  expect(weighted).toMatchObject({ draws: [8], status: 'complete' });
  expect(weighted.summary.tau.essBulk).toBeGreaterThan(500);
  expect(pooled).toMatchObject({ draws: [4, 4, 4, 4], superchains: 2 });
});

longTest('a header that has lost part of its record is named', async () => {
  const file = 'format-1/integrate/chain-1.csv';
  write(file, read(file).replace('"remarks"', '"remark"'));
  expect(await command(`summary ${file}`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/chain-1.csv.*comment is missing or damaged/),
  });
});
