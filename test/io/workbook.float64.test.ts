/** A workbook's cells reach the model as what they are. The two libreoffice fixtures were saved by LibreOffice Calc. */
import { readFileSync } from 'node:fs';
import { readFile } from '../../src/io/workbook.js';
import { range, sum } from '../support/numbers.js';
import { formatted, workbookOf } from '../support/workbook.js';

const fixture = (name, options = {}) =>
  readFile(readFileSync(`test/fixtures/workbooks/${name}.xlsx`), `${name}.xlsx`, options);
const open = (rows, extras, options = {}) => readFile(workbookOf(rows, extras), 'data.xlsx', options);
const columnOf = (cells, extras) => open([['id', 'x'], ...cells.map((cell, i) => [i, cell])], extras);
const noteOf = (table, code) => [...table.notes].find((note) => note.code === code);

const MAY_31 = Date.UTC(2021, 4, 31) / 86_400_000;

function slopeOf(table) {
  const x = table.column('x', true);
  const y = table.column('y', true);
  const centred = x.map((value) => value - sum(x) / x.length);
  return sum(centred.map((value, i) => value * y[i])) / sum(centred.map((value) => value ** 2));
}

test.each([
  ['one-typed-cell', 8.22, 'mixed-cells', /cell A13, "3,75" was read as 3.75/],
  ['hidden-sheet', 1.93, 'sheet-chosen', /"Old" \(hidden\) and "Data", and "Data" was read/],
  ['dates-1904', 1.93, 'dates-read', /first is 2021-05-31/],
  ['durations', 1.93, 'durations-read', /hours/],
  ['merged-labels', 1.93, 'merged-cells', /A2:A5/],
  ['far-cell', 1.98, 'stray-cells', /XFD1048576/],
])('%s has a slope of %p, and a note', async (name, slope, code, text) => {
  const table = await fixture(name);
  expect(slopeOf(table)).toBeCloseTo(slope, 2);
  expect(noteOf(table, code).text).toMatch(text);
});

test('a chart is no sheet, and a hidden sheet is read only by name', async () => {
  const table = await fixture('chart-tab');
  expect([slopeOf(table), table.sheets, [...table.notes]]).toEqual([expect.closeTo(1.93, 2), ['Data'], []]);
  await expect(fixture('chart-tab', { sheet: 'Chart1' })).rejects.toThrow(/no cells in the sheet "Chart1"/);
  expect(slopeOf(await fixture('hidden-sheet', { sheet: 'Old' }))).toBeCloseTo(-5.07, 2);
});

test('a merged label fills its range', async () =>
  expect((await fixture('merged-labels')).cells('g', true).join('')).toBe('aaaabbbbccccdddd'));

