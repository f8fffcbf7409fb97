/** The reference cases with sparse fields, as specs. The tests and the benchmarks share them. */
import type * as tf from '@tensorflow/tfjs';
import { fields, likelihoods, type FieldModelSpec } from '../src/index.js';
import type { ReferenceCase } from './models.js';

type Columns = Record<string, number[]>;

export interface FieldCase {
  model: string;
  data: Columns;
  points: ReferenceCase['points'];
}

type Named = Record<string, tf.Tensor>;

const POSITIVE = { lower: 0 };

const withIndices = (columns: Columns, ...names: string[]) => ({
  ...columns,
  ...Object.fromEntries(names.map((name) => [name, Int32Array.from(columns[name])])),
});

const levelsOf = (codes: tf.Tensor): tf.Tensor => codes.max().add(1);
const regression = (h: Named, d: Named): tf.Tensor => h.beta.gather(1).mul(d.x).add(h.beta.gather(0));
const factors = (h: Named, d: Named) => ({
  a: fields.independent(levelsOf(d.a), h.tauA),
  b: fields.independent(levelsOf(d.b), h.tauB),
});
const effects = ({ a, b }: Named, d: Named): tf.Tensor => a.gather(d.a).add(b.gather(d.b));

/** Counts on a square grid. Each entry of the lower triangle of (κ²I + G)², for the grid's Laplacian G, is a quadratic in κ². */
export function latticeData(side: number): Columns {
  const isInside = (row: number, column: number): boolean =>
    Math.min(row, column) >= 0 && Math.max(row, column) < side;
  const degree = (row: number, column: number): number =>
    [row, column].reduce((total, x) => total + Number(x > 0) + Number(x < side - 1), 0);
  const data: Columns = { y: [], rows: [], columns: [], constant: [], linear: [], quadratic: [] };
  for (let k = 0; k < side * side; k++) {
    const row = Math.floor(k / side);
    const column = k % side;
    const rate = Math.exp(1 + Math.sin(row / 7) * Math.cos(column / 5));
    data.y.push(Math.floor(rate * (0.25 + (1.5 * ((31 * k * k + 7919 * k) % 1009)) / 1009)));
    const own = degree(row, column);
    for (const [down, across] of [
      [0, 0],
      [0, -1],
      [-1, 0],
      [0, -2],
      [-2, 0],
      [-1, -1],
      [-1, 1],
    ]) {
      if (!isInside(row + down, column + across)) continue;
      const steps = Math.abs(down) + Math.abs(across);
      const ofSquare = [
        own * own + own,
        -own - degree(row + down, column + across),
        down * across === 0 ? 1 : 2,
      ];
      data.rows.push(k);
      data.columns.push(k + down * side + across);
      data.constant.push(ofSquare[steps]);
      data.linear.push([2 * own, -2, 0][steps]);
      data.quadratic.push(Number(steps === 0));
    }
  }
  return data;
}

const MODELS: Record<string, (columns: Columns) => FieldModelSpec> = {
  crossedNormal: (columns) => ({
    data: withIndices(columns, 'a', 'b'),
    hyper: { beta: { shape: [2] }, sigma: POSITIVE, tauA: POSITIVE, tauB: POSITIVE },
    latent: factors,
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, regression(h, d).add(effects(theta, d)), h.sigma),
  }),
  crossedLogit: (columns) => ({
    data: withIndices(columns, 'a', 'b'),
    hyper: { beta: { shape: [2] }, tauA: POSITIVE, tauB: POSITIVE },
    latent: factors,
    logLikelihood: (theta, h, d) => likelihoods.bernoulliLogit(d.y, regression(h, d).add(effects(theta, d))),
  }),
  restricted: (columns) => ({
    data: withIndices(columns, 'a', 'b'),
    hyper: { sigma: POSITIVE, tauA: POSITIVE, tauB: POSITIVE },
    latent: (h, d) => ({ ...factors(h, d), level: fields.flat(1) }),
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.level.add(effects(theta, d)), h.sigma),
  }),
  volatility: (data) => ({
    data,
    hyper: { beta: {}, sd: POSITIVE, phi: { lower: -1, upper: 1 } },
    latent: (h, d) => ({ swing: fields.ar1(d.y.size, h.sd, h.phi) }),
    logLikelihood: ({ swing }, h, d) => likelihoods.normalLogScale(d.y, 0, swing.add(h.beta).mul(0.5)),
  }),
  lattice: ({ side }) => ({
    data: withIndices(latticeData(Number(side)), 'rows', 'columns'),
    hyper: { beta: {}, tau: POSITIVE, kappa: POSITIVE },
    latent(h, d) {
      const shift = h.kappa.square();
      const values = d.quadratic.mul(shift).add(d.linear).mul(shift).add(d.constant).mul(h.tau.square());
      return { surface: fields.fromPrecision(d.y.size, d.rows, d.columns, values) };
    },
    logLikelihood: ({ surface }, h, d) => likelihoods.poissonLog(d.y, surface.add(h.beta)),
  }),
  bym2: (columns) => ({
    data: withIndices(columns, 'from', 'to'),
    hyper: { mean: {}, sd: POSITIVE, mixing: { lower: 0, upper: 1 } },
    latent: (h, d) => ({ risk: fields.bym2(d.y.size, d.from, d.to, h.sd, h.mixing) }),
    logLikelihood: ({ risk }, h, d) => likelihoods.poissonLog(d.y, d.expected.log().add(h.mean).add(risk)),
  }),
  smooth: (data) => ({
    data,
    hyper: { beta: { shape: [2] }, sd: POSITIVE },
    latent: (h, d) => ({ curve: fields.randomWalk(d.y.size, h.sd, 2) }),
    logLikelihood: ({ curve }, h, d) => likelihoods.poissonLog(d.y, regression(h, d).add(curve)),
  }),
};

export const fieldSpecOf = ({ model, data }: FieldCase): FieldModelSpec => MODELS[model](data);
