/** The code in the README and the docs runs, against the built package, and their links lead somewhere. */
import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { Marked } from 'marked';
import { gfmHeadingId } from 'marked-gfm-heading-id';
import { longTest } from '../support/backend.js';
import { command, pathOf, read, start, write } from '../support/command.js';
import { count, design, outcomeFor } from '../support/refits.js';
import { expectShown } from '../support/shown.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'reference/README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const blocksOf = (page, language) =>
  [...readFileSync(page, 'utf8').matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map(
    ([, code]) => code,
  );

/** What a page's code says that it prints. */
const commentsOnLogs = (page) =>
  blocksOf(page, 'ts')
    .flatMap((block) => block.match(/(?<=^console\.log.*; \/\/ ).*/gm))
    .join('\n');

const WITH_CODE = [...PAGES, 'demos/front.md'].filter((page) => blocksOf(page, 'ts').length > 0);

longTest.each(WITH_CODE)('the code in %s', async (page) => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--input-type=module',
    '-e',
    blocksOf(page, 'ts').join('\n'),
  ]);
  expect(stdout).toMatch(/\d\.\d/);
  expect(stdout).not.toMatch(/NaN|undefined/);
  if (page.includes('guide-geostatistics')) expectShown(stdout, commentsOnLogs(page));
  if (page === 'README.md') expectShown(stdout, blocksOf(page, 'text')[0]);
});

longTest('the commands and model file in docs/command.md', async () => {
  write('model.mjs', blocksOf('docs/command.md', 'js')[0]);
  write('data.csv', read('sleep.csv'));
  const lines = blocksOf('docs/command.md', 'sh').flatMap((block) =>
    block.match(/(?<=^npx tfjs-laplace ).*/gm),
  );
  expect(lines.length).toBe(6);
  for (const line of lines)
    expect(await command(line.replace('"$SLURM_ARRAY_TASK_ID"', '8'))).toMatchObject({ code: 0 });
});

longTest('the commands in docs/many-fits.md', async () => {
  const data = design(8, 5);
  const genes = [1, 2].map((seed) => outcomeFor(data, seed, count));
  write('cells.csv', ['g,x', ...data.g.map((g, i) => `${g},${data.x[i]}`)].join('\n'));
  write('genes.csv', ['a,b', ...genes[0].map((a, i) => `${a},${genes[1][i]}`)].join('\n'));
  const lines = blocksOf('docs/many-fits.md', 'sh').flatMap((block) =>
    block.match(/(?<=^npx tfjs-laplace ).*/gm),
  );
  expect(lines.length).toBe(6);
  for (const line of lines)
    expect(await command(line.replace('$SLURM_ARRAY_TASK_ID', '8'))).toMatchObject({ code: 0 });
});

longTest('the commands in docs/tests-and-means.md', async () => {
  cpSync('docs/data', pathOf('.'), { recursive: true });
  const lines = blocksOf('docs/tests-and-means.md', 'sh')[0].match(/(?<=^npx tfjs-laplace ).*/gm);
  expect(lines.length).toBe(7);
  for (const line of lines) expect(await command(line)).toMatchObject({ code: 0 });
});

longTest('the commands in docs/after-the-fit.md', async () => {
  cpSync('docs/data', pathOf('.'), { recursive: true });
  const [, spec] = /^const kinetics = \(data\) => (.*?^\}\));/ms.exec(
    blocksOf('docs/after-the-fit.md', 'ts')[0],
  );
  write('kinetics.mjs', `export default (data, { fields, likelihoods, oneCompartment }) => ${spec};`);
  write('patients.csv', 'patient,dose,time,level\n13,5,1,9.1\n13,5,8,6.4\n');
  const lines = blocksOf('docs/after-the-fit.md', 'sh')[0].match(/(?<=^npx tfjs-laplace ).*/gm);
  expect(lines.length).toBe(4);
  for (const line of ['optimize kinetics.mjs --data theophylline.csv --out fit', ...lines])
    expect(await command(line)).toMatchObject({ code: 0 });
});

/** A guide also looks at its files with the shell's own tools. */
const runLine = (line) =>
  line.startsWith('npx ') ? command(line.replace('npx tfjs-laplace ', '')) : start('sh', ['-c', line]).ended;

longTest.each(PAGES.filter((page) => page.includes('guide-')))(
  '%s shows what its commands print',
  async (page) => {
    cpSync('docs/data', pathOf('.'), { recursive: true });
    const names = readFileSync(page, 'utf8').match(/(?<=Save this as `)[^`]+/g);
    for (const [i, model] of blocksOf(page, 'js').entries()) write(names[i], model);
    const shown = blocksOf(page, 'text');
    for (const [i, block] of blocksOf(page, 'sh').entries()) {
      const { code, stdout } = await runLine(block.trim());
      expect(code).toBe(0);
      expectShown(stdout, shown[i], { isRandom: blocksOf(page, 'sh')[0].includes(' integrate ') });
    }
  },
);

const htmlOf = (page) => new Marked(gfmHeadingId()).parse(readFileSync(page, 'utf8'));

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(target) && (!anchor || htmlOf(target).includes(` id="${anchor}"`));
}

test.each(PAGES)('the links in %s lead to files, and to headings in them', (page) => {
  const links = [...htmlOf(page).matchAll(/ (?:href|src)="(?!https?:)([^"]+)"/g)].map(([, link]) => link);
  expect(links.filter((link) => !leadsSomewhere(page, link))).toEqual([]);
});

test('a wrong word, number or anchor is noticed', () => {
  expect(() => expectShown('sd 24.7404 and 3', 'sd  24.740 and 3')).not.toThrow();
  for (const printed of ['sd 24.743 and 3', 'sd 24.740 or 3', 'sd 24.740 and 4', 'sd 24.740'])
    expect(() => expectShown(printed, 'sd 24.740 and 3')).toThrow();
  expect(leadsSomewhere('README.md', 'docs/method.md#the-mode')).toBe(true);
  expect(leadsSomewhere('README.md', 'docs/method.md#the-mood')).toBe(false);
});
