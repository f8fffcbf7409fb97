/** The probabilities of an outcome's categories along each input. */
import type { PlotOptions } from '@observablehq/plot';
import type { Cell } from '../formula/columns.js';
import type { Prediction } from '../regression/prediction/predict.js';
import { gridOver, type Input } from './effects.js';
import { bandsPlot, cellOf, HALF, intervalPlot, MOST_COLOURS, type Band, type Figure } from './plots.js';
import { MOST_VARIED, remarksOnHeld, rowsOf } from './varied.js';

const CURVE_POINTS = 60;

type Labelled = Band & { readonly label: string };

/** A row for each level and category. */
function plotByLevel(name: string, levels: readonly string[], bands: readonly Labelled[]): PlotOptions {
  const column = (key: keyof Band): number[] => levels.flatMap((_, i) => bands.map((band) => band[key][i]));
  const labels = levels.flatMap((level) => bands.map(({ label }) => (name ? `${level}: ${label}` : label)));
  const band = { mean: column('mean'), lower: column('lower'), upper: column('upper') };
  return intervalPlot(labels, band, 'probability', name);
}

export async function categoryFigure(
  inputs: readonly Input[],
  varied: readonly Input[],
  predict: (at: Record<string, Cell | Cell[]>) => Promise<Prediction>,
): Promise<Figure> {
  const variations = varied.slice(0, MOST_VARIED).map((input) => {
    const levels = input.levels?.slice(0, MOST_COLOURS);
    const x = input.steps ?? gridOver(input.values, CURVE_POINTS);
    return {
      input,
      levels,
      x,
      cells: levels?.map(({ cell }) => cell) ?? x.map((at) => cellOf(at, input.isDate)),
    };
  });
  const { byCategory = [], notes = [] } = await predict(rowsOf(inputs, variations));
  const bandsAt = (start: number, end: number): Labelled[] =>
    byCategory.slice(0, MOST_COLOURS).map(({ category, mean, lower, upper }) => ({
      label: category,
      mean: mean.slice(start, end),
      lower: lower.slice(start, end),
      upper: upper.slice(start, end),
    }));
  let first = 0;
  const plots = variations.map(({ input: { name, isDate }, levels, x, cells }) => {
    const bands = bandsAt(first, first + cells.length);
    first += cells.length;
    if (levels)
      return plotByLevel(
        name,
        levels.map(({ label }) => label),
        bands,
      );
    const plot = bandsPlot({ x, isDate, xLabel: name, yLabel: 'probability' }, bands);
    return variations.length > 1 ? { ...plot, width: HALF, height: 240 } : plot;
  });
  const sentences = ['The estimates, with their 95% intervals.', ...remarksOnHeld(inputs, varied, notes)];
  if (byCategory.length > MOST_COLOURS)
    sentences.push(`The first ${MOST_COLOURS} of ${byCategory.length} categories are shown.`);
  for (const { input } of variations)
    if (Number(input.levels?.length) > MOST_COLOURS)
      sentences.push(`The first ${MOST_COLOURS} levels of ${input.name} are shown.`);
  return {
    title: "Each category's probability",
    caption: sentences.join(' '),
    plots: plots.length > 0 ? plots : [plotByLevel('', [''], bandsAt(0, 1))],
  };
}
