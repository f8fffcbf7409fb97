/** `report` from a program, its figures and its axes. */
import fc from 'fast-check';
import {
  checkApproximation,
  fields,
  gaussianProcess,
  integrate,
  likelihoods,
  optimize,
  predict,
  regression,
  sample,
} from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { drawPlot, tickLabels } from '../../src/report/axes.js';
import { figuresOf } from '../../src/report/figures.js';
import { report } from '../../src/report/index.js';
import { scatterPlot } from '../../src/report/plots.js';
import { presentedOf } from '../../src/report/presented.js';
import { blankDocument } from '../../src/report/svg.js';
import { LIBRARY } from '../../src/support/notes/remedies.js';
import { BASE, build } from '../support/models.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const uniform = uniformStream(5);
const DATA = {
  time: range(48).map((i) => i % 8),
  diet: range(48).map((i) => ['a', 'b', '<c>'][Math.floor(i / 16)]),
  chick: range(48).map((i) => Math.floor(i / 8)),
  dose: range(48).map(() => uniform()),
  sex: range(48).map((i) => 'fm'[i % 2]),
};
DATA.y = DATA.time.map((time, i) => time * (1 + Math.floor(i / 16)) + 3 * (DATA.chick[i] % 2) + uniform());

async function fitted(options) {
  const model = await build(regression({ data: DATA, ...options }));
  const best = await optimize(model);
  return { model, best, figures: await figuresOf(presentedOf(model), best, LIBRARY) };
}

const headingsOf = (html) => [...html.matchAll(/<h2>(.*?)<\/h2>/g)].map(([, text]) => text);

test("an interaction has a curve for each level, at the level's own slope, over its own data", async () => {
  const { best, figures } = await fitted({ formula: 'y ~ time * diet + (1 | chick)' });
  const [{ plots, caption }] = figures;
  expect([plots.length, caption]).toEqual([1, expect.not.stringContaining('held')]);
  const [, , dots, lines] = plots[0].marks.map(({ data }) => data);
  const slopes = plots[0].color.domain.map((label) => {
    const own = lines.filter((row) => row.label === label);
    expect(dots.filter((row) => row.label === label)).toHaveLength(16);
    return (own.at(-1).y - own[0].y) / 7;
  });
  const [, slope, , , ...more] = best.hyper.beta;
  expectClose(slopes, [slope, slope + more[0], slope + more[1]], 1e-6);
  const bands = drawPlot(plots[0], blankDocument()).querySelectorAll('[aria-label=area] path');
  expect(bands).toHaveLength(3);
});

test.each([
  ['y ~ time * dose + sex', /held.*time = 4, dose = -?0\.\d+ and sex = f.*time is shown at its 10th/, 2],
  ['y ~ diet * sex', /^The estimate, with its 95% interval\.$/, 1],
  ['y ~ time * diet * sex', /held/, 3],
])('%s says what is held', async (formula, caption, count) => {
  const [figure] = (await fitted({ formula })).figures;
  expect([figure.caption, figure.plots.length]).toEqual([expect.stringMatching(caption), count]);
});

test('the data are drawn with their own fitted values, when rows are dropped or have no weight', async () => {
  const y = DATA.y.map((value, i) => (i === 2 ? null : value));
  const weights = range(48).map((i) => Number(i !== 9));
  const { model, best, figures } = await fitted({
    formula: 'y ~ time * diet + (1 | chick)',
    data: { ...DATA, y },
    weights,
    dropMissing: true,
    reml: true,
  });
  const panels = figures.find(({ title }) => title === 'The data and the fit, by chick').plots;
  expect(panels.map(({ marks }) => marks[0].data.length)).toEqual([7, 7, 8, 8, 8, 8]);
  const points = figures.find(({ title }) => title === 'The data against the fit').plots[0].marks[0].data;
  expect(points.map(([, observed]) => observed)).toEqual(DATA.y.filter((_, i) => i !== 2 && i !== 9));
  const { mean } = await predict(model, best, { at: DATA });
  expectClose(
    points.map(([value]) => value),
    mean.filter((_, i) => i !== 2 && i !== 9),
    1e-9,
  );
});

test("a formula's report has its tables, figures and check, and names stay text", async () => {
  const { model, best } = await fitted({ formula: 'y ~ time * diet + (1 | chick)', reml: true });
  const check = await checkApproximation(model, best.hyper);
  const html = await report(model, structuredClone(best), { source: '<i>.csv', check });
  expect(headingsOf(html)).toEqual([
    'Random effects',
    'Fixed effects',
    'Tests of the terms, of type 3',
    'What the hyperparameters mean',
    'Can the approximation be trusted?',
    'The fit',
    'The data and the fit, by chick',
    'The data against the fit',
    'Effects by chick',
    'Residuals',
  ]);
  expect(html).toContain('Data: &lt;i&gt;.csv');
  expect(html).not.toMatch(/<c>|<i>|<script|NaN|undefined/);
});

test('a posterior of a Gaussian process', async () => {
  const model = await build(
    gaussianProcess({ x: [0, 1, 2, 3, 5], y: [2, 0, 5, 6, 1], likelihood: 'poisson' }),
  );
  const html = await report(model, await integrate(model, { seed: 1, draws: 100, ess: 100 }));
  expect(html).toMatch(/a Gaussian process for y over x.*100 draws by integrate/s);
  expect(headingsOf(html)).toEqual(expect.arrayContaining(['The fit', 'Residuals', 'Densities']));
});