test.each([
  ['error-cell', /row 7, column "y": the cell C7 holds the error #DIV\/0!/],
  ['uncalculated', /the cell C2 holds a formula that was never calculated/],
])('%s is named for what it is, if its column is used', async (name, message) => {
  const table = await fixture(name);
  expect(table.column('x').length).toBe(16);
  expect(() => table.column('y')).toThrow(message);
  expect(() => table.cells('y', true)).toThrow(message);
});

test.each(['libreoffice', 'libreoffice-1904'])('each type of cell in %s', async (name) => {
  const table = await fixture(name);
  const rows = range(6);
  expect(table.sheets).toEqual(['Trial']);
  expect(table.cells('site', true)).toEqual(rows.map((i) => (i < 3 ? 'Zürich' : 'R & D')));
  expect(table.column('day')).toEqual(rows.map((i) => MAY_31 + i));
  expect(table.cells('stamp', false)).toEqual(rows.map((i) => new Date(`2021-05-31T0${i}:20:00Z`)));
  expect(table.column('elapsed')).toEqual(rows.map((i) => 10 * i + 0.5));
  expect(table.column('clock')).toEqual(rows.map((i) => (60 * i + 20) / 60));
  expect(table.cells('open', false)).toEqual(rows.map((i) => i % 2 === 1));
  expect(table.column('dose')).toEqual([1.001, 1.251, 1.501, 1.751, 2.001, 2.251]);
  expect(table.column('twice')).toEqual([2.002, 2.502, 3.002, 3.502, 4.002, 4.502]);
  expect(table.cells('gap', false)).toEqual([0, null, null, 3, 4, 5]);
  expect(() => table.column('ratio')).toThrow(/cell I5 holds the error #DIV\/0!/);
  expect(noteOf(table, 'hidden-rows').text).toMatch(/: 7\.$/);
  expect(noteOf(table, 'rows-passed-over').text).toMatch(/header is row 2/);
});

test('numbers keep every digit, whatever the decimal mark is said to be', async () => {
  const x = [0.1 + 0.2, 1.234, 1e-300, -5e21];
  const table = await open([['x'], ...x.map((value) => [value])], {}, { decimal: ',' });
  expect([table.column('x'), table.cells('x', true)]).toEqual([x, x]);
});

test.each([
  ['0.0" days"', 44347.25],
  ['0.0\\ \\m', 44347.25],
  ['0.0 mm', 44347.25],
  ['[Red]#,##0_);[Blue](0)', 44347.25],
  ['0.00E+00', 44347.25],
  ['General', 44347.25],
  ['[$-409]mmm\\-yy;@', MAY_31 + 0.25],
  ['dd.mm.yyyy hh:mm:ss.000', MAY_31 + 0.25],
  ['[h]:mm:ss', 44347.25 * 24],
  ['[mm]:ss.0', 44347.25 * 24],
  ['h:mm AM/PM', 44347.25 * 24],
])('the format %s', async (format, value) =>
  expect((await columnOf([formatted(44347.25)], { format })).column('x')).toEqual([value]),
);

test('the calendar of 1900 has a false leap day, and times are as fine as they are shown', async () => {
  const dates = async (serials, format) =>
    (await columnOf(serials.map(formatted), { format })).cells('x', false);
  expect(await dates([59, 61], 'yyyy-mm-dd')).toEqual([new Date('1900-02-28'), new Date('1900-03-01')]);
  await expect(dates([60], 'yyyy-mm-dd')).rejects.toThrow(/60 is no date/);
  await expect(dates([20210531], 'yyyy-mm-dd')).rejects.toThrow(/20210531 is no date/);
  const serial = 44347 + 0.25 / 86_400;
  expect(await dates([serial], 'd/m/y h:mm:ss')).toEqual([new Date('2021-05-31')]);
  expect(await dates([serial], 'd/m/y h:mm:ss.00')).toEqual([new Date('2021-05-31T00:00:00.250Z')]);
});

const DAY = new Date('2021-05-01');

test.each([
  [[1.5, 2.5, DAY], /row 4.*the date 2021-05-01 is not a number/],
  [[DAY, 1.5, 2.5], /row 2.*the date 2021-05-01 is not a number/],
  [[DAY, DAY, 44347], /row 4.*the number 44347 is not a date/],
  [[1.5, true], /row 3.*TRUE is not a number/],
  [[formatted(0.5), 12], /row 3.*the number 12 is among durations/],
  [[3.5, '3,750'], /row 3.*not clear whether the mark in "3,750"/],
  [[DAY, '01/06/2021'], /row 3.*day or its month first/],
  [[1, { xml: '><f>A1</f>' }], /cell B3 holds a formula that was never calculated/],
  [[1, { xml: 't="s"><v>7</v>' }], /cell B3 is damaged/],
])('the cells %j are refused', async (cells, message) => {
  const table = await columnOf(cells, { format: '[h]:mm' });
  expect(() => table.column('x', true)).toThrow(message);
});

test('the rest of a sheet may put the mark in a typed cell in doubt, but never makes thousands of it', async () => {
  const withOther = (other) =>
    open([
      ['x', 'y'],
      [3, other],
      ['1.200', 1],
    ]);
  expect((await withOther(2)).column('x')).toEqual([3, 1.2]);
  const table = await withOther('0,5');
  expect(() => table.column('x')).toThrow(/not clear whether the mark in "1.200"/);
});

test('if a sheet holds no table, the error names the others', () =>
  expect(
    readFile(readFileSync('test/fixtures/visits.xlsx'), 'visits.xlsx', { headerRow: 11 }),
  ).rejects.toThrow(/no rows below its header.*sheet "Visits", of "Visits" and "Other".*`sheet`/));

test('text among true dates, and a date among labels, are warnings', async () => {
  const dates = await columnOf([DAY, '31/05/2021']);
  expect(dates.column('x')).toEqual([MAY_31 - 30, MAY_31]);
  expect(noteOf(dates, 'mixed-cells')).toMatchObject({
    level: 'warning',
    text: expect.stringMatching(/swapped/),
  });
  const genes = await columnOf(['TP53', DAY]);
  expect(genes.cells('x', true)).toEqual(['TP53', '2021-05-01']);
  expect(noteOf(genes, 'mixed-cells').text).toMatch(/row 3.*among labels/);
});

test('an id is one label as a number and as text', async () =>
  expect((await columnOf([101, '101', 'A7'])).cells('x', true)).toEqual(['101', '101', 'A7']));

test('zeros that stand in for results are not taken for them', async () => {
  const cells = (values) => values.map((value) => ({ xml: `><f>A2</f><v>${value}</v>` }));
  const settings = '<calcPr fullCalcOnLoad="1"/>';
  const stale = await columnOf(cells([0, 0]), { settings });
  expect(() => stale.column('x')).toThrow(/never calculated/);
  expect((await columnOf(cells([0, 2]), { settings })).column('x')).toEqual([0, 2]);
  expect((await columnOf(cells([0, 0]))).column('x')).toEqual([0, 0]);
});

test('other ways to write the same sheet', async () => {
  const label = { xml: 't="inlineStr"><is><r><t>a_x0020_</t></r><r><t>b</t></r><rPh><t>ei</t></rPh></is>' };
  const rows = [
    ['g', 'day', 'clock'],
    [label, { xml: 't="d"><v>2021-05-31T00:00:00</v>' }, { xml: 't="d"><v>06:30:00</v>' }],
  ];
  const edit = (xml) => xml.replace(/ r="\w+"/g, '').replace(/<(\/?)/g, '<$1x:');
  const table = await open(rows, { edit });
  expect([table.cells('g', true), table.column('day'), table.column('clock')]).toEqual([
    ['a b'],
    [MAY_31],
    [6.5],
  ]);
  await expect(open(rows, { edit: (xml) => xml.slice(0, -40) })).rejects.toThrow(/not an .xlsx workbook/);
});

test('a name that is merged down names its column, and a merge of the whole sheet costs nothing', async () => {
  const rows = [
    ['site', 'Measured', null, null],
    [null, 'x', 'y', 'z'],
    ['a', 1, 2, 3],
    ['b', 4, 5, 6],
    [null, 7, 8, 9],
  ];
  const merges = ['A1:A2', 'B1:D1', 'A4:A1048576'].map((ref) => `<mergeCell ref="${ref}"/>`);
  const table = await open(rows, { after: `<mergeCells>${merges.join('')}</mergeCells>` });
  expect([table.names, table.cells('site', true)]).toEqual([rows[1].with(0, 'site'), ['a', 'b', 'b']]);
});

test('a sheet with too many cells is refused before they are laid out', async () => {
  const diagonal = range(10_001).map((i) => {
    const letters = [...(i + 26 ** 3).toString(26).slice(1)].map((digit) => 65 + parseInt(digit, 26));
    return `<row><c r="${String.fromCharCode(...letters)}${i + 1}"><v>1</v></c></row>`;
  });
  const edit = (xml) => xml.replace('<sheetData>', `<sheetData>${diagonal.join('')}`);
  await expect(open([], { edit })).rejects.toThrow(/limit is 100 million cells/);
});
