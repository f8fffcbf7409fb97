/** The code in the README and the docs runs, against the built package, and their links lead somewhere. */
import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { longTest } from '../support/backend.js';
import { command, pathOf, read, write } from '../support/command.js';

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

longTest.each(PAGES.filter((page) => blocksOf(page, 'ts').length > 0))('the code in %s', async (page) => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--input-type=module',
    '-e',
    blocksOf(page, 'ts').join('\n'),
  ]);
  expect(stdout).toMatch(/\d\.\d/);
  expect(stdout).not.toMatch(/NaN|undefined/);
});

longTest('the commands and model file in docs/command.md', async () => {
  write('model.mjs', blocksOf('docs/command.md', 'js')[0]);
  write('data.csv', read('sleep.csv'));
  const lines = blocksOf('docs/command.md', 'sh').flatMap((block) =>
    block.match(/(?<=^npx tfjs-laplace ).*/gm),
  );
  expect(lines.length).toBe(5);
  for (const line of lines)
    expect(await command(line.replace('"$SLURM_ARRAY_TASK_ID"', '8'))).toMatchObject({ code: 0 });
});

longTest.each(PAGES.filter((page) => page.includes('guide-')))(
  '%s shows what its commands print',
  async (page) => {
    cpSync('docs/data', pathOf('.'), { recursive: true });
    write('kinetics.mjs', blocksOf(page, 'js')[0] ?? '');
    const shown = blocksOf(page, 'text');
    for (const [i, block] of blocksOf(page, 'sh').entries()) {
      const { code, stdout } = await command(block.trim().replace('npx tfjs-laplace ', ''));
      // Draws differ between machines, and predictions are shown rounded.
      const outline = (text) =>
        block.includes(' optimize ') ? text.replace(/(\.\d{2})\d+/g, '$1') : text.split(/[\d\n]/)[0].trim();
      expect([code, outline(stdout)]).toEqual([0, outline(shown[i])]);
    }
  },
);

test.each(PAGES)('the links in %s', (page) => {
  const targets = [...readFileSync(page, 'utf8').matchAll(/\]\((?!https:|#)([^)#\s]+)/g)].map(([, path]) =>
    join(dirname(page), path),
  );
  expect(targets.filter((path) => !existsSync(path))).toEqual([]);
});
