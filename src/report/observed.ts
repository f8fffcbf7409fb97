/** The observations beside their fitted values. */
import * as Plot from '@observablehq/plot';
import { largest, smallest, thinned } from '../support/statistics.js';
import type { Input } from './effects.js';
import { axisOf, BASE, cellOf, INK, MOST_POINTS, RED, scatterPlot, type Figure } from './plots.js';

export interface Observations {
  /** What the outcome's mean is of. */
  readonly label: string;
  /** These two have a value for each fitted row. */
  readonly observed: ArrayLike<number>;
  readonly fitted: readonly number[];
  /** The same without the groups' effects, to draw in their panels. */
  readonly population?: readonly number[];
  readonly isCensored: boolean;
}

/** Groups that get a panel each, along an input that varies within them. */
export interface Panels {
  readonly name: string;
  readonly labels: readonly string[];
  readonly codes: ArrayLike<number>;
  readonly along: Input;
}

const MOST_PANELS = 12;
const PANEL = { width: 222, height: 170 };

export const CENSORED = ' A censored outcome is drawn at its bound.';

export function extentOf(values: readonly number[]): number[] {
  const finite = values.filter(Number.isFinite);
  return [smallest(finite), largest(finite)];
}

export function panelFigure(observations: Observations, { name, labels, codes, along }: Panels): Figure {
  const { label, observed, fitted, population = [], isCensored } = observations;
  const shown = thinned([...labels.keys()], MOST_PANELS);
  const groups = shown.map((code) => {
    const own = [...fitted.keys()].filter((row) => codes[row] === code);
    const sorted = own.sort((a, b) => along.values[a] - along.values[b]);
    return thinned(sorted, Math.floor(MOST_POINTS / shown.length));
  });
  const all = groups.flat();
  const x = (row: number): number | Date => cellOf(along.values[row], along.isDate);
  const xDomain = extentOf(all.map((row) => along.values[row])).map((at) => cellOf(at, along.isDate));
  const yDomain = extentOf(all.flatMap((row) => [observed[row], fitted[row], population[row]]));
  // Rows that share an input differ in something else, and a line through them would mean nothing.
  const isLine = groups.every((rows) => new Set(rows.map((row) => along.values[row])).size === rows.length);
  const ofFit = { x, y: (row: number) => fitted[row], stroke: INK };
  const ofPopulation = { x, y: (row: number) => population[row], stroke: RED };
  function populationMarks(rows: number[]): Plot.Markish[] {
    if (population.length === 0) return [];
    return [
      isLine
        ? Plot.line(rows, { ...ofPopulation, strokeDasharray: '5 3' })
        : Plot.dot(rows, { ...ofPopulation, symbol: 'times' }),
    ];
  }
  const plots = groups.map((rows, i) => ({
    ...BASE,
    ...PANEL,
    marginLeft: 30,
    x: { ...axisOf(along.name, along.isDate), domain: xDomain, inset: 5 },
    y: { label: `${name} ${labels[shown[i]]}`, labelArrow: 'none' as const, domain: yDomain, grid: true },
    marks: [
      Plot.dot(rows, { x, y: (row: number) => observed[row], r: 2, fill: 'currentColor', fillOpacity: 0.6 }),
      ...populationMarks(rows),
      isLine ? Plot.line(rows, { ...ofFit, strokeWidth: 2 }) : Plot.dot(rows, { ...ofFit, symbol: 'plus' }),
    ],
  }));
  const cut =
    shown.length < labels.length ? ` These are ${shown.length} of ${labels.length}, evenly spaced.` : '';
  return {
    title: `The data and the fit, by ${name}`,
    caption:
      `The dots are the observed ${label}, and the ${isLine ? 'lines' : 'crosses'} its fitted mean, with each group's own effects.` +
      `${population.length > 0 ? ' The red ones are for the population.' : ''}${cut}${isCensored ? CENSORED : ''}`,
    plots,
  };
}

export function observedFigure({ label, observed, fitted, isCensored }: Observations): Figure {
  const rows = thinned([...fitted.keys()], MOST_POINTS);
  const scatter = scatterPlot(
    rows.map((row) => [fitted[row], observed[row]]),
    'fitted mean',
    `observed ${label}`,
  );
  const same = (value: number): number => value;
  const diagonal = Plot.line(extentOf(rows.map((row) => fitted[row])), { x: same, y: same, stroke: RED });
  const cut = rows.length < fitted.length ? ` These are ${rows.length} of ${fitted.length} rows.` : '';
  return {
    title: 'The data against the fit',
    caption: `Each observation against its fitted mean, with all the terms. On the line the two are equal.${cut}${isCensored ? CENSORED : ''}`,
    plots: [{ ...scatter, height: 300, marks: [...(scatter.marks ?? []), diagonal] }],
  };
}
