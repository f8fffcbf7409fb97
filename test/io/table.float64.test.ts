import { readText } from '../../src/io/table.js';

const CLEAN = 'site,dose,note\nZürich,1234.5,\nÅre,-0.25,"a, b"\nZürich,3,x\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');
const open = (contents, options = {}) => readText(Buffer.from(contents), 'data.csv', options);
const european = CLEAN.replace('"a, b"', 'a').replaceAll(',', ';').replaceAll('.', ',');

test.each([
  ['clean', CLEAN],
  ['with a byte-order mark', `\ufeff${CLEAN}`],
  ['in UTF-16', utf16(`\ufeff${CLEAN}`)],
  ['in big-endian UTF-16 with no mark', utf16(CLEAN).swap16()],
  ['in Windows-1252', Buffer.from(CLEAN, 'latin1')],
  ['decomposed', CLEAN.normalize('NFD')],
  ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['with CR and no last line end', CLEAN.trim().replaceAll('\n', '\r')],
  ['with tabs', european.replaceAll(';', '\t')],
  ['with semicolons and decimal commas', european],
  ['with thousands marked', european.replace('1234', '1.234')],
  ['with quoted thousands and a true minus', CLEAN.replace('1234.5', '"1,234.5"').replace('-', '−')],
  ['with spaces', CLEAN.replaceAll(',', ' , ')],
  ['with empty rows', `\n${CLEAN.replaceAll('\n', '\n,,\n\n')}`],
  ['with a title', `Doses by site,,\nExported 2024-01-02\n\n${CLEAN}`],
  ['with a title that holds a comma', `Doses, by site\n${CLEAN}`],
  ["with Excel's hint", `sep=;\n${european}`],
  ["with R's row names", 'site dose\n1 Zürich 1234.5\n2 Åre -0.25\n3 Zürich 3\n'],
])('a file %s', (_, contents) => {
  const table = open(contents);
  expect([[...table.column('site')], table.column('dose')]).toEqual([
    [1, 0, 1],
    [1234.5, -0.25, 3],
  ]);
  expect([...table.levels]).toEqual([['site', ['Åre', 'Zürich']]]);
});

test.each([
  ['a,y\n1,2\n1,\n', /data.csv, row 3, column "y": the cell is empty/],
  ['a,y\n1,2\n1\n', /row 3, column "y": the cell is empty/],
  ['a,y\n1,2\n\n1,NA\n', /row 4, column "y": "NA" marks a missing value/],
  ['a,y\n1,2\n1,1O\n', /row 3, column "y": "1O" is not a number/],
  ['a,y\n1,12%\n1,3%\n', /row 2, column "y": "12%" is not a number/],
  ['a;y\n1;1.234\n2;5.678\n', /row 2, column "y".*`decimal`/],
  ['a,y\n1,"1,234"\n', /row 2, column "y".*`decimal`/],
  ['a;y\n1;1.251\n2;1.501\n3;3,75\n', /mark in "1.251" is a decimal one, as row 4 has "3,75"/],
  ['a,y\n1,1.251\n2,1.501\n3,"3,75"\n', /mark in "1.251" is a decimal one, as row 4 has "3,75"/],
  ['a,y\n1,2.5\n2,TRUE\n', /row 3, column "y": "TRUE" is not a number/],
  ['a,y\n1,2\n1,2,5\n1,3\n', /row 3: there are 3 cells/],
  ['a,y\nn,2\ns,3\nTotal,5\n', /row 4 looks like a total/],
  ['a,y\n1,north\n2,North\n', /row 3, column "y".*only in case/],
  ['y,y\n1,2\n', /columns 1 and 2 are both named "y"/],
  ['a,b\n1,2\n', /no column "y". It has: "a", "b"/],
  ['a,y\n1,"2\n3,4\n', /row 2: a quoted cell is not closed/],
  ['1,2\n3,4\n', /no row of column names/],
  ['a,y\n', /no rows below its header/],
  ['', /is empty/],
  ['a,y\n1,2\n1,3\0\n1,4\n1,5\n', /row 3: there is a zero byte/],
  [Buffer.concat([Buffer.from('é,y\n1,2\n'), Buffer.from('é,3\n', 'latin1')]), /row 3: this is not UTF-8/],
  ['PK\u0003\u0004', /workbook or an archive/],
  ['{ "y": [1, null] }', /data.csv: y\[1\] must be a number, but got null/],
])('%j is refused', (contents, message) => expect(() => open(contents).column('y')).toThrow(message));

