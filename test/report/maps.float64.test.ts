/** The maps of a process over two inputs. */
import { gaussianProcess, integrate, optimize, predict, regression } from '../../src/index.js';
import { drawPlot } from '../../src/report/axes.js';
import { figuresOf } from '../../src/report/figures.js';
import { report } from '../../src/report/index.js';
import { mapLayoutOf } from '../../src/report/map-layout.js';
import { mapPlot } from '../../src/report/map-plot.js';
import { presentedOf } from '../../src/report/presented.js';
import { blankDocument } from '../../src/report/svg.js';
import { LIBRARY } from '../../src/support/notes/remedies.js';
import { randomStream } from '../../src/support/random.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

/** In a region of 20 by 10, whose first two rows are its corners. */
function scattered(count) {
  const uniform = randomStream(3);
  const x = range(count).map((i) => 20 * (i < 2 ? i : uniform()));
  const y = range(count).map((i) => 55 + 10 * (i < 2 ? i : uniform()));
  const depth = range(count).map(() => uniform());
  const z = x.map((at, i) => Math.sin(at / 3) + Math.cos(y[i] / 2) + depth[i] + uniform());
  return { x, y, depth, z };
}

const SMALL = scattered(60);

async function fitted(spec) {
  const model = await build(spec);
  const best = await optimize(model);
  return { model, best, figures: await figuresOf(presentedOf(model), best, LIBRARY) };
}

/** The pixels in a unit of x, over those in a unit of y. */
function ratioOn(plot) {
  const drawn = drawPlot(plot, blankDocument());
  const [x, y] = ['x', 'y'].map((axis) => Math.abs(drawn.scale(axis).apply(1) - drawn.scale(axis).apply(0)));
  return x / y;
}

const axesOf = (x, y) => [
  { name: 'x', values: x },
  { name: 'y', values: y },
];

test("a large process has a fine map of predict's mean and sd, to scale, on a small page", async () => {
  const formula = 'z ~ depth + gp(x, y, kernel = "matern32", isotropic = TRUE, neighbours = 10)';
  const data = scattered(1500);
  const { model, best, figures } = await fitted(regression({ formula, data }));
  const [map, curves] = figures;
  expect([map.title, curves.title]).toEqual(['Map over x and y', "Each input's effect"]);
  expect(map.caption).toMatch(
    /100 × 50 cells.*same scale.*1,000 of the 1,500 places.*held.*: depth = 0\.\d+\.$/,
  );
  expect(curves.caption).toMatch(/held.*: x = [\d.]+ and y = [\d.]+\.$/);

  const depth = data.depth.toSorted((a, b) => a - b)[750];
  const corners = await predict(model, best, { at: { x: [0, 0, 20], y: [55, 65, 55], depth } });
  const [mean, sd] = map.plots.map(({ marks }) => [0, 49, 4950].map((cell) => marks[0].data[cell]));
  expectClose(mean, corners.mean, 1e-6);
  expectClose(sd, corners.sd, 1e-6);
  expect(map.plots.map(({ color }) => color.label)).toEqual(['z', 'sd of the prediction']);
  for (const width of [350, 440]) expectClose(ratioOn({ ...map.plots[0], width }), 1, 0.01);

  const drawn = map.plots.map((plot) => drawPlot(plot, blankDocument()));
  expect(drawn.map((plot) => plot.querySelectorAll('circle').length)).toEqual([0, 1000]);
  expect(drawn.map(({ outerHTML }) => outerHTML).join('').length).toBeLessThan(250_000);
});

test.each([
  ['gp(x, y)', /30 × 30 cells\. Each axis has its own scale\. The dots are the places/, undefined],
  ['gp(x, y, isotropic = TRUE)', /42 × 21 cells.*same scale/, 1],
  ['gp(x / 2, y, isotropic = TRUE)', /30 × 30 cells.*same scale/, 0.5],
  ['gp(sqrt(x), y, isotropic = TRUE)', /its own scale/, undefined],
  ['gp(x, y, sphere = TRUE)', /30 × 30 cells.*same scale at 60° N/, 0.5],
])('the shape of the map of %s', async (term, caption, ratio) => {
  const [map] = (await fitted(regression({ formula: `z ~ ${term}`, data: SMALL }))).figures;
  expect(map.caption).toMatch(caption);
  if (ratio) expectClose(ratioOn(map.plots[1]), ratio, 0.01);
  else expect(map.plots[1].aspectRatio).toBeUndefined();
});

