/** Files of many outcomes, as the tools that make them write them. */
import { readOutcomesFile } from '../../src/io/outcomes/file.js';
import { readFile } from '../../src/io/workbook.js';

const bytesOf = (text) => new TextEncoder().encode(text);
const DATA = 'sample,dose\ns1,0\ns2,0\ns3,1\n';

async function read(text, options = {}, data = DATA) {
  const table = await readFile(bytesOf(data), 'data.csv', {});
  const file = await readOutcomesFile(bytesOf(text), 'genes.csv', table, { others: ['dose'], ...options });
  return {
    file,
    outcomes: () => Object.fromEntries(file.names.map((name, k) => [name, [...file.valuesOf(k)]])),
  };
}

const EXPECTED = { a: [1, 2, 3], b: [4, NaN, 6.5] };

test.each([
  ['in rows, by name', 'gene,s3,s1,s2\na,3,1,2\nb,6.5,4,NA\n', /each row.*matched to the data by sample\./],
  ["as R's write.table has it", 's1 s2 s3\na 1 2 3\nb 4 NA 6.5\n', /matched/],
  [
    'with a comment and annotations',
    '# featureCounts v2\nid\tchr\tlength\ts1\ts2\ts3\na\tX\t900\t1\t2\t3\nb\tY\t80\t4\t\t6.5\n',
    /2 others were passed over/,
  ],
  ['with its names last', 's1,s2,s3,gene\n1,2,3,a\n4,,6.5,b\n', /matched/],
  ['in rows, by position', 'gene,V1,V2,V3\na,1,2,3\nb,4,,6.5\n', /columns were taken to be in the order/],
  [
    'in columns, by name',
    'sample,a,b\ns2,2,\ns9,0,0\ns1,1,4\ns3,3,6.5\n',
    /each column.*1 others were passed over/,
  ],
  ['in columns, by position', 'a;b\n1;4\n2;-\n3;6,5\n', /rows were taken to be in the order.*comma/],
  [
    'beside the covariates',
    'sample,dose,site,a,b\ns1,0,x,1,4\ns2,0,x,2,NA\ns3,1,y,3,6.5\n',
    /no outcomes: dose and site/,
  ],
])('%s', async (_, text, said) => {
  const { file, outcomes } = await read(text);
  expect(outcomes()).toEqual(EXPECTED);
  expect(file.notes.at(-1).text).toMatch(said);
});

test.each([
  ['gene,s1,s2,s4\na,1,2,3\n', /most of the data's sample, but not "s3"/],
  ['gene,s1,s2,s3,s3\na,1,2,3,4\n', /"s3" twice/],
  ['gene,s1,s2,s3\na,1,2,3\na,1,2,3\n', /two outcomes that are named "a"/],
  ['gene,s1,s2,s3\na,1,2,3\nb,1,2,3\nc,1\n', /row 4: there are 2 cells/],
  ['a,1,5,3\nb,4,5,6\n', /Add a header/],
  ['gene,s1,s2,s3\na,1,2,3\nTotal,1,2,3\n', /looks like a total/],
  ['a;b\n1,234;4\n2;5\n3;6\n', /not clear whether the mark/],
  ['a,b\n1,2\n3,4\n', /have 3 rows, but genes.csv has 2 rows/],
  ['u,v,w\n1,2,3\n4,5,6\n7,8,9\n', /each row or in each column/],
])('%j is refused', (text, message) => expect(read(text)).rejects.toThrow(message));

test("R's row names match the files, but labels that only count are not trusted to reorder them", async () => {
  const named = await read(
    '"","a"\n"s3",3\n"s1",1\n"s2",2\n',
    {},
    '"","dose","age"\n"s1",0,5\n"s2",0,5\n"s3",1,7\n',
  );
  expect(named.outcomes()).toEqual({ a: [1, 2, 3] });
  const shuffled = 'id,dose\n3,0\n1,0\n2,1\n';
  await expect(read('"","a"\n1,7\n2,8\n3,9\n', {}, shuffled)).rejects.toThrow(
    /the data's id or only positions/,
  );
  await expect(read('gene,1,2,3\na,7,8,9\n', {}, shuffled)).rejects.toThrow(/only positions/);
  expect((await read('id,a\n1,7\n2,8\n3,9\n', {}, shuffled)).outcomes()).toEqual({ a: [9, 7, 8] });
});

test('in a file that is also the data, an outcome whose values all differ is not taken for a key', async () => {
  const text = 'a,dose,b,c\n1.5,0,10,1\n2.5,0,30,1\n0.5,1,20,2\n';
  expect((await read(text, { direction: 'columns' }, text)).file.names).toEqual(['a', 'b', 'c']);
});

test('a square file is read in the direction that is given', async () => {
  const text = 'u,v,w\n1,2,3\n4,5,6\n7,8,9\n';
  expect((await read(text, { direction: 'columns' })).outcomes().u).toEqual([1, 4, 7]);
  expect((await read(text, { direction: 'rows' })).outcomes()['row 2']).toEqual([1, 2, 3]);
});

test('a cell that is no number spoils its own outcome alone, and is named', async () => {
  const { file } = await read('gene,s1,s2,s3\na,1,<5,3\nb,4,5,6\n');
  expect(() => file.valuesOf(0)).toThrow('genes.csv, row 2, column "s2": "<5" is not a number.');
  expect([...file.valuesOf(1)]).toEqual([4, 5, 6]);
});
