import * as Plot from '@observablehq/plot';
import { figure, menu, table } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { paragraphsOf } from '../shell/results.js';
import source from './model.ts?text';
import type { MotorcycleInput, MotorcycleState } from './task.js';

const COLOURS = {
  '95% of the noise': '#d5e1f0',
  '95% for the mean': '#86a9d6',
  observed: '#1c2430',
  'added outlier': '#c2452d',
};

function fitPlot({ points = [], curve = [] }: Partial<MotorcycleState>): Plot.PlotOptions {
  type Row = (typeof curve)[number];
  const band = (label: string, half: (row: Row) => number): Plot.Area =>
    Plot.areaY(curve, {
      x: 'time',
      y1: (row: Row) => row.mean - half(row),
      y2: (row: Row) => row.mean + half(row),
      fill: () => label,
    });
  return {
    height: 400,
    marginLeft: 48,
    marginBottom: 42,
    x: { label: 'time after impact (ms)' },
    y: { label: 'acceleration (g)', grid: true },
    color: { legend: true, domain: Object.keys(COLOURS), range: Object.values(COLOURS) },
    marks: [
      band('95% of the noise', ({ noise }) => noise),
      band('95% for the mean', ({ sd }) => 1.96 * sd),
      Plot.line(curve, { x: 'time', y: 'mean', stroke: '#2b5d9b' }),
      Plot.dot(points, {
        x: 'time',
        y: 'acceleration',
        r: 2.5,
        fill: points.map(({ isOutlier }) => (isOutlier ? 'added outlier' : 'observed')),
      }),
    ],
  };
}

export const motorcycle: Demo<MotorcycleInput, MotorcycleState> = {
  title: 'Motorcycle',
  introduction:
    "A crash dummy's head acceleration, whose noise grows and then fades. One Gaussian process gives the mean and another the log of the noise. Add outliers, then compare normal with Student-t noise: the heavy tails let the curve ignore them.",
  credit: 'Data: Silverman (1985), from the R package MASS.',
  source,
  controls(restart) {
    const [modelMenu, model] = menu('Noise', {
      varyingNoise: 'varies with time',
      normalNoise: 'normal',
      heavyTails: 'Student-t',
    });
    const [outlierMenu, outliers] = menu('Outliers', { no: 'none', yes: 'six added' });
    model.onchange = outliers.onchange = restart;
    return {
      elements: [modelMenu, outlierMenu],
      input: () => ({ model: model.value as MotorcycleInput['model'], outliers: outliers.value === 'yes' }),
    };
  },
  draw: ({ optimum, ...state }) => [
    figure(`The fit at the ${optimum ? 'best' : 'starting'} hyperparameters`, [fitPlot(state)]),
    optimum &&
      table([
        ['in standardised units', 'estimate', 'std. error'],
        ...Object.entries(optimum.hyper).map(([name, value]) => [
          name,
          value.toFixed(3),
          optimum.standardErrors[name].toFixed(3),
        ]),
      ]),
    ...paragraphsOf(optimum?.notes),
  ],
};
