/** A file of neighbours, with or without a header. */
import { readGraph } from '../../src/io/graph.js';
import { readText } from '../../src/io/table.js';
import { workbookOf } from '../support/workbook.js';

const DATA = readText(Buffer.from('area,y\nIsle,1\nSkerry,2\n'), 'data.csv', {});

async function read(contents) {
  const { graph, notes } = await readGraph(Buffer.from(contents), 'graph.csv', undefined, DATA);
  return [
    graph.from.map((from, i) => `${from}-${graph.to[i]}`).join(' '),
    notes.map(({ text }) => text).join(),
  ];
}

test.each([
  ['Ashe,Wilkes\nWilkes,Surry\n', 'Ashe-Wilkes Wilkes-Surry'],
  ['Isle,Skerry\nWilkes,Surry\n', 'Isle-Skerry Wilkes-Surry'],
  ['1,2\n3,4\n', '1-2 3-4'],
  ['Isle,Skerry\n', 'Isle-Skerry'],
  [
    workbookOf([
      ['a', 'b'],
      ['b', 'c'],
    ]),
    'a-b b-c',
  ],
])('a first row that is a pair is kept: %#', async (contents, pairs) =>
  expect(await read(contents)).toEqual([
    pairs,
    expect.stringMatching(/no header, so row 1 was read as data/),
  ]),
);

test('a header is passed over, with a note if it could have been a pair', async () => {
  expect(await read('from,to\nAshe,Wilkes\n')).toEqual([
    'Ashe-Wilkes',
    expect.stringMatching(/taken as a header/),
  ]);
  expect(await read('from,to\n1,2\n')).toEqual(['1-2', '']);
  expect((await read('"","from","to"\n"1","a","b"\n'))[0]).toBe('a-b');
  await expect(read('1,2,0.5\n2,3,0.5\n')).rejects.toThrow(/must have two columns/);
});