test.each([true, false])('gaussianProcess with isotropic %s has the same maps', async (isotropic) => {
  const x = SMALL.x.map((at, i) => [at, SMALL.y[i]]);
  const { model, best, figures } = await fitted(gaussianProcess({ x, y: SMALL.z, isotropic }));
  const [{ plots }] = figures;
  expect(plots[0].aspectRatio).toBe(isotropic ? 1 : undefined);
  const { sd } = await predict(model, best, { at: { x: [[20, 65]] } });
  expectClose(plots[1].marks[0].data.at(-1), sd[0], 1e-6);
});

test('a region across the date line is in one piece, and names stay text', async () => {
  const lon = SMALL.x.map((x) => (x > 10 ? x - 190 : x + 170));
  const data = { '<b>': lon, lat: SMALL.y, z: SMALL.z };
  const { model, best, figures } = await fitted(
    regression({ formula: 'z ~ gp(`<b>`, lat, sphere = TRUE)', data }),
  );
  const [{ caption, plots }] = figures;
  expect(caption).toMatch(/30 × 30 cells.*from 0° to 360°/);
  const { mean } = await predict(model, best, { at: { '<b>': [-170], lat: [65] } });
  expectClose(plots[0].marks[0].data.at(-1), mean[0], 1e-6);
  const html = await report(model, best);
  expect(html).toMatch(/must be, in kilometres.*Map over &lt;b&gt; and lat/s);
  expect(html).not.toMatch(/<b>|NaN|undefined/);
});

test('a posterior keeps to the coarse grid', async () => {
  const model = await build(
    regression({ formula: 'z ~ gp(x, y, neighbours = 5, latent = TRUE)', data: SMALL }),
  );
  const fit = await integrate(model, { seed: 1, draws: 20, ess: 100 });
  const [map] = await figuresOf(presentedOf(model), fit, LIBRARY);
  expect(map.caption).toContain('30 × 30 cells');
});

test('a sliver is stretched and says so, and a map of the world keeps its longitudes', () => {
  const sliver = mapLayoutOf(axesOf([0, 100], [0, 1]), { units: [1, 1] });
  expect([sliver.aspectRatio, sliver.counts]).toEqual([undefined, [30, 30]]);
  expect(sliver.words.join(' ')).toContain('too narrow');
  const longitudes = [-170, -90, -10, 10, 90, 175];
  const world = mapLayoutOf(axesOf(longitudes, [-80, 0, 0, 0, 0, 80]), { isSphere: true });
  expect(world.axes[0].values).toEqual(longitudes);
});

test('a tall map is made narrower, and stays to scale', () => {
  const frame = { axes: axesOf([], []), grids: [range(10), range(40)], aspectRatio: 1 };
  const plot = mapPlot(frame, range(400), {});
  expect(plot.width).toBeLessThan(250);
  expectClose(ratioOn(plot), 1, 0.01);
});

test('each cell is covered once in its own colour, and one with no value is blank', () => {
  const grids = [range(4), range(5)];
  const values = [0, 0, 9, 9, 9, 9, 9, NaN, 9, 0, 0, 0, 0, 0, 0, 5, 0, 5, 5, NaN];
  const drawn = drawPlot(mapPlot({ axes: axesOf([], []), grids }, values, {}), blankDocument());
  const runs = [...drawn.querySelectorAll('[aria-label=cells] path')].flatMap((path) =>
    [...path.getAttribute('d').matchAll(/M([\d.]+) ([\d.]+)H([\d.]+)V([\d.]+)/g)].map(([, ...edges]) => ({
      colour: path.getAttribute('fill'),
      edges: edges.map(Number),
    })),
  );
  expect(runs).toHaveLength(9);
  values.forEach((value, cell) => {
    const x = drawn.scale('x').apply(Math.floor(cell / 5));
    const y = drawn.scale('y').apply(cell % 5);
    const over = runs.filter(
      ({ edges: [left, bottom, right, top] }) => left < x && x < right && top < y && y < bottom,
    );
    const expected = Number.isNaN(value) ? [] : [drawn.scale('color').apply(value)];
    expect(over.map(({ colour }) => colour)).toEqual(expected);
  });
});

test.each([NaN, 0, 2])('a map that is %d everywhere can be drawn', (value) => {
  const plot = mapPlot({ axes: axesOf([], []), grids: [range(3), range(3)] }, Array(9).fill(value), {});
  expect(drawPlot(plot, blankDocument()).outerHTML).not.toMatch(/NaN|undefined/);
});
