import * as Plot from '@observablehq/plot';
import { element, figure, menu, pageWidth } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import source from './batch.ts?text';
import { RANGES, STEP } from './grid.js';
import type { Cell, SurfaceState } from './task.js';

function surfacePlot(cells: Cell[]): Plot.PlotOptions {
  const edge = (axis: number, side: number) => (cell: Cell) => 10 ** (cell.at[axis] + (side * STEP) / 2);
  const scale = (range: number[], label: string): Plot.ScaleOptions => ({
    type: 'log',
    domain: range.map((x) => 10 ** x),
    label,
    ticks: [0.1, 0.2, 0.5, 1, 2, 5].filter((x) => x >= 10 ** range[0] && x <= 10 ** range[1]),
    tickFormat: '~f',
  });
  const arrows = cells.filter(({ hasArrow }) => hasArrow);
  return {
    height: 0.65 * pageWidth() + 60,
    marginBottom: 42,
    marginTop: 28,
    length: { range: [4, pageWidth() / 22] },
    x: scale(RANGES.rho, 'rho: length scale, in 100 km'),
    y: scale(RANGES.alpha, 'alpha: sd of the log risk'),
    color: {
      legend: true,
      scheme: 'Viridis',
      domain: [-250, -226],
      clamp: true,
      label: 'log marginal, from −250 or below',
    },
    marks: [
      Plot.rect(cells, {
        x1: edge(0, -1),
        x2: edge(0, 1),
        y1: edge(1, -1),
        y2: edge(1, 1),
        fill: 'logMarginal',
        inset: -0.5,
      }),
      Plot.vector(arrows, {
        x: edge(0, 0),
        y: edge(1, 0),
        stroke: 'white',
        rotate: ({ slope }: Cell) => (Math.atan2(...slope) * 180) / Math.PI,
        length: ({ slope }: Cell) => Math.log1p(Math.hypot(...slope)),
      }),
    ],
  };
}

export const surface: Demo<number, SurfaceState> = {
  title: 'Many proposals at once',
  introduction:
    "The disease map's log marginal over 1,120 pairs of hyperparameters. Each batch is one call of model.marginal, in which every proposal takes its own Newton steps and gets its own gradient.",
  credit: 'Data: Cressie (1991), from the R package spData.',
  source,
  controls(restart) {
    const [batchMenu, batch] = menu('Batch size', { 8: '8', 40: '40', 280: '280', 1120: '1,120' }, '40');
    batch.onchange = restart;
    return { elements: [batchMenu], input: () => Number(batch.value) };
  },
  draw: ({ cells, perSecond, batch }) => [
    cells &&
      element(
        'p',
        {},
        element('strong', {}, `${perSecond?.toFixed(0)} proposals a second`),
        `, in batches of ${batch}.`,
      ),
    cells &&
      figure(
        'The log marginal with a mean log risk of 0. Arrows point uphill, and are longer where it is steeper.',
        [surfacePlot(cells)],
      ),
  ],
};
