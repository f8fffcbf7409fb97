import crash from '../../reference/motorcycle.json' with { type: 'json' };
import { optimize, type Optimum } from '../../src/index.js';
import { errorQuoting } from '../../src/support/notes/note.js';
import type { Task } from '../shell/task.js';
import { heavyTails, normalNoise, varyingNoise } from './model.js';

const MODELS = { varyingNoise, normalNoise, heavyTails };

export interface MotorcycleInput {
  readonly model: keyof typeof MODELS;
  readonly outliers: boolean;
}

export interface MotorcycleState {
  readonly points: { time: number; acceleration: number; isOutlier: boolean }[];
  readonly curve: { time: number; mean: number; sd: number; noise: number }[];
  readonly optimum: Optimum;
}

/** The data are standardised. These give milliseconds, and g. */
const toTime = (x: number): number => 25.179 + 13.1 * x;
const CENTRE = -25.546;
const UNIT = 48.2;

const OUTLIERS = [22, 52, 56, 60, 120, 127];
/** The 97.5% points of the normal, and of Student's t with 4 degrees of freedom. */
const NORMAL = 1.96;
const STUDENT = 2.776;

export const motorcycle: Task<MotorcycleInput, MotorcycleState> = async (
  { model: name, outliers },
  { open, show, stage, announce },
) => {
  const { x } = crash.data;
  const isOutlier = (i: number): boolean => outliers && OUTLIERS.includes(i);
  const y = crash.data.y.map((value, i) => (isOutlier(i) ? value + 3.5 : value));
  show({
    points: x.map((at, i) => ({
      time: toTime(at),
      acceleration: CENTRE + UNIT * y[i],
      isOutlier: isOutlier(i),
    })),
  });
  const model = await open({ ...MODELS[name], data: { x, y } });
  const grid = Array.from({ length: 120 }, (_, i) => x[0] + ((x[x.length - 1] - x[0]) * i) / 119);
  const showCurve = async (h: Record<string, number>): Promise<void> => {
    const { mean, sd, notes } = await model.latent(h, { at: { x: grid } });
    if (notes) throw errorQuoting('', notes);
    const each = mean.length / grid.length;
    const noise = (i: number): number =>
      each === 2 ? NORMAL * Math.exp(mean[2 * i + 1]) : (name === 'heavyTails' ? STUDENT : NORMAL) * h.sigma;
    show({
      curve: grid.map((at, i) => ({
        time: toTime(at),
        mean: CENTRE + UNIT * mean[each * i],
        sd: UNIT * sd[each * i],
        noise: UNIT * noise(i),
      })),
    });
  };

  const start: Record<string, number> =
    name === 'varyingNoise' ? crash.points[0].hyper : { alpha: 1, rho: 0.35, sigma: 0.5 };
  announce((await model.marginal(start, { gradient: false })).logMarginal);
  await showCurve(start);
  const optimum = await optimize(model, { starts: [start], ...stage('Optimising') });
  show({ optimum });
  if (optimum.status === 'converged') await showCurve(optimum.hyper);
};
