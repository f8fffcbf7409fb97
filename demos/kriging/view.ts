import type { PlotOptions, ScaleOptions } from '@observablehq/plot';
import { mapPlot } from '../../src/report/map-plot.js';
import { largest, smallest, thinned } from '../../src/support/statistics.js';
import { element, figure, menu, table, type Child } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { paragraphsOf } from '../shell/results.js';
import source from './model.ts?text';
import { TRUTH } from './simulate.js';
import type { KrigingInput, KrigingState } from './task.js';

const POINTS = [1000, 3000, 10_000, 30_000];
const NEIGHBOURS = [3, 5, 10, 20, 40];
const MOST_DOTS = 1000;

const PARAMETERS = [
  { name: 'sd_gp_x_y', label: 'sd of the surface', truth: TRUTH.sd },
  { name: 'rho_gp_x_y', label: 'length scale', truth: TRUTH.rho },
  { name: 'sigma', label: 'sd of the noise', truth: TRUTH.sigma },
];

const withCommas = (count: number): string => count.toLocaleString('en');

const choicesOf = (counts: readonly number[]): Record<string, string> =>
  Object.fromEntries(counts.map((count) => [count, withCommas(count)]));

function drawFit({ optimum, seconds = 0 }: Partial<KrigingState>): Child[] {
  if (!optimum) return [];
  const rows = PARAMETERS.map(({ name, label, truth }) => [
    label,
    ...[truth, optimum.hyper[name], optimum.standardErrors[name]].map((value) => Number(value).toFixed(3)),
  ]);
  return [
    table([[`fitted in ${seconds.toFixed(1)} s`, 'truth', 'estimate', 'std. error'], ...rows]),
    ...paragraphsOf(optimum.notes),
  ];
}

function drawMaps({ centres, truth, places, map }: Partial<KrigingState>): Child[] {
  if (!centres || !truth || !places) return [];
  const frame = { axes: [{ name: 'x' }, { name: 'y' }], grids: [centres, centres], aspectRatio: 1 };
  const heights: ScaleOptions = { scheme: 'Viridis', domain: [smallest(truth), largest(truth)] };
  const surface = (values: number[], label: string): PlotOptions =>
    mapPlot(frame, values, { ...heights, label });
  const ofTruth = surface(truth, 'true surface');
  if (!map) return [figure('The true surface', [ofTruth], 'half')];
  const dots = thinned(
    places.x.map((x, i) => [x, places.y[i]]),
    MOST_DOTS,
  );
  const errors = truth.map((value, i) => Math.abs(map.mean[i] - value));
  return [
    figure(
      'The true surface and its prediction, in the same colours',
      [ofTruth, surface(map.mean, 'prediction')],
      'half',
    ),
    figure(
      `The sd of the prediction, with ${withCommas(dots.length)} of the ${withCommas(places.x.length)} points, and its real error`,
      [
        mapPlot(frame, map.sd, { scheme: 'Oranges', label: 'sd of the prediction' }, dots),
        mapPlot(frame, errors, { scheme: 'Oranges', label: 'absolute error' }),
      ],
      'half',
    ),
  ];
}

function drawScores({ scores }: Partial<KrigingState>): Child[] {
  if (!scores) return [];
  const rows = scores.map(({ where, count, error, sd, coverage }) => [
    where,
    String(count),
    error.toFixed(3),
    sd.toFixed(3),
    `${(100 * coverage).toFixed(1)}%`,
  ]);
  return [
    table([['held out', 'points', 'rms error', 'rms sd', 'in the 95% interval'], ...rows]),
    element(
      'p',
      { className: 'aside' },
      'Each prediction is compared with the true surface. The errors within a gap move together, so the coverage there rests on only a few independent values.',
    ),
  ];
}

export const kriging: Demo<KrigingInput, KrigingState> = {
  title: 'Kriging',
  introduction:
    "A surface is measured with noise at thousands of scattered points, with three gaps. Vecchia's approximation conditions each point on a few near neighbours, so the time of a fit grows about in step with the points. The fit checks itself with twice the neighbours: choose very few, and see what it says.",
  credit: 'The data are simulated from a Matérn 3/2 process, by random Fourier features with a fixed seed.',
  source,
  controls(restart) {
    const [pointMenu, points] = menu('Points', choicesOf(POINTS), '3000');
    const [neighbourMenu, neighbours] = menu('Neighbours', choicesOf(NEIGHBOURS), '20');
    points.onchange = neighbours.onchange = restart;
    return {
      elements: [pointMenu, neighbourMenu],
      input: () => ({ points: Number(points.value), neighbours: Number(neighbours.value) }),
    };
  },
  draw: (state) => [...drawMaps(state), ...drawScores(state), ...drawFit(state)],
};
