/** Values on a grid over two inputs, as a plot that stays small however many cells it has. */
import * as Plot from '@observablehq/plot';
import { largest, smallest } from '../support/statistics.js';
import { axisOf, BASE, cellOf, HALF } from './plots.js';

export interface MapFrame {
  readonly axes: readonly { readonly name: string; readonly isDate?: boolean }[];
  /** The cells' centres along each axis, evenly spaced. */
  readonly grids: readonly (readonly number[])[];
  /** The length on the page of a unit of the first axis, over that of the second. Without it the map fills its frame. */
  readonly aspectRatio?: number;
}

/** In pixels. */
const FILLED_HEIGHT = 380;
const MOST_HEIGHT = 560;
const SIDE_MARGINS = BASE.marginLeft + 20;

const MANY_DOTS = 300;

/** Values that span less than this share of their size differ by rounding. */
const ROUNDING = 1e-9;

const SVG = 'http://www.w3.org/2000/svg';

/** Draws the cells of each colour as one path, in runs up a column of `count`. An element for each would take megabytes. */
const inRuns =
  (count: number): Plot.RenderFunction =>
  (index, _scales, channels, _dimensions, { document }) => {
    const { x1, x2, y1, y2 } = channels as Record<string, number[]>;
    const colours = channels.fill as string[];
    const rounded = (pixels: number): number => Math.round(10 * pixels) / 10;
    const outlines = new Map<string, string>();
    let first = index[0];
    index.forEach((cell, at) => {
      const next = index[at + 1];
      if (next === cell + 1 && next % count !== 0 && colours[next] === colours[cell]) return;
      const [left, right, bottom, top] = [x1[cell], x2[cell], y1[first], y2[cell]].map(rounded);
      const before = outlines.get(colours[cell]) ?? '';
      outlines.set(colours[cell], `${before}M${left} ${bottom}H${right}V${top}H${left}z`);
      first = next;
    });
    const group = document.createElementNS(SVG, 'g');
    group.setAttribute('aria-label', 'cells');
    // Smoothed edges would let the page show through between the runs.
    group.setAttribute('shape-rendering', 'crispEdges');
    for (const [colour, outline] of outlines) {
      const path = group.appendChild(document.createElementNS(SVG, 'path'));
      path.setAttribute('fill', colour);
      path.setAttribute('d', outline);
    }
    return group;
  };

/** The height follows from the aspect ratio and the width, so a tall map is made narrower. */
function sizeOf({ grids, aspectRatio }: MapFrame): Plot.PlotOptions {
  if (aspectRatio === undefined) return { width: HALF, height: FILLED_HEIGHT };
  const [across, up] = grids.map((grid) => grid[grid.length - 1] - grid[0]);
  const widest = SIDE_MARGINS + (MOST_HEIGHT * across * aspectRatio) / up;
  return { width: Math.min(HALF, Math.round(widest)), aspectRatio };
}

/** A legend needs a range, which a level map does not have. */
function domainOf(values: readonly number[]): number[] {
  const finite = values.filter(Number.isFinite);
  if (finite.length === 0) return [0, 1];
  const low = smallest(finite);
  const high = largest(finite);
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (high - low > ROUNDING * size) return [low, high];
  return size === 0 ? [0, 1] : [low - size / 10, high + size / 10];
}

/** `values` run along the second grid first, and a cell with NaN is left blank. `places` get a dot each. */
export function mapPlot(
  frame: MapFrame,
  values: readonly number[],
  color: Plot.ScaleOptions,
  places: readonly (readonly number[])[] = [],
): Plot.PlotOptions {
  const { axes, grids } = frame;
  const count = grids[1].length;
  const edge = (axis: number, side: number) => (_: number, cell: number) => {
    const grid = grids[axis];
    const at = axis === 0 ? Math.floor(cell / count) : cell % count;
    return cellOf(grid[at] + (side * (grid[1] - grid[0])) / 2, axes[axis].isDate);
  };
  const dots = places.map((place) => place.map((value, axis) => cellOf(value, axes[axis].isDate)));
  const [x, y] = axes.map(({ name, isDate }) => axisOf(name, isDate));
  return {
    ...BASE,
    ...sizeOf(frame),
    x,
    y,
    // A legend in steps is drawn without a canvas.
    color: { type: 'quantize', n: 10, domain: domainOf(values), legend: true, ...color },
    marks: [
      Plot.rect(values, {
        x1: edge(0, -1),
        x2: edge(0, 1),
        y1: edge(1, -1),
        y2: edge(1, 1),
        fill: (value: number) => value,
        render: inRuns(count),
      }),
      Plot.dot(
        dots,
        dots.length > MANY_DOTS
          ? { r: 0.9, fill: 'black', fillOpacity: 0.6 }
          : { r: 1.8, fill: 'white', stroke: 'black', strokeWidth: 0.5 },
      ),
    ],
  };
}
