/** Dates, gaps and workbooks, which the command and the browser read alike. */
import { readFileSync } from 'node:fs';
import { COMMAND } from '../../src/cli/vocabulary.js';
import { readText, withCompleteRows } from '../../src/io/table.js';
import { readFile } from '../../src/io/workbook.js';
import { worded } from '../../src/support/notes/note.js';

const open = (text, options = {}, file = 'data.csv') => readText(Buffer.from(text), file, options);
const notesOn = (table) => [...table.notes].map((note) => worded(note, COMMAND));
const withDays = (cells, options) =>
  open(`y;day\n${cells.map((cell, i) => `${i};${cell}`).join('\n')}`, options);

const MAY_31 = Date.UTC(2021, 4, 31) / 86_400_000;

test.each([
  ['2021-05-31', '2021-06-01'],
  ['2021/5/31', '2021/6/1'],
  ['31/05/2021', '01/06/2021'],
  ['05/31/2021', '06/01/2021'],
  ['31.05.2021', '1.6.2021'],
  ['31-05-21', '01-06-21'],
  ['31 May 2021', '1 June 2021'],
  ['31-May-21', '01-JUN-21'],
  ['May 31, 2021', 'Jun 1, 2021'],
  ['2021-05-31T00:00:00Z', '2021-06-01T02:00:00+02:00'],
])('%s and %s are the same two days', (...cells) => {
  const table = withDays(cells);
  expect(table.column('day', true)).toEqual([MAY_31, MAY_31 + 1]);
  expect(table.cells('day', false)).toEqual([new Date('2021-05-31'), new Date('2021-06-01')]);
  expect(notesOn(table).join()).toMatch(/read as 2021-05-31/);
});

test('times are parts of a day, and months are their first days, in the order of time', () => {
  for (const cell of ['2021-05-31T18:00:00Z', '2021-05-31 18:00', '31/05/2021 18:00:00', '5/31/2021 6:00 PM'])
    expect(withDays([cell]).column('day')).toEqual([MAY_31 + 0.75]);
  for (const cells of [
    ['May-21', 'Apr-21'],
    ['May 2021', 'April 2021'],
    ['2021-05', '2021-04'],
  ])
    expect(withDays(cells).column('day')).toEqual([MAY_31 - 30, MAY_31 - 60]);
});

test.each([
  [['01/02/2021', '01/03/2021'], {}, /row 2.*day or its month first.*`dateOrder`/],
  [['31/05/2021', '06/13/2021'], {}, /row 3.*"06\/13\/2021" is not in the order dmy/],
  [['2021-05-31', '2021-02-30'], {}, /row 3.*"2021-02-30" is not a date/],
  [['31/05/2021'], { dateOrder: 'mdy' }, /not in the order mdy/],
  [['12', '13'], { dates: ['day'] }, /"12" is not a date/],
  [['1', 'Inf'], {}, /row 3, column "day": "Inf" is infinite/],
])('%j is refused', (cells, options, message) =>
  expect(() => withDays(cells, options).column('day', true)).toThrow(message),
);

test('an option settles the order, and reads dates that look like numbers, which otherwise get a note', () => {
  expect(withDays(['06/01/2021'], { dateOrder: 'mdy' }).column('day')).toEqual([MAY_31 + 1]);
  expect(withDays(['20210531', '20210601'], { dates: ['day'] }).column('day')).toEqual([MAY_31, MAY_31 + 1]);
  const table = withDays(['20210531', '20210601']);
  expect(table.column('day')).toEqual([20210531, 20210601]);
  expect(notesOn(table)).toContainEqual(expect.stringMatching(/--dates day/));
});

test('ids with more digits than a number holds stay apart', () => {
  const table = withDays(['20240101000000002', '20240101000000001', '20240101000000002']);
  expect([[...table.column('day')], table.levels.get('day').length]).toEqual([[1, 0, 1], 2]);
});

test('missing cells are counted by column, and only rows that lack a used value are dropped', async () => {
  const text = 'a,b,c,d\n1,NA,,none\n2,5,,low\n,6,1,none\n4,7,,high\n';
  expect(() => open(text).column('b')).toThrow(
    /row 2, column "b".*4 rows.*a \(1\), b \(1\) and c \(3\).*dropMissing/,
  );
  const read = (table) => [table.column('a'), table.column('b'), table.where(1), ...notesOn(table)];
  expect(await withCompleteRows(open(text), true, read)).toEqual([
    [2, 4],
    [5, 7],
    'data.csv, row 5',
    'Dropped 2 of 4 rows, for missing values in a (1) and b (1).',
  ]);
  // "none" may be a treatment, and so is never dropped unasked.
  await expect(withCompleteRows(open(text), true, (table) => table.column('d'))).rejects.toThrow(
    /"none".*Name d in `text`/,
  );
});

test.each([
  ['N <- 3\ny <- c(1, 2, 3)\n', 'data.R', /R's dump format/],
  ['"y" <-\nc(1, 2, 3)\n', 'data.txt', /R's dump format/],
  ['x,y\nday,mg\n1,2\n2,3\n3,5\n', 'data.csv', /row 2 looks like a second row of the header/],
  ['x,y\n(h),\n1,2\n2,3\n3,5\n', 'data.csv', /row 2 looks like a second row of the header/],
  ['', 'data.json', /data.json is empty/],
  ['{}', 'data.json', /file is empty/],
])('%j in %s is named for what it is', (text, file, message) =>
  expect(() => open(text, {}, file).column('y')).toThrow(message),
);

test("a workbook's sheet is read with its dates, truth values and row numbers", async () => {
  const bytes = readFileSync('test/fixtures/visits.xlsx');
  const read = (options) => readFile(bytes, 'visits.xlsx', options);
  const table = await read({});
  expect([table.column('day')[3], table.column('dose')[0], table.cells('open', false)[1]]).toEqual([
    MAY_31,
    1.234,
    false,
  ]);
  expect(() => table.column('visits')).toThrow(/visits.xlsx, row 8, column "visits": the cell is empty/);
  expect(notesOn(table)[0]).toMatch(/"Visits" and "Other".*--sheet/);
  expect((await read({ sheet: 'Other' })).column('y')).toEqual([2, 3]);
  await expect(read({ sheet: 'Third' })).rejects.toThrow(/no sheet "Third"/);
  await expect(readFile(bytes.subarray(0, 900), 'cut.xlsx', {})).rejects.toThrow(
    /not an .xlsx workbook that can be read/,
  );
});
