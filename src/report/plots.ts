/** Plots of a fit, as options for Observable Plot. The caller renders them, in a page or on a server's DOM. */
import * as Plot from '@observablehq/plot';
import { quantile, thinned, variance } from '../support/statistics.js';

type Chains = readonly (readonly number[])[];

const BASE = { marginTop: 28, marginLeft: 56, marginBottom: 42, style: { fontSize: '12px' } };
const INK = '#2b5d9b';
const MOST_TRACE_POINTS = 400;

const CHAIN_COLOURS = [
  '#4269d0',
  '#efb118',
  '#ff725c',
  '#3ca951',
  '#a463f2',
  '#6cc5b0',
  '#9c6b4e',
  '#9498a0',
];

/** Only as many chains as there are colours are drawn. */
export function tracePlot(name: string, chains: Chains): Plot.PlotOptions {
  const lines = chains.slice(0, CHAIN_COLOURS.length).map((chain, i) => {
    const points = thinned(
      chain.map((value, draw) => [draw + 1, value]),
      MOST_TRACE_POINTS,
    );
    return Plot.line(points, { stroke: CHAIN_COLOURS[i], strokeWidth: 0.8, strokeOpacity: 0.75 });
  });
  return {
    ...BASE,
    width: 440,
    height: 190,
    x: { label: 'draw' },
    y: { label: name, grid: true },
    marks: lines,
  };
}

/** A Gaussian kernel estimate with Silverman's bandwidth, over the middle 99% of the draws. */
function densityOf(draws: readonly number[]): [number, number][] {
  const sorted = thinned(draws, 4000).sort((a, b) => a - b);
  const spread = Math.min(
    Math.sqrt(variance(sorted)),
    (quantile(sorted, 0.75) - quantile(sorted, 0.25)) / 1.34,
  );
  const width = 0.9 * spread * sorted.length ** -0.2;
  if (!(width > 0)) return [];
  const [low, high] = [quantile(sorted, 0.005), quantile(sorted, 0.995)];
  return Array.from({ length: 80 }, (_, i) => {
    const x = low + ((high - low) * i) / 79;
    const total = sorted.reduce((sum, value) => sum + Math.exp(-0.5 * ((x - value) / width) ** 2), 0);
    return [x, total / (sorted.length * width * Math.sqrt(2 * Math.PI))];
  });
}

/** Later samples are drawn as dashed lines over the first. */
export function densityPlot(name: string, ...samples: (readonly number[])[]): Plot.PlotOptions {
  const [first, ...others] = samples.map(densityOf);
  return {
    ...BASE,
    ...{ width: 440, height: 190, x: { label: name, ticks: 6 }, y: { label: 'density' } },
    marks: [
      Plot.areaY(first, { x: '0', y: '1', fill: INK, fillOpacity: 0.15 }),
      Plot.line(first, { stroke: INK }),
      ...others.map((curve) => Plot.line(curve, { stroke: '#c2452d', strokeDasharray: '5 3' })),
      Plot.ruleY([0]),
    ],
  };
}

export interface LatentCurve {
  readonly mean: readonly number[];
  readonly sd: readonly number[];
  /** With these it is a band along x. Without, it is an interval at each index. */
  readonly x?: readonly number[];
  readonly xLabel?: string;
  readonly yLabel?: string;
  readonly observations?: readonly (readonly [number, number])[];
  /** From the latent scale to that of the observations. */
  readonly transform?: (value: number) => number;
}

/** The mean, within ±1.96 sd. */
export function latentPlot({
  mean,
  sd,
  x,
  xLabel,
  yLabel,
  observations = [],
  transform = (f) => f,
}: LatentCurve): Plot.PlotOptions {
  const rows = thinned([...mean.keys()], 2000)
    .map((i) => ({
      x: x?.[i] ?? i,
      y: transform(mean[i]),
      y1: transform(mean[i] - 1.96 * sd[i]),
      y2: transform(mean[i] + 1.96 * sd[i]),
    }))
    .sort((a, b) => a.x - b.x);
  const [interval, centre] = [
    { x: 'x', y1: 'y1', y2: 'y2' },
    { x: 'x', y: 'y' },
  ];
  return {
    ...BASE,
    ...{
      width: 760,
      height: 320,
      x: { label: xLabel ?? 'index of theta', inset: 6 },
      y: { label: yLabel ?? 'theta', grid: true },
    },
    marks: [
      x
        ? Plot.areaY(rows, { ...interval, fill: INK, fillOpacity: 0.2 })
        : Plot.ruleX(rows, { ...interval, stroke: INK, strokeOpacity: 0.5 }),
      x ? Plot.line(rows, { ...centre, stroke: INK }) : Plot.dot(rows, { ...centre, fill: INK, r: 2 }),
      Plot.dot(observations, { r: 2, fill: 'currentColor', fillOpacity: 0.6 }),
    ],
  };
}

export function scatterPlot(
  points: readonly (readonly [number, number])[],
  xLabel: string,
  yLabel: string,
): Plot.PlotOptions {
  const marks = [Plot.dot(points, { r: 2, fill: INK, fillOpacity: 0.6 })];
  return {
    ...BASE,
    width: 440,
    height: 190,
    x: { label: xLabel, ticks: 6 },
    y: { label: yLabel, grid: true },
    marks,
  };
}
