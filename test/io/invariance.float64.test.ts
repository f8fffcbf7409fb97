/** Over random formulas, how the data are written and where they come from must change no fit. */
import fc from 'fast-check';
import { loadModel } from '../../src/cli/load.js';
import { optimize, regression } from '../../src/index.js';
import { regressionFrom } from '../../src/io/regression-from-table.js';
import { readFile } from '../../src/io/workbook.js';
import { longTest } from '../support/backend.js';
import { jsonOf, pathOf, write } from '../support/command.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';
import { formatted, workbookOf } from '../support/workbook.js';

const e = (i) => Number(Math.sin(1.7 * i * i + i).toFixed(3));

const N = 48;
const DATA = {
  y: range(N).map((i) => Number((3 + e(i) + e(i + 7) + Math.sin(2 * (i % 6))).toFixed(3))),
  score: range(N).map((i) => [-2, -1, 2, 10][Math.floor(2 + 2 * e(i + 90)) % 4]),
  x: range(N).map((i) => e(i + 7)),
  mass: range(N).map((i) => 900 + 37.5 * ((i * 7) % 11)),
  dose: range(N).map((i) => [2.5, 5, 10][Math.floor(i / 2) % 3]),
  id: range(N).map((i) => [8003, 9, 101, 12, 70, 5][i % 6]),
  arm: range(N).map((i) => ['low', 'mid', 'top'][Math.floor(i / 16)]),
  ok: range(N).map((i) => i % 5 < 2),
  day: range(N).map((i) => new Date(Date.UTC(2021, 4, 13 + ((i * 5) % 17)))),
  hours: range(N).map((i) => ((i * 3) % 7) / 2),
};

const FIXED = [
  'x',
  'log(mass)',
  'poly(mass, 2)',
  'factor(dose)',
  'factor(dose, levels = c(10, 2.5, 5)):x',
  'I(id %in% c(9, 8003))',
  'arm',
  'ok',
  'scale(day)',
  'hours',
];
const LATENT = ['(1 | id)', '(1 | arm:id)', '(0 + x | dose)', '(1 | day)'];

const MODELS = fc
  .tuple(
    fc.boolean(),
    fc.subarray(FIXED, { minLength: 2, maxLength: 4 }),
    fc.subarray(LATENT, { maxLength: 2 }),
  )
  .map(([isOrdered, fixed, latent]) => ({
    formula: `${isOrdered ? 'factor(score)' : 'y'} ~ ${[...fixed, ...latent].join(' + ')}`,
    likelihood: isOrdered ? 'orderedLogistic' : 'normal',
  }));

const rowsOf = (cellOf) => [
  Object.keys(DATA),
  ...range(N).map((i) => Object.entries(DATA).map(([name, values]) => cellOf(values[i], name))),
];

const plainly = (cell) => (cell instanceof Date ? cell.toISOString().slice(0, 10) : String(cell));

const withDigits = (cell, name) => (name === 'id' ? String(cell).padStart(5, '0') : cell.toFixed(4));

/** Each spells a cell. */
const STYLES = {
  plain: { delimiter: ',', cellOf: plainly },
  padded: {
    delimiter: ',',
    cellOf: (cell, name) => (typeof cell === 'number' ? withDigits(cell, name) : plainly(cell)),
  },
  signed: {
    delimiter: '\t',
    cellOf: (cell) =>
      typeof cell === 'number' ? `${cell > 0 ? '+' : ''}${cell.toExponential()}` : plainly(cell),
  },
  german: {
    delimiter: ';',
    cellOf(cell) {
      if (cell instanceof Date) return cell.toLocaleDateString('de', { timeZone: 'UTC' });
      if (typeof cell === 'number')
        return cell.toLocaleString('de', { minimumFractionDigits: 1 }).replace('-', '−');
      return typeof cell === 'boolean' ? String(cell).toUpperCase() : `"ü ${cell}"`;
    },
  },
};

const textIn = ({ delimiter, cellOf }) =>
  rowsOf(cellOf)
    .map((row) => row.join(delimiter))
    .join('\n');

const WORKBOOK = workbookOf(
  rowsOf((cell, name) => (name === 'hours' ? formatted(cell / 24) : cell)),
  { format: '[h]:mm' },
);

/** At values that differ from one element to the next, so that any change in the order of levels shows. */
async function valueOf(spec) {
  const hyper = Object.entries(spec.hyper).map(([name, { shape }]) => [
    name,
    shape?.length ? range(shape[0]).map((k) => 0.2 + 0.1 * k) : 0.8,
  ]);
  const { logMarginal } = await (await build(spec)).marginal(Object.fromEntries(hyper), { gradient: false });
  expect(Number.isFinite(logMarginal)).toBe(true);
  return logMarginal;
}

/** Each spec that `specsOf` gives must be the one that the library makes of the plain data. */
const holdsFor = (numRuns, specsOf) =>
  fc.assert(
    fc.asyncProperty(MODELS, async (options) => {
      const expected = await valueOf(regression({ ...options, data: DATA }));
      for (const spec of await specsOf(options)) expectClose(await valueOf(spec), expected, 1e-10);
    }),
    { seed: 1, numRuns, endOnFailure: true },
  );

const fromFiles = (files) => (options) =>
  Promise.all(files.map(async (bytes) => regressionFrom(await readFile(bytes, 'data', {}), options)));

longTest('the spelling of numbers and labels in a file, and CSV against a workbook', () =>
  holdsFor(4, fromFiles([...Object.values(STYLES).map((style) => Buffer.from(textIn(style))), WORKBOOK])),
);

test("the spelling of a program's labels", () =>
  holdsFor(6, (options) => {
    const spelt = ['score', 'dose', 'id'].map((name) => [
      name,
      DATA[name].map((cell) => withDigits(cell, name)),
    ]);
    const arm = DATA.arm.map((label) => `${label.toUpperCase()} é`);
    return [regression({ ...options, data: { ...DATA, ...Object.fromEntries(spelt), arm } })];
  }));

longTest("the command's model is the library's", async () => {
  write('data.csv', textIn(STYLES.german));
  write('data.xlsx', WORKBOOK);
  for (const [i, options] of fc.sample(MODELS, { seed: 2, numRuns: 12 }).entries()) {
    const data = i % 2 ? 'data.csv' : 'data.xlsx';
    const { model } = await loadModel({ ...options, data: pathOf(data) }, () => undefined);
    const best = await optimize(await build(regression({ ...options, data: DATA })));
    expectClose((await model.marginal(best.hyper)).logMarginal, best.logMarginal, 1e-9);
    model.dispose();
    if (i >= 2) continue;
    const flags = `--data ${data} --formula "${options.formula}" --likelihood ${options.likelihood} --force`;
    expectClose((await jsonOf(`optimize ${flags}`)).hyper.beta, best.hyper.beta, 1e-6);
  }
});

test('scores of 6.0 to 10.0 are an ordered outcome in the order of numbers', async () => {
  const scores = range(N).map((i) => Math.max(6, Math.min(10, Math.round(8 + 1.5 * DATA.x[i] + 1.5 * e(i)))));
  const text = ['y,x', ...scores.map((score, i) => `${score.toFixed(1)},${DATA.x[i]}`)].join('\n');
  const [spec] = await fromFiles([Buffer.from(text)])({
    formula: 'factor(y) ~ x',
    likelihood: 'orderedLogistic',
  });
  // From MASS::polr, after read.csv.
  expectClose((await optimize(await build(spec))).hyper.beta, [2.65101], 1e-4);
});
