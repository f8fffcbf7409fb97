/** `readTable`, and its columns as the data of a model. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { loadModel } from '../../src/cli/load.js';
import { fields, likelihoods, linearPredictor, optimize, predict, regression } from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { build } from '../support/models.js';

const codesOf = (notes) => notes.map(({ code }) => code);
const levelsOf = (data, name = 'g') =>
  regression({ formula: `y ~ (1 | ${name})`, data }).description.columns.find(
    (column) => column.name === name,
  ).levels;

test('columns are plain arrays of numbers, text, truth values and dates, with null for a gap', async () => {
  const text = 'dose;arm;ill;day\n1,5;a;TRUE;31.05.2021\nNA;b;FALSE;01.06.2021\n';
  const expected = {
    dose: [1.5, null],
    arm: ['a', 'b'],
    ill: [true, false],
    day: [new Date('2021-05-31'), new Date('2021-06-01')],
  };
  const bytes = new TextEncoder().encode(`xx${text}`);
  for (const source of [text, Buffer.from(text), bytes.subarray(2), bytes.slice(2).buffer]) {
    const { columns, notes } = await readTable(source, { name: 'trial.csv' });
    expect(columns).toEqual(expected);
    expect(codesOf(notes)).toEqual(['delimiter-guessed', 'numbers-read', 'dates-read']);
  }
});

test('records in JSON, with keys that some lack', async () => {
  const { columns } = await readTable(
    '[{"y": 1, "d": "2021-05-31", "g": "a"}, {"g": "b", "y": null, "ok": true}]',
  );
  expect(columns).toEqual({
    y: [1, null],
    d: [new Date('2021-05-31'), null],
    g: ['a', 'b'],
    ok: [null, true],
  });
});

test('a workbook gives the names of its sheets', async () => {
  const { columns, sheets } = await readTable(readFileSync('test/fixtures/visits.xlsx'));
  expect([Object.values(columns)[0].length, sheets.length > 0]).toEqual([8, true]);
});

test.each([
  ['data.csv', {}, /a file's contents/],
  [42, {}, /a file's contents/],
  ['', {}, /The table is empty/],
  ['[]', { name: 'a.json' }, /a.json is empty/],
  ['[{"a": 1}, 2]', {}, /row 2: this is not a record/],
  ['[{"a": 1}', {}, /not valid JSON/],
  ['a,b\n1,2', { text: ['c'] }, /no column "c"/],
  ['a,b\n1,2', { text: 'a' }, /options.text must be a list of names/],
  ['a,b\n1,2', { header: 1 }, /unknown key "header"/],
])('%j with %j is refused', (source, options, message) =>
  expect(readTable(source, options)).rejects.toThrow(message),
);

test('a typo among numbers is a note, and an error only in a model that needs the numbers', async () => {
  const { columns, notes } = await readTable('y,x\n1,1.5\n2,2.o\n4,3\n3,4', { name: 'a.csv' });
  expect(notes).toMatchObject([
    { code: 'unreadable-column', text: expect.stringMatching(/x can serve only as labels.*row 3/) },
  ]);
  for (const data of [columns, { ...columns }])
    expect(() => regression({ formula: 'y ~ x', data })).toThrow(
      /a.csv, row 3, column "x": "2.o" is not a number/,
    );
  expect(levelsOf(columns, 'x')).toHaveLength(4);
  columns.x.splice(0, 4, 1.5, 2, 3, 4);
  expect(regression({ formula: 'y ~ x', data: columns }).description.fixedEffects.names).toEqual([
    '(Intercept)',
    'x',
  ]);
});

test('labels keep their digits through a copy of the record, and long ids through a copy of the column', async () => {
  const { columns } = await readTable(
    'y,g,id\n1,1.1,90071992547409931\n2,1.10,90071992547409932\n3,007,90071992547409931',
  );
  expect(columns.g).toEqual([1.1, 1.1, 7]);
  expect(levelsOf({ ...columns })).toEqual(['1.1', '1.10', '007']);
  expect(levelsOf(structuredClone(columns), 'id')).toHaveLength(2);
});

test('a column that is changed in place is read as it now is', async () => {
  const { columns } = await readTable('y,g\n1,1\n2,2\n3,3');
  columns.g[2] = 1;
  expect(levelsOf(columns)).toEqual(['1', '2']);
});

test("a model of the columns is the command's, and repeats the notes on those that it reads", async () => {
  const options = { formula: 'reaction ~ day + (1 | subject)' };
  const { columns } = await readTable(readFileSync('test/fixtures/sleep.csv'));
  const ours = await build(regression({ ...options, data: columns }));
  const theirs = (await loadModel({ ...options, data: 'test/fixtures/sleep.csv' }, () => {})).model;
  expect(ours.description).toEqual(theirs.description);
  expect((await optimize(ours)).logMarginal).toBe((await optimize(theirs)).logMarginal);
  theirs.dispose();

  const german = await readTable('y;x;z\n1,5;1;0,5\n2,5;2;1,5\n2,0;4;2,5');
  const { notes } = regression({ formula: 'y ~ x', data: german.columns }).description;
  expect(notes.map(({ text }) => text).join()).toMatch(/semicolons.*In y, "1,5" was read as 1.5\.$/);
});

test('a spec that is written by hand gets text as codes, and may leave a bad column unread', async () => {
  const { columns } = await readTable('y,g,remark\n2,b,\n0,a,1.o\n5,b,2');
  const specOf = (data) => ({
    data,
    latent: () => ({ u: fields.independent(2, 1) }),
    logLikelihood: ({ u }, _, d) => likelihoods.poissonLog(d.y, u.gather(d.g)),
  });
  const expected = await (await build(specOf({ y: [2, 0, 5], g: Int32Array.of(1, 0, 1) }))).latent({});
  expect((await (await build(specOf(columns))).latent({})).mean).toEqual(expected.mean);
});

test('an object for each row is the same as columns, as data and as new rows', async () => {
  const data = { y: [1, 3, 2, 6, null, 7], x: [1, 2, 3, 4, 5, 6], g: [...'aabbcc'] };
  const rows = data.y.map((y, i) => ({ ...(y !== null && { y }), x: data.x[i], g: data.g[i] }));
  const options = { formula: 'y ~ x + (1 | g)', dropMissing: true };
  const ofColumns = await build(regression({ ...options, data }));
  const ofRows = await build(regression({ ...options, data: rows }));
  expect(ofRows.description).toEqual(ofColumns.description);
  const best = await optimize(ofRows);
  expect(await predict(ofRows, best, { at: [{ x: 9, g: 'a' }] })).toEqual(
    await predict(ofColumns, best, { at: { x: [9], g: ['a'] } }),
  );
  expect(linearPredictor({ formula: '~ g', data: rows }).names).toEqual(['(Intercept)', 'gb', 'gc']);
  expect(() => regression({ ...options, data: [] })).toThrow(/data has no rows/);
});

test("the main entry's bundle has neither the readers nor the plots", () => {
  const flags = ['--bundle', '--format=esm', '--packages=external', '--log-level=error'];
  const bundle = execFileSync('node_modules/.bin/esbuild', ['src/index.ts', ...flags], {
    encoding: 'utf8',
    maxBuffer: 1e8,
  });
  expect(bundle).toContain('// src/saving/save.ts');
  expect(
    bundle.match(
      /^\/\/ src\/(io|report|cli)\/.*|from "(papaparse|fflate|luxon|linkedom|@observablehq\/plot)"/gm,
    ),
  ).toBeNull();
});

test('a refused cell is named by its row', async () => {
  const { columns } = await readTable('y,x\n1,1\n-2,2\n3,4\n', { name: 'counts.csv' });
  expect(() => regression({ formula: 'y ~ x', data: columns, likelihood: 'poisson' })).toThrow(
    /counts.csv, row 3/,
  );
});