test('options settle what is ambiguous', () => {
  expect(open('a;y\n1;1.234\n', { decimal: ',' }).column('y')).toEqual([1234]);
  expect([...open('y\n10\n9\nNA\n', { text: ['y'] }).column('y')]).toEqual([1, 0, 2]);
  expect(open('1990,2000\n3,4\n', { headerRow: 1 }).column('2000')).toEqual([4]);
  expect(open(Uint8Array.of(0xb3, 10, 0x31), { encoding: 'windows-1250' }).names).toEqual(['ł']);
});

const notesOn = (table) => [...table.notes].map(({ text }) => text).join(' ');

test.each([
  ['a;y\n1;1,5\n', /split into columns at semicolons.*"1,5" was read as 1.5/],
  ['a;y\n0,5;1.234\n', /"1.234" was read as 1234/],
  ['Doses\n\na,y\n1,2\n', /header is row 3/],
  ['a,Y\n1,2\n', /y was taken to be the column "Y"/],
  ['a,y\n1,2\n2,none\n', /"none" was read as a missing value/],
  ['a,y\n1,2\n2,#DIV/0!\n', /"#DIV\/0!" was read as a missing value/],
  ['a,y\n1,01.01.21\n2,02.01.21\n', /"02.01.21" was read as 2021-01-02/],
  ['a,y\n1,2021-05-31 18:00\n', /no zone were taken to be in UTC/],
  [Buffer.from('é,y\n1,2\n', 'latin1'), /read as Windows-1252/],
])('what is chosen in %j is said, also when the file is read again', (contents, text) => {
  const table = open(contents).reread({});
  table.cells('y', false);
  expect(notesOn(table)).toMatch(text);
});

test('a file that R would read the same way has no notes', () => {
  const table = open('g,y\n#fff,1.5\n#000,NA\n#abc,1e3\n');
  expect([table.cells('g', true), table.cells('y', false)]).toEqual([
    ['#fff', '#000', '#abc'],
    [1.5, null, 1000],
  ]);
  expect(notesOn(table)).toBe('');
});

test('labels that are numbers lose their marks but keep their digits, and count in a fingerprint as written', () => {
  const table = open('a;y\n1;−2,5\n2;5,0\n3;1.000,0\n');
  expect(table.cells('y', true)).toEqual(['-2.5', '5.0', '1000.0']);
  expect(table.used.get('y')).toEqual(['−2,5', '5,0', '1.000,0']);
  expect(open('a,y\n1,1e5\n2,1E5\n').cells('y', true)).toEqual(['1e5', '1E5']);
});

test("a model file's codes are in the order of numbers, and two spellings of one are a warning", () => {
  const table = open('y\n2.5\n-1\n-2\n2.25\n2.50\n', { text: ['y'] });
  expect([...table.column('y')]).toEqual([3, 1, 0, 2, 4]);
  expect(notesOn(table)).toMatch(/"2.5" and "2.50", which look alike/);
  expect([...open('y\n5\n', { levels: new Map([['y', ['2.5', '5.0']]]) }).column('y')]).toEqual([1]);
});

test("a label may be its column's name, but a second header is refused", () => {
  const rows = 'y,week\ny,0\nn,2\ny,4\n';
  expect(open(rows).cells('y', true)).toEqual(['y', 'n', 'y']);
  expect(() => open(rows + rows).cells('y', true)).toThrow(/row 5, column "y": the header is repeated/);
});
