/** A normal linear model of subjects, written by hand with an outcome that is no entry of its data, and its closed forms. */
import { constant, createModel, fields, likelihoods, optimize } from '../../src/index.js';
import { normals, randomStream } from '../../src/support/random.js';
import { range, sum } from './numbers.js';

export const TRUTH = { a: 2, b: 0.5, tau: 1, sigma: 0.5 };

/** The subjects' rows are interleaved. */
export function study(subjects, times, seed = 1) {
  const random = randomStream(seed);
  const effects = normals(random, subjects);
  const noise = normals(random, subjects * times);
  const rows = range(subjects * times);
  const subject = rows.map((row) => row % subjects);
  const time = rows.map((row) => Math.floor(row / subjects));
  const y = rows.map(
    (row) => TRUTH.a + TRUTH.b * time[row] + effects[subject[row]] + TRUTH.sigma * noise[row],
  );
  return { subjects, subject, time, y };
}

const plain = (y, mean, h) => likelihoods.normal(y, mean, h.sigma);

export const specOf = ({ subjects, subject, time, y }, terms = plain, hyper = {}) => ({
  data: { time, id: subject.map((each) => 101 + each) },
  hyper: { a: {}, b: {}, tau: { lower: 0 }, sigma: { lower: 0 }, ...hyper },
  latent: (h) => ({ u: fields.independent(subjects, h.tau) }),
  logLikelihood: (theta, h) =>
    terms(
      constant(y),
      theta.u
        .gather(constant(subject).toInt())
        .add(h.a)
        .add(h.b.mul(constant(time))),
      h,
    ),
});

export const modelOf = (...args) => createModel(specOf(...args), { backend: 'float64', threads: 1 });

const HELD = Object.fromEntries(Object.entries(TRUTH).map(([name, fixed]) => [name, { fixed }]));

/** With every hyperparameter at its true value. */
export async function atTruth(data, terms = plain) {
  const model = await modelOf(data, terms, HELD);
  return { model, best: await optimize(model) };
}

/** Each subject's effect given the data, which is normal. */
export function effectsOf({ subjects, subject, time, y }, { a, b, tau, sigma }) {
  return range(subjects).map((each) => {
    const errors = range(y.length)
      .filter((row) => subject[row] === each)
      .map((row) => y[row] - a - b * time[row]);
    const precision = errors.length / sigma ** 2 + 1 / tau ** 2;
    return { mean: sum(errors) / sigma ** 2 / precision, sd: precision ** -0.5 };
  });
}

/** Each outcome given its subject's earlier ones, standardised: the rows of L⁻¹(y − Ey). */
export function innovationsOf(data, h) {
  return data.y.map((y, row) => {
    const { mean, sd } = effectsOf({ ...data, y: data.y.slice(0, row) }, h)[data.subject[row]];
    return (y - h.a - h.b * data.time[row] - mean) / Math.hypot(sd, h.sigma);
  });
}