test("a spec that was written by hand has its groups under a file's labels", async () => {
  const { columns } = await readTable('y,herd\n2,north\n0,south\n9,north\n1,south');
  const model = await build({
    data: columns,
    hyper: { sd: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(2, h.sd) }),
    logLikelihood: ({ u }, _, d) => likelihoods.poissonLog(d.y, u.gather(d.herd)),
  });
  expect(await report(model, await optimize(model))).toMatch(
    /written by hand.*Likelihood: poissonLog.*Effects by herd.*north/s,
  );
});

test("a run that was stopped has no plots, and another model's optimum is refused", async () => {
  const { model, best } = await fitted({ formula: 'y ~ time' });
  const html = await report(model, await sample(model, { signal: AbortSignal.abort() }));
  expect([html.includes('<svg'), /stopped/.test(html)]).toEqual([false, true]);
  await expect(report(await build(regression({ formula: 'y ~ dose', data: DATA })), best)).rejects.toThrow(
    /another model/,
  );
  await expect(report(await build(BASE), undefined)).rejects.toThrow(/must be a fit/);
});

test.each([
  [[1e6, 1.2e6, 1.4e6], '1,000,000 1,200,000 1,400,000'],
  [[1980, 2000], '1980 2000'],
  [[-0.1, -0, 0.1], '−0.1 0.0 0.1'],
  [[0, 5e-8, 1e-7, 1.5e-7], '0 5e-8 1e-7 1.5e-7'],
  [[1e20, 2e20], '1e20 2e20'],
])('the ticks %j read %s', (values, expected) => expect(tickLabels(values).join(' ')).toBe(expected));

test('at any size, each label is its value, has room, and lies inside the plot', () => {
  const widthOf = (text) => 7.2 * text.textContent.length;
  const placeOf = (text, axis) => Number(/translate\((.*),(.*)\)/.exec(text.getAttribute('transform'))[axis]);
  const ranges = fc.tuple(
    fc.integer({ min: -30, max: 30 }),
    fc.integer({ min: -6, max: 1 }),
    fc.constantFrom(-1.4, 0, 1, 7.7),
  );
  fc.assert(
    fc.property(ranges, fc.constantFrom(350, 760), ([size, spread, start], width) => {
      const ends = [start, start + 10 ** spread].map((x) => x * 10 ** size);
      const plot = drawPlot(
        {
          ...scatterPlot(
            ends.map((x) => [x, x]),
            'x',
            'y',
          ),
          width,
        },
        blankDocument(),
      );
      const labelsOn = (axis) =>
        [...plot.querySelectorAll(`[aria-label="${axis}-axis tick label"] text`)].filter(
          (text) => text.textContent,
        );
      for (const text of labelsOn('y')) {
        const value = Number(text.textContent.replaceAll(',', '').replace('−', '-'));
        expect(Math.abs(plot.scale('y').apply(value) - placeOf(text, 2))).toBeLessThan(0.5);
        expect(widthOf(text)).toBeLessThan(placeOf(text, 1) - 9);
      }
      const edges = labelsOn('x').flatMap((text) =>
        [-0.5, 0.5].map((side) => placeOf(text, 1) + side * widthOf(text)),
      );
      expect(edges.length).toBeGreaterThanOrEqual(4);
      const all = [-0.01, ...edges, width + 0.01];
      expect(all).toEqual(all.toSorted((a, b) => a - b));
    }),
    { seed: 1, numRuns: 60 },
  );
});

test("a series by group has a line for each, through that group's own values", async () => {
  const y = DATA.y.map((value, i) => value + 3 * Math.sin(DATA.time[i] + DATA.chick[i]));
  const { model, best, figures } = await fitted({ formula: 'y ~ ar1(time | chick)', data: { ...DATA, y } });
  const [plot] = figures.find(({ title }) => title === 'ar1(time | chick)').plots;
  const points = plot.marks[0].data;
  expect(points.map(({ label, x }) => [Number(label), x])).toEqual(
    range(48).map((i) => [DATA.chick[i], DATA.time[i]]),
  );
  const { mean } = await predict(model, best);
  expectClose(
    points.map((point) => point.y + best.hyper.beta[0]),
    mean,
    1e-6,
  );
  expect(drawPlot(plot, blankDocument()).querySelectorAll('[aria-label=line] path')).toHaveLength(6);
});

test('a process of two inputs is drawn as one surface', async () => {
  const { model, best, figures } = await fitted({ formula: 'y ~ gp(time, dose)' });
  const [surface] = figures[0].plots;
  expect([surface.x.label, surface.y.label]).toEqual(['time', 'dose']);
  // The outcome grows with time, and the grid's first input changes slowest.
  const values = surface.marks[0].data;
  expect(values.at(-1) - values[0]).toBeGreaterThan(5);
  expect(await report(model, best)).toContain('aria-label="cells"');
});

test('a model with a mean of its own is reported', async () => {
  const model = await build({ ...BASE, hyper: { ...BASE.hyper, level: {} }, mean: (h) => h.level });
  expect(await report(model, await optimize(model))).toMatch(/<td>level<\/td>/);
});
