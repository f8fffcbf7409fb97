/** Every field against its definition. On float64 they take the sparse path, and elsewhere the dense one. */
import fc from 'fast-check';
import { FIELD_CASE_NAMES, loadFieldCase } from '../../reference/load.js';
import { fieldSpecOf } from '../../reference/fields.js';
import { backend, isFast, longFit, longTest, tolerance } from '../support/backend.js';
import { countModel, pathOf, productOf, SIMPLE } from '../support/fields.js';
import { build, expectMarginal } from '../support/models.js';
import { expectClose, slope } from '../support/numbers.js';

const POINT = { s: 0.8, r: 0.6, level: 0.3 };

async function expectTwin(model, twin, h) {
  const gradient = {};
  for (const name of Object.keys(h))
    gradient[name] = await slope((t) => twin({ ...h, [name]: h[name] + t }).logMarginal, 1e-3);
  const { logMarginal, mean, sd, covariance } = twin(h);
  expectMarginal(await model.marginal(h), logMarginal, gradient);
  const latent = await model.latent(h, { covariance: true });
  expectClose([latent.mean, latent.sd, latent.covariance], [mean, sd, covariance], tolerance.gradient);
}

const NAMES = Object.keys(SIMPLE);

/** A walk beside it keeps any field on the sparse path. */
test.each(isFast ? NAMES : ['ar1', 'bym2', 'precision'])(
  '%s, inside its range and at the ends',
  async (name) => {
    const { spec, twin } = countModel([SIMPLE[name], SIMPLE.walk1]);
    const model = await build(spec);
    expect(pathOf(model)).toBe(isFast ? 'sparse' : 'dense');
    for (const r of [POINT.r, ...(SIMPLE[name][2] ?? [])]) await expectTwin(model, twin, { ...POINT, r });
    if (name !== 'precision') await expectTwin(model, twin, { ...POINT, s: 0 });
  },
);

longFit('a named solver runs all the fields dense', async () => {
  const { spec, twin } = countModel([...Object.values(SIMPLE), productOf(SIMPLE.walk1, SIMPLE.ar1)]);
  const model = await build(spec, { solver: 'lu' });
  expect(pathOf(model)).toBe('dense');
  await expectTwin(model, twin, POINT);
});

longFit.each([
  ['walk2', 'icar'],
  ['bym2', 'walk1'],
  ['ar1', 'icar'],
  ['icar', 'ar1'],
  ['walk1', 'precision'],
  ['process', 'ar1'],
  ['correlated', 'walk2'],
  ['independent', 'process'],
  ['process', 'process'],
])('the Kronecker product of %s and %s', async (first, second) => {
  const { spec, twin } = countModel([productOf(SIMPLE[first], SIMPLE[second]), SIMPLE.walk1]);
  await expectTwin(await build(spec), twin, POINT);
});

longFit('fields combine freely', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...NAMES), { minLength: 1, maxLength: 4 }),
      fc.nat(),
      async (names, seed) => {
        const { spec, twin } = countModel(
          names.map((name) => SIMPLE[name]),
          seed,
        );
        await expectTwin(await build(spec), twin, POINT);
      },
    ),
    { numRuns: 8, seed: 17 },
  ),
);

describe('the reference cases', () => {
  const SMALL = ['bym2', 'smooth', 'penicillin', 'lattice20'];
  async function check(name) {
    const reference = loadFieldCase(name);
    const model = await build(fieldSpecOf(reference));
    for (const { hyper, logMarginal, gradient, mode, sd } of reference.points) {
      expectMarginal(
        await model.marginal(hyper),
        logMarginal,
        gradient,
        Math.max(tolerance.value, 1e-10 * Math.abs(logMarginal)),
      );
      if (!mode) continue;
      const latent = await model.latent(hyper);
      expectClose([latent.mean, latent.sd], [mode, sd], tolerance.gradient);
    }
  }

  test.each(isFast ? SMALL : ['bym2', 'smooth'])('%s', check);

  if (isFast) longTest.each(FIELD_CASE_NAMES.filter((name) => !SMALL.includes(name)))('%s', check);
  else
    test.each([
      [
        'lattice100',
        `10,000 latent values in one dense matrix, and the limit is 6,000. The ${backend} backend has only dense`,
      ],
      ['penicillin', `flat field has no covariance, and so needs sparse matrices. The ${backend} backend`],
    ])('%s is refused, with the reason', (name, reason) =>
      expect(build(fieldSpecOf(loadFieldCase(name)))).rejects.toThrow(reason),
    );
});
