/** Draws a plot with ticks and margins that suit the size of its numbers, which Plot does not measure. */
import * as Plot from '@observablehq/plot';
import { ticks } from 'd3-array';
import { largest } from '../support/statistics.js';

/** In pixels, at the plots' 12 px. */
const CHARACTER = 7.2;
const GAP = 14;
const SPACING = { x: 70, y: 40 };
const LEGEND_WIDTH = 320;

const LONGEST_PLAIN = 10;

const exponentOf = (x: number): number => Math.floor(Math.log10(x) + 1e-9);
const longestOf = (labels: readonly string[]): number => largest(labels.map(({ length }) => length));

/** For evenly spaced values, with the digits that tell them apart. Years get no thousands mark. */
export function tickLabels(values: readonly number[]): string[] {
  const size = largest(values.map(Math.abs)) || 1;
  const step = values.length > 1 ? Math.abs(values[1] - values[0]) : size / 1000;
  const decimals = Math.min(20, Math.max(0, -exponentOf(step)));
  const format = new Intl.NumberFormat('en', {
    minimumFractionDigits: values.length > 1 ? decimals : 0,
    maximumFractionDigits: decimals,
    useGrouping: size >= 1e4,
  });
  const plain = values.map((x) => format.format(x + 0));
  const digits = Math.min(15, Math.max(0, exponentOf(size) - exponentOf(step)));
  const scientific = values.map((x) => (x === 0 ? '0' : x.toExponential(digits).replace(/\.?0*e\+?/, 'e')));
  const isAwkward = size < 1e-3 || longestOf(plain) > LONGEST_PLAIN;
  const labels = isAwkward && (size < 1e-15 || longestOf(scientific) < longestOf(plain)) ? scientific : plain;
  return labels.map((label) => label.replace(/^-/, '−'));
}

interface Ticks {
  readonly options: Pick<Plot.ScaleOptions, 'ticks' | 'tickFormat'>;
  /** Of the longest label, in pixels. */
  readonly width: number;
}

function ticksAt(values: number[], labels = tickLabels(values)): Ticks {
  const tickFormat = (value: number): string => labels[values.indexOf(value)] ?? '';
  return { options: { ticks: values, tickFormat }, width: CHARACTER * longestOf(labels) };
}

/** Undefined for an axis of dates or labels, or one whose ticks were chosen. */
function ticksFor(axis: 'x' | 'y', scale?: Plot.Scale, given?: Plot.ScaleOptions): Ticks | undefined {
  if (scale?.type !== 'linear' || given?.tickFormat || Array.isArray(given?.ticks)) return undefined;
  const [low, high] = scale.domain as number[];
  const [start, end] = scale.range as number[];
  if (!Number.isFinite(low + high)) return undefined;
  const length = Math.abs(end - start);
  let found: Ticks | undefined;
  for (let count = Math.max(3, Math.round(length / SPACING[axis])); count > 0; count--) {
    const values = ticks(low, high, count);
    // One tick gives no scale, so the ends of the last set stand in for it.
    if (values.length < 2) return found ?? (values.length > 0 ? ticksAt(values) : undefined);
    const all = ticksAt(values);
    const apart = (length * (values[1] - values[0])) / (high - low);
    if (axis === 'y' || apart >= all.width + GAP) return all;
    found = ticksAt(
      values,
      tickLabels(values).map((label, i) => (i % (values.length - 1) === 0 ? label : '')),
    );
  }
  return found;
}

/** A legend in steps has a tick at each, and a label at as many as have room. */
function legendFor(scale?: Plot.Scale): Plot.LegendOptions {
  if (scale?.type !== 'threshold') return {};
  const values = scale.domain as number[];
  const labels = tickLabels(values);
  const every = Math.ceil(((CHARACTER * longestOf(labels) + GAP) * (values.length + 1)) / LEGEND_WIDTH);
  const shown = labels.map((label, i) => (i % every === every >> 1 ? label : ''));
  return { tickFormat: ticksAt(values, shown).options.tickFormat, width: LEGEND_WIDTH };
}

/** Of the frame, for a width of 1. Plot's own `aspectRatio` allows for its default margins, and not the real ones. */
function heightToScale(trial: Plot.Plot, aspectRatio: number): number {
  const [across, up] = (['x', 'y'] as const).map((axis) => {
    const [low, high] = trial.scale(axis)?.domain as number[];
    return Math.abs(high - low);
  });
  return up / (across * aspectRatio);
}

/** It is drawn twice, as the first time gives the scales. */
export function drawPlot(plot: Plot.PlotOptions, document?: Document): Element {
  if (plot.projection) return Plot.plot({ ...plot, document });
  // Plot puts the x label's baseline at the very edge, which would cut off its descenders.
  const marginBottom = Math.max(plot.marginBottom ?? 0, 44);
  const first = { ...plot, document, marginBottom, x: { ...plot.x, labelOffset: 38 } };
  const trial = Plot.plot(first);
  const y = ticksFor('y', trial.scale('y'), plot.y);
  const marginLeft = Math.max(plot.marginLeft ?? 40, GAP + (y?.width ?? 0));
  const x = ticksFor('x', trial.scale('x'), plot.x);
  const overhang = (x?.width ?? 0) / 2;
  const sides = {
    marginLeft: Math.max(marginLeft, overhang),
    marginRight: Math.max(plot.marginRight ?? 20, overhang),
  };
  const { aspectRatio, width = 640, marginTop = 20 } = plot;
  const inner = width - sides.marginLeft - sides.marginRight;
  return Plot.plot({
    ...first,
    ...sides,
    ...(typeof aspectRatio === 'number' && {
      height: Math.round(inner * heightToScale(trial, aspectRatio)) + marginTop + marginBottom,
    }),
    x: { ...first.x, ...x?.options },
    y: { ...plot.y, ...y?.options },
    ...(plot.color && { color: { ...legendFor(trial.scale('color')), ...plot.color } }),
  });
}
