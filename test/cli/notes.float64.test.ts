import { readdirSync, readFileSync } from 'node:fs';
import { PAGE } from '../../demos/shell/vocabulary.js';
import { WORKBENCH } from '../../demos/workbench/vocabulary.js';
import { COMMAND } from '../../src/cli/vocabulary.js';
import { programFor } from '../../src/cli/program.js';
import { samplerNotes } from '../../src/draws/warnings.js';
import { createModel, likelihoods, optimize, regression } from '../../src/index.js';
import { OUTCOMES } from '../../src/laplace/schedule/outcomes.js';
import { advised, CODES, noteOf, worded, wordedError } from '../../src/support/notes/note.js';
import { LIBRARY, wordsFor } from '../../src/support/notes/remedies.js';

const FOREIGN = { library: /(^|\s)--[a-z]/, command: /`/, page: /`|--/, workbench: /`|--/ };
const VOCABULARIES = { library: LIBRARY, command: COMMAND, page: PAGE, workbench: WORKBENCH };

describe.each(Object.keys(VOCABULARIES))('in the %s', (frontEnd) => {
  const vocabulary = VOCABULARIES[frontEnd];

  test('each code has words, in whole sentences that name no control of another front end', () => {
    for (const [code, { remedies }] of Object.entries(CODES)) {
      for (const remedy of remedies) expect(wordsFor(remedy, vocabulary)).not.toBeUndefined();
      const words = worded(noteOf(code, 'A finding.'), vocabulary);
      expect(words).toMatch(/^A finding\.( [A-Z].*[^.]\.)?$/);
      expect(words).not.toMatch(FOREIGN[frontEnd]);
      expect(words).not.toMatch(/undefined/);
    }
  });
});

test("the library has words for every remedy, and the command's name flags that it has", () => {
  const flags = programFor('0', () => undefined).commands.flatMap(({ options }) =>
    options.map(({ long }) => long),
  );
  for (const option of Object.keys(LIBRARY.options))
    for (const value of [undefined, false, 'x']) {
      // Only the command reads a file of outcomes.
      expect(wordsFor({ option, value }, option === 'outcomesIn' ? COMMAND : LIBRARY)).toMatch(/^[a-z]/);
      const named = wordsFor({ option, value }, COMMAND)?.match(/--[a-z-]+/g) ?? [];
      expect(flags).toEqual(expect.arrayContaining(named));
    }
});

test('each code is in use', () => {
  const files = readdirSync('src', { recursive: true }).filter(
    (name) => name.endsWith('.ts') && !name.includes('codes'),
  );
  const source = files.map((name) => readFileSync(`src/${name}`, 'utf8')).join('');
  const unused = Object.keys(CODES).filter(
    (code) => !source.includes(`'${code}'`) && !code.startsWith('approximation-'),
  );
  expect(unused).toEqual([]);
});

test("the solver's and the sampler's findings name no option, and their remedies are each front end's own", () => {
  const transitions = [{ divergent: true, treeDepth: 10 }];
  const notes = samplerNotes({ a: { rhat: 2, essBulk: 5, essTail: 5 } }, transitions, 10);
  const all = [...notes, ...Object.values(OUTCOMES).flatMap(({ note }) => note ?? [])];
  // A field's arguments have the same names everywhere.
  expect(all.filter(({ text }) => /`|--/.test(text)).map(({ code }) => code)).toEqual(['field-not-defined']);
  expect(notes.map((note) => worded(note, COMMAND)).join()).toMatch(
    /--target-acceptance.*--metric dense.*--max-depth.*--warmup.*--draws/,
  );
  expect(worded(notes[0])).toMatch(/Raise `targetAcceptance`/);
  expect(worded(notes[0], PAGE)).toBe(notes[0].text);
});

test("an error keeps its class, and is reworded inside another's message without touching a user's text", () => {
  const cause = advised(new RangeError('The column `starts` has gaps.'), 'missing-values');
  expect(cause).toBeInstanceOf(RangeError);
  expect(wordedError(new Error(`In f: ${cause.message}`, { cause }), COMMAND)).toBe(
    'In f: The column `starts` has gaps. Pass --drop-missing to leave those rows out.',
  );
});

test('a failure on float64 is not told to use float64', async () => {
  const model = await createModel(
    {
      data: { y: [3, 0, 40] },
      hyper: { sd: { lower: 0 } },
      covariance: (h, d) => d.y.mul(0).add(h.sd.square()),
      logLikelihood: (theta, _, d) => likelihoods.poissonLog(d.y, theta),
    },
    { backend: 'float64', maxIterations: 1 },
  );
  const { notes, message } = await model.marginal({ sd: 3 });
  expect(notes).toMatchObject([{ code: 'newton-out-of-iterations', level: 'warning' }]);
  expect(notes[0].remedies.map(({ option }) => option)).toEqual(['maxIterations', 'start']);
  expect(message).toBe(worded(notes[0]));
  model.dispose();
});

test("a fit's notes are plain data, and its message is made from the warnings among them", async () => {
  const data = { y: [1.5, 2.1, null, 4.2, 4.8, 6.3], x: [1, 2, 3, 4, 5, 6.5] };
  const model = await createModel(regression({ formula: 'y ~ x', data, dropMissing: true }));
  const best = await optimize(model);
  expect(JSON.parse(JSON.stringify(best.notes))).toEqual([
    { code: 'rows-dropped', level: 'warning', text: best.message, remedies: [] },
  ]);
  model.dispose();
});
