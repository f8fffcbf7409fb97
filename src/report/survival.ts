/** Survival curves and medians, as figures. */
import type { PlotOptions } from '@observablehq/plot';
import type { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { CompiledModel } from '../model/model.js';
import type { Model } from '../model/spec/types.js';
import { survival } from '../regression/survival/curves.js';
import type { Estimated, Survival } from '../regression/survival/results.js';
import type { RowLabels } from '../regression/survival/row-labels.js';
import { lastTimeOf } from '../regression/survival/times.js';
import { percent } from '../support/printing.js';
import { gridOver, levelsToCompare, type Input } from './effects.js';
import { bandsPlot, HALF, intervalPlot, MOST_COLOURS, type Band, type Figure } from './plots.js';
import { MOST_VARIED, remarksOnHeld, rowsOf } from './varied.js';

const CURVE_POINTS = 60;

const bandOf = (points: readonly Estimated[]): Band => ({
  mean: points.map(({ estimate }) => estimate),
  lower: points.map(({ lower }) => lower),
  upper: points.map(({ upper }) => upper),
});

interface Labelled {
  readonly row: number;
  readonly label: string;
}

function curvesPlot({ curves }: Survival, shown: readonly Labelled[]): PlotOptions {
  const points = shown.map(({ row }) =>
    curves.filter((point) => point.row === row).sort((a, b) => a.time - b.time),
  );
  const plot = bandsPlot(
    { x: points[0].map(({ time }) => time), xLabel: 'time', yLabel: 'chance of no event so far' },
    shown.map(({ label }, i) => ({ label, ...bandOf(points[i]) })),
  );
  return { ...plot, y: { ...plot.y, domain: [0, 1] } };
}

/** Of the rows and times that were asked for. None if there is no curve to draw. */
export function figuresOfCurves(result: Survival, { header, cellsOf }: RowLabels): Figure[] {
  const rows = [...new Set(result.curves.map(({ row }) => row))];
  if (result.curves.length <= rows.length) return [];
  const shown = rows.slice(0, MOST_COLOURS).map((row) => ({
    row,
    label: cellsOf(row)
      .map((cell, i) => `${header[i]} ${cell}`)
      .join(', '),
  }));
  const cut =
    shown.length < rows.length ? ` These are the first ${shown.length} of ${rows.length} rows.` : '';
  const caption = `With ${percent(result.level)} intervals at the times given, which straight lines join.${cut}`;
  return [{ title: 'Survival curves', caption, plots: [curvesPlot(result, shown)] }];
}

/** For some values of each input in turn. */
export async function survivalFigures(
  model: Model,
  subject: Optimum | Fit,
  { inputs, varied, hyperDraws }: { inputs: readonly Input[]; varied: readonly Input[]; hyperDraws: number },
): Promise<Figure[]> {
  let count = 0;
  const variations = varied.slice(0, MOST_VARIED).map((input) => {
    const levels = levelsToCompare(input);
    const rows = levels.map(({ label }) => ({ row: count++, label: `${input.name} ${label}` }));
    return { input, cells: levels.map(({ cell }) => cell), rows };
  });
  const result = await survival(model, subject, {
    at: rowsOf(inputs, variations),
    times: gridOver([0, lastTimeOf(CompiledModel.partsOf(model))], CURVE_POINTS),
    population: true,
    hyperDraws,
  });
  const sets = variations.length > 0 ? variations.map(({ rows }) => rows) : [[{ row: 0, label: 'all' }]];
  const plots = sets.map((rows) => curvesPlot(result, rows));
  const remarks = [
    ...remarksOnHeld(inputs, varied, result.notes),
    ...(varied.some(({ levels }) => !levels)
      ? ['A quantity with many values is shown at its 10th, 50th and 90th percentiles.']
      : []),
  ];
  const beyond = result.notes.filter(({ code }) => code === 'beyond-follow-up').map(({ text }) => text);
  const labels = sets.flat().map(({ label }) => label);
  return [
    {
      title: 'Survival curves',
      caption: ['The estimates, with their 95% intervals.', ...remarks].join(' '),
      plots: plots.length > 1 ? plots.map((plot) => ({ ...plot, width: HALF, height: 240 })) : plots,
    },
    {
      title: 'Median times',
      caption: ['The median of each of those curves, with its 95% interval.', ...beyond].join(' '),
      plots: [intervalPlot(labels, bandOf(result.quantiles), 'median time', '')],
    },
  ];
}
