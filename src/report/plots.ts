/** Plots of a fit, as options for Observable Plot. The caller renders them, in a page or on a server's DOM. */
import * as Plot from '@observablehq/plot';
import { dateOf } from '../formula/values.js';
import { quantile, thinned, variance } from '../support/statistics.js';

type Chains = readonly (readonly number[])[];

export const BASE = { marginTop: 28, marginLeft: 56, style: { fontSize: '12px' } };
/** The width of a plot that stands beside another. */
export const HALF = 440;
export const INK = '#2b5d9b';
export const RED = '#c2452d';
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

export const MOST_COLOURS = CHAIN_COLOURS.length;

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
    width: HALF,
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
  const low = quantile(sorted, 0.005);
  const high = quantile(sorted, 0.995);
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
    width: HALF,
    height: 190,
    x: { label: name, ticks: 6 },
    y: { label: 'density' },
    marks: [
      Plot.areaY(first, { x: '0', y: '1', fill: INK, fillOpacity: 0.15 }),
      Plot.line(first, { stroke: INK }),
      ...others.map((curve) => Plot.line(curve, { stroke: RED, strokeDasharray: '5 3' })),
      Plot.ruleY([0]),
    ],
  };
}

export interface Figure {
  readonly title: string;
  readonly caption: string;
  readonly plots: readonly Plot.PlotOptions[];
}

export interface Band {
  readonly mean: readonly number[];
  readonly lower: readonly number[];
  readonly upper: readonly number[];
}

export interface Curve extends Band {
  /** In increasing order. Dates are days since 1970. */
  readonly x: readonly number[];
  readonly isDate?: boolean;
  readonly xLabel: string;
  readonly yLabel: string;
  /** Draws an interval at each x, and no line between them. */
  readonly isApart?: boolean;
  readonly observations?: readonly (readonly [number, number])[];
}

export const MOST_POINTS = 2000;

/** Dates are kept as days, and plotted and predicted at as dates. */
export const cellOf = (x: number, isDate?: boolean): number | Date => (isDate ? dateOf(x) : x);

export const axisOf = (label: string, isDate?: boolean): Plot.ScaleOptions =>
  isDate ? { label, type: 'utc', tickSpacing: 70 } : { label };

const frameOf = (xLabel: string, yLabel: string, isDate?: boolean): Plot.PlotOptions => ({
  ...BASE,
  width: 760,
  height: 320,
  x: { ...axisOf(xLabel, isDate), inset: 6 },
  y: { label: yLabel, grid: true },
});

export function bandPlot({
  x,
  isDate,
  xLabel,
  yLabel,
  mean,
  lower,
  upper,
  isApart,
  observations = [],
}: Curve): Plot.PlotOptions {
  const rows = thinned([...mean.keys()], MOST_POINTS).map((i) => ({
    x: cellOf(x[i], isDate),
    y: mean[i],
    y1: lower[i],
    y2: upper[i],
  }));
  const interval = { x: 'x', y1: 'y1', y2: 'y2' };
  const centre = { x: 'x', y: 'y' };
  const dots = thinned(observations, MOST_POINTS).map(([at, y]) => ({ x: cellOf(at, isDate), y }));
  return {
    ...frameOf(xLabel, yLabel, isDate),
    marks: [
      isApart
        ? Plot.ruleX(rows, { ...interval, stroke: INK, strokeOpacity: 0.5 })
        : Plot.areaY(rows, { ...interval, fill: INK, fillOpacity: 0.2 }),
      Plot.dot(dots, { ...centre, r: 2, fill: 'currentColor', fillOpacity: dots.length > 500 ? 0.25 : 0.6 }),
      isApart
        ? Plot.dot(rows, { ...centre, fill: INK, r: 2 })
        : Plot.line(rows, { ...centre, stroke: INK, strokeWidth: 2 }),
    ],
  };
}

/** Several curves on one grid, each in a colour with its own observations. Those of the frame belong to none. */
export function bandsPlot(
  { x, isDate, xLabel, yLabel, observations = [] }: Omit<Curve, keyof Band>,
  curves: readonly (Band & Pick<Curve, 'observations'> & { readonly label: string })[],
): Plot.PlotOptions {
  const rows = curves.flatMap(({ label, mean, lower, upper }) =>
    x.map((at, i) => ({ label, x: cellOf(at, isDate), y: mean[i], y1: lower[i], y2: upper[i] })),
  );
  const dotsOf = (points: Curve['observations'] = [], label?: string) =>
    points.map(([at, y]) => ({ label, x: cellOf(at, isDate), y }));
  const coloured = curves.flatMap((curve) => dotsOf(curve.observations, curve.label));
  const dot = { x: 'x', y: 'y', r: 2, fillOpacity: 0.4 };
  return {
    ...frameOf(xLabel, yLabel, isDate),
    color: { type: 'ordinal', domain: curves.map(({ label }) => label), range: CHAIN_COLOURS, legend: true },
    marks: [
      Plot.areaY(rows, { x: 'x', y1: 'y1', y2: 'y2', z: 'label', fill: 'label', fillOpacity: 0.15 }),
      Plot.dot(thinned(dotsOf(observations), MOST_POINTS), { ...dot, fill: 'currentColor' }),
      Plot.dot(thinned(coloured, MOST_POINTS), { ...dot, fill: 'label' }),
      Plot.line(rows, { x: 'x', y: 'y', stroke: 'label', strokeWidth: 2 }),
    ],
  };
}

const LONGEST_LABEL = 22;

/** A row for each label. */
export function intervalPlot(
  labels: readonly string[],
  { mean, lower, upper }: Band,
  xLabel: string,
  yLabel: string,
): Plot.PlotOptions {
  const short = labels.map((label) =>
    label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL - 1)}…` : label,
  );
  const rows = labels.map((_, i) => ({ y: i, x: mean[i], x1: lower[i], x2: upper[i] }));
  return {
    ...BASE,
    width: HALF,
    height: 76 + 17 * labels.length,
    marginLeft: Math.max(56, 16 + 7.2 * Math.max(...short.map(({ length }) => length))),
    x: { label: xLabel, grid: true, ticks: 5, inset: 6 },
    y: { type: 'point', label: yLabel, labelAnchor: 'top', tickFormat: (i: number) => short[i] },
    marks: [
      Plot.ruleY(rows, { y: 'y', x1: 'x1', x2: 'x2', stroke: INK }),
      Plot.dot(rows, { x: 'x', y: 'y', fill: INK, r: 3 }),
    ],
  };
}

export function linesPlot(
  { name, steps, isDate }: { name: string; steps: readonly number[]; isDate: boolean },
  lines: readonly { label: string; values: readonly number[] }[],
): Plot.PlotOptions {
  const rows = lines.flatMap(({ label, values }) =>
    thinned([...steps.keys()], MOST_TRACE_POINTS).map((i) => ({
      label,
      x: cellOf(steps[i], isDate),
      y: values[i],
    })),
  );
  return {
    ...BASE,
    width: 760,
    height: 300,
    x: axisOf(name, isDate),
    y: { label: 'effect', grid: true },
    color: { type: 'ordinal', domain: lines.map(({ label }) => label), range: CHAIN_COLOURS, legend: true },
    marks: [Plot.line(rows, { x: 'x', y: 'y', stroke: 'label' })],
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
    width: HALF,
    height: 190,
    x: { label: xLabel, ticks: 6 },
    y: { label: yLabel, grid: true },
    marks,
  };
}
