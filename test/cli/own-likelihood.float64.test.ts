/** A model file that gives a formula its likelihood. */
import { cpSync, readFileSync } from 'node:fs';
import { longTest } from '../support/backend.js';
import { command, jsonOf, pathOf, read, write } from '../support/command.js';
import { expectClose } from '../support/numbers.js';

const MODEL = '--data sleep.csv --formula reaction~day+(1|subject)';

const NORMAL = `{
  hyper: { sigma: { lower: 0 } },
  logLikelihood: (y, eta, { sigma }) => y.sub(eta).div(sigma).square().add(Math.log(2 * Math.PI)).div(-2).sub(sigma.log()),
}`;

longTest('it is fitted as a built-in one is, and later commands run it only if it is named', async () => {
  write('own.mjs', `export default ${NORMAL};`);
  const built = await jsonOf(`optimize ${MODEL} --fix sigma=30 --out built`);
  const own = await jsonOf(`optimize own.mjs ${MODEL} --fix sigma=30`);
  expectClose(own.logMarginal, built.logMarginal, 1e-8);
  expect(read('results/report.html')).toMatch(/Likelihood: custom.*linear predictor/s);
  const predicted = await jsonOf('predict own.mjs --data sleep.csv --from results');
  expectClose(predicted.mean, (await jsonOf('predict --from built')).mean, 1e-5);
  expect(predicted.notes.map(({ code }) => code)).toEqual(['link-scale-only']);
  for (const line of ['predict', 'predict --formula reaction~day+(1|subject)'])
    expect((await command(line)).stderr).toMatch(/code is run only if you name it/);
  write('own.mjs', `export const likelihood = ${NORMAL};`);
  expect((await command('predict own.mjs')).stderr).toMatch(/--edited/);
  expect((await command('predict own.mjs --edited')).code).toBe(0);
});

longTest('a file of the wrong kind is named', async () => {
  write('own.mjs', `export default () => ({ likelihood: ${NORMAL} });`);
  const lines = [
    ['optimize own.mjs --data sleep.csv', /give --formula beside it/],
    [`optimize own.mjs ${MODEL} --likelihood gamma`, /--likelihood cannot go with a model file/],
    [`optimize model.mjs ${MODEL}`, /must give just a likelihood/],
  ];
  for (const [line, message] of lines)
    expect(await command(line)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

longTest('the commands in docs/own-likelihood.md', async () => {
  const page = readFileSync('docs/own-likelihood.md', 'utf8');
  cpSync('docs/data', pathOf('.'), { recursive: true });
  write('gamma.mjs', /^```js\n(.*?)^```/ms.exec(page)[1]);
  const lines = page.match(/(?<=^npx tfjs-laplace ).*/gm);
  expect(lines).toHaveLength(3);
  for (const line of lines) expect(await command(line)).toMatchObject({ code: 0 });
});
