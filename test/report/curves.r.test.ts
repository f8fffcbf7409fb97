/** The report's centred smooths, against mgcv's terms. */
import { spawnSync } from 'node:child_process';
import { centredCurves } from '../support/curves.js';
import { fitted, noise } from '../support/formulas.js';
import { range, uniformStream } from '../support/numbers.js';

const N = 400;
const uniform = uniformStream(7);
const [x, u, a, v, w] = range(5).map(() => range(N).map(() => uniform(0, 1)));
const z = noise(N, 1).map((value) => value + 1);
const g = range(N).map((i) => 'abc'[i % 3]);
const bump = (i) => 2 * Math.exp(-8 * ((v[i] - 0.5) ** 2 + (w[i] - 0.4) ** 2));
const y = noise(N, 2).map(
  (e, i) => Math.sin(6 * x[i]) + Math.cos(5 * u[i] + (i % 3)) + z[i] * Math.sin(4 * a[i]) + bump(i) + 0.3 * e,
);
const DATA = { x, u, a, v, w, z, g, y };

test('the bands of s(x), of s(u) by a factor and s(a) by a number, and the map of s(v, w)', async () => {
  const formula = 'y ~ g + s(x) + s(u, by = g) + s(a, by = z) + s(v, w)';
  const { model, best } = await fitted({ formula, data: DATA, reml: true });
  const { curves, figures } = await centredCurves(model, best);
  const maps = figures
    .find(({ title }) => title === 'The surface s(v,w)')
    .plots.map(({ marks }) => marks[0].data);
  const along = (values, i) => Math.min(...values) + (i / 29) * (Math.max(...values) - Math.min(...values));
  const points = [
    ...curves['s(x)'].map((point) => ({ ...point, term: 's(x)', at: { x: point.x } })),
    ...curves['s(u, by = g)'].map((point) => {
      const level = point.label.at(-1);
      return { ...point, term: `s(u):g${level}`, at: { u: point.x, g: level } };
    }),
    ...curves['s(a, by = z)'].map((point) => ({ ...point, term: 's(a):z', at: { a: point.x } })),
    ...maps[0].map((value, i) => ({
      y: value,
      sd: maps[1][i],
      term: 's(v,w)',
      at: { v: along(v, Math.floor(i / 30)), w: along(w, i % 30) },
    })),
  ];
  const at = points.map((point) => ({
    x: 0,
    u: 0,
    a: 0,
    v: 0,
    w: 0,
    z: 1,
    g: 'a',
    ...point.at,
    term: point.term,
  }));
  const script = `input <- jsonlite::fromJSON(file("stdin")); d <- as.data.frame(input$data, stringsAsFactors = TRUE)
    m <- mgcv::gam(${formula}, data = d, method = "REML")
    termsBy <- function(...) predict(m, input$at, type = "terms", se.fit = TRUE, ...)
    p <- termsBy(); cells <- cbind(seq_len(nrow(p$fit)), match(input$at$term, colnames(p$fit)))
    cat(jsonlite::toJSON(list(fit = p$fit[cells], se = p$se.fit[cells], wide = termsBy(unconditional = TRUE)$se.fit[cells]), digits = NA))`;
  const { stdout, stderr, status } = spawnSync('Rscript', ['-e', script], {
    input: JSON.stringify({ data: DATA, at }),
    encoding: 'utf8',
  });
  expect([status, status === 0 ? '' : stderr]).toEqual([0, '']);
  const { fit, se, wide } = JSON.parse(stdout);
  const gaps = points.map((point, i) => Math.abs(point.y - fit[i]) / se[i]);
  const ratios = points.map(({ sd }, i) => sd / se[i]);
  expect(Math.max(...gaps)).toBeLessThan(0.01);
  // Ours allow for the uncertainty of the smoothness. So do mgcv's unconditional ones, which add a second term besides.
  expect(Math.min(...ratios)).toBeGreaterThan(0.999);
  expect(Math.max(...points.map(({ sd }, i) => sd / wide[i]))).toBeLessThan(1.01);
});
