import * as Plot from '@observablehq/plot';
import { worded } from '../../src/support/notes/note.js';
import { element, figure, pageWidth } from '../shell/elements.js';
import { NO_CONTROLS, type Demo } from '../shell/page.js';
import { drawSampled } from '../shell/results.js';
import { PAGE } from '../shell/vocabulary.js';
import boundaries from './counties.json' with { type: 'json' };
import source from './model.ts?text';
import type { DiseaseState } from './task.js';

const shapes = boundaries.counties.map(({ polygons }) => ({
  type: 'MultiPolygon' as const,
  coordinates: polygons,
}));

const countyMap = (values: number[], color: Plot.ScaleOptions): Plot.PlotOptions => ({
  height: 0.39 * pageWidth(),
  projection: { type: 'mercator', domain: { type: 'GeometryCollection', geometries: shapes } },
  color: { legend: true, ...color },
  marks: [
    Plot.geo(shapes, {
      fill: values,
      stroke: '#667085',
      strokeWidth: 0.5,
      title: (_, i) => `${boundaries.counties[i].name}: ${values[i].toFixed(2)}`,
    }),
  ],
});

const riskMaps = (caption: string, { mean, sd }: { mean: number[]; sd: number[] }) =>
  figure(caption, [
    countyMap(mean.map(Math.exp), {
      type: 'diverging-log',
      scheme: 'BuRd',
      domain: [0.36, 2.8],
      ticks: [0.5, 1, 2],
      tickFormat: '~f',
      label: 'median risk, relative to the state',
    }),
    countyMap(sd, { scheme: 'Purples', ticks: 4, label: 'sd of the log risk' }),
  ]);

export const disease: Demo<null, DiseaseState> = {
  title: 'Disease map',
  introduction:
    'Sudden infant deaths in the 100 counties of North Carolina, 1974–78. Counts are Poisson, and the log relative risk is a Gaussian process. The 100 risks are integrated out, which leaves three hyperparameters. Importance sampling finds their posterior in a few large batches. A second model, BYM2, links each county to its neighbours with a sparse field.',
  credit: 'Data: Cressie (1991), from the R package spData. Boundaries: US Census Bureau, from us-atlas.',
  source,
  controls: NO_CONTROLS,
  draw: (state) => [
    state.risk &&
      riskMaps(
        `Relative risk ${state.isPosterior ? 'under the posterior' : 'at the starting values'}, and its uncertainty`,
        state.risk,
      ),
    ...drawSampled(state, {
      alpha: 'alpha: sd of the log risk',
      rho: 'rho: length scale, in 100 km',
      mean: 'mean log risk',
    }),
    state.check && element('p', { className: state.check.verdict }, worded(state.check.notes[0], PAGE)),
    state.bym2?.risk && riskMaps('Relative risk under BYM2, and its uncertainty', state.bym2.risk),
    ...drawSampled(state.bym2 ?? {}, {
      sd: 'BYM2 sd of the log risk',
      mixing: 'BYM2 mixing: the spatial share of the variance',
      mean: 'BYM2 mean log risk',
    }),
  ],
};
