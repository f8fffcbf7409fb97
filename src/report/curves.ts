/** Each curve's and surface's own effect, centred, on the link scale. */
import * as Plot from '@observablehq/plot';
import { FormulaError, showName } from '../formula/syntax.js';
import type { Vector } from '../formula/values.js';
import { CompiledModel } from '../model/model.js';
import type { Model } from '../model/spec/types.js';
import { contrastOf, estimatesOf, type Contrast } from '../regression/curves/centred.js';
import { curvesOf, type Curve, type FittedPredictor } from '../regression/curves/curve.js';
import { readingOf } from '../regression/curves/rows.js';
import type { Estimate as Point } from '../regression/prediction/scales.js';
import { DataError } from '../support/lazy.js';
import { thinned } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { gridOver } from './effects.js';
import type { Estimate } from './estimate.js';
import { mapFigure } from './map-figure.js';
import { mapLayoutOf, type MapAxis, type MapLayout } from './map-layout.js';
import { bandPlot, bandsPlot, cellOf, HALF, MOST_COLOURS, type Figure } from './plots.js';
import { surfaceOf } from './surface.js';

const POINTS = 100;
const MOST_STEPS = 400;
const MOST_TERMS = 12;
const MOST_MAPS = 4;
const MOST_TICKS = 300;

/** A predictor, and the name of its formula if that is not the main one. */
export interface Source extends FittedPredictor {
  readonly part?: string;
}

/** The curves of one term, on one grid. */
interface Panel {
  readonly name: string;
  readonly axes: readonly MapAxis[];
  readonly grids: readonly (readonly number[])[];
  readonly map?: MapLayout;
  readonly curves: readonly Curve[];
  readonly contrasts: readonly Contrast[];
  /** With those that are not shown. */
  readonly total: number;
}

/** The grids along one input, in order of preference. Some terms, and factors of a number, are known only at the data. */
function gridsAlong({ term }: Curve, { name, values }: MapAxis): (readonly number[])[] {
  const atData = [...new Set(Float64Array.from(values).sort())];
  const own = term.time?.name === showName(name) ? term.time.steps : gridOver(values, POINTS);
  return [own, atData].map((grid) => thinned(grid, MOST_STEPS));
}

function panelOf(all: readonly Curve[], part?: string): Panel | undefined {
  const [first] = all;
  const { frame } = first.source;
  const { process } = first.term.description;
  const readings = first.axes.map((name) => readingOf(frame, name).value);
  if (readings.length > 2 || readings.some(({ kind }) => kind !== 'numbers' && kind !== 'dates'))
    return undefined;
  // The map of such a process is kriged, which is far cheaper than a contrast of all its latent values.
  if (readings.length === 2 && process?.approximation === 'vecchia') return undefined;
  const axes = (readings as Vector[]).map(({ values, kind }, i) => ({
    name: first.axes[i],
    values,
    isDate: kind === 'dates',
  }));
  const map =
    axes.length === 2 ? mapLayoutOf(axes, process && surfaceOf(process, axes, frame, true)) : undefined;
  const curves = all.slice(0, map ? MOST_MAPS : MOST_COLOURS);
  const name = part ? `${part}: ${first.text}` : first.text;
  const choices = map
    ? [map.axes.map(({ values }, axis) => gridOver(values, map.counts[axis]))]
    : gridsAlong(first, axes[0]).map((grid) => [grid]);
  for (const grids of choices) {
    const [across, up] = grids;
    const points = map ? [across.flatMap((x) => up.map(() => x)), across.flatMap(() => up)] : grids;
    try {
      const contrasts = curves.map((curve) => contrastOf(curve, points));
      return { name, axes, grids, map, curves, contrasts, total: all.length };
    } catch (error) {
      if (!(error instanceof DataError || error instanceof FormulaError)) throw error;
    }
  }
  return undefined;
}

function panelsOf(source: Source): Panel[] {
  const curves = curvesOf(source);
  const texts = [...new Set(curves.map(({ text }) => text))];
  return texts.flatMap(
    (text) =>
      panelOf(
        curves.filter((curve) => curve.text === text),
        source.part,
      ) ?? [],
  );
}

const bandOf = (points: readonly Point[]) => ({
  mean: points.map(({ mean }) => mean),
  sd: points.map(({ sd }) => sd),
  lower: points.map(({ lower }) => lower),
  upper: points.map(({ upper }) => upper),
});

function plotOf({ name, axes, grids, curves }: Panel, found: readonly Point[][]): Plot.PlotOptions {
  const [{ name: xLabel, values, isDate }] = axes;
  const frame = { x: grids[0], xLabel, yLabel: name, isDate };
  const plot =
    curves[0].by?.label === undefined
      ? bandPlot({ ...frame, ...bandOf(found[0]) })
      : bandsPlot(
          frame,
          curves.map(({ by }, i) => ({ ...bandOf(found[i]), label: by?.label as string })),
        );
  const places = thinned([...new Set(Float64Array.from(values).sort())], MOST_TICKS).map((x) =>
    cellOf(x, isDate),
  );
  const rug = Plot.vector(places, {
    x: (x: number | Date) => x,
    frameAnchor: 'bottom',
    anchor: 'start',
    length: 6,
    shape: 'spike',
    r: 0,
    strokeWidth: 1,
    strokeOpacity: 0.5,
  });
  return {
    ...plot,
    y: { ...plot.y, insetBottom: 10 },
    marks: [...(plot.marks ?? []), Plot.ruleY([0], { strokeOpacity: 0.4 }), rug],
  };
}

function remarksOn({ name, curves, total }: Panel): string[] {
  const [{ fixed, held, multiplier, isOwnRow, term }] = curves;
  const sentences = [
    multiplier && `${name} is the slope in ${term.description.smooth?.by?.name}, and is not centred.`,
    isOwnRow && `In ${name}, each group is centred over its own rows.`,
    fixed.length > 0 &&
      `${name} includes the fixed ${fixed.length > 1 ? 'effects' : 'effect'} of ${listOf(fixed)}.`,
    held.length > 0 && `It is at the median or the commonest level of ${listOf(held)}.`,
    curves.length < total && `The first ${curves.length} of the ${total} levels of ${name} are shown.`,
  ];
  return sentences.filter((sentence) => typeof sentence === 'string');
}

function mapsOf(panel: Panel, map: MapLayout, found: readonly Point[][]): Figure[] {
  return panel.curves.map(({ by, multiplier }, i) => {
    const label = by?.label ? `${panel.name}, ${by.label}` : panel.name;
    const centring = multiplier ? '' : ' less its mean over the data';
    const lead = `The term${centring}, on the link scale, and the standard error of that.`;
    const shown = { ...bandOf(found[i]), label, lead, sdLabel: 'standard error' };
    return { ...mapFigure(map, panel.grids, shown, remarksOn(panel)), title: `The surface ${label}` };
  });
}

/** With the names of the fields that they show. */
export async function curveFigures(
  model: Model,
  estimate: Estimate,
  sources: readonly Source[],
  hyperDraws: number,
): Promise<{ figures: Figure[]; fields: string[] }> {
  const all = sources.flatMap(panelsOf);
  const panels = all.slice(0, MOST_TERMS);
  const fields = panels.flatMap(({ curves }) => curves.map(({ term }) => term.key));
  if (panels.length === 0) return { figures: [], fields };
  const contrasts = panels.flatMap((panel) => panel.contrasts);
  const estimates = await estimatesOf(CompiledModel.partsOf(model), estimate, contrasts, hyperDraws);
  const found = panels.map(({ curves }) => estimates.splice(0, curves.length));
  const maps = panels.flatMap((panel, i) => (panel.map ? mapsOf(panel, panel.map, found[i]) : []));
  const plots = panels.flatMap((panel, i) => (panel.map ? [] : [plotOf(panel, found[i])]));
  if (plots.length === 0) return { figures: maps, fields };
  const sentences = [
    "Each term less its mean over the data, on the link scale. The 95% interval is that of this difference, so the intercept's uncertainty is not in it. The ticks mark the data.",
    ...panels.filter(({ map }) => !map).flatMap(remarksOn),
    ...(panels.length < all.length ? [`The first ${panels.length} of ${all.length} terms are shown.`] : []),
  ];
  const sized = plots.length > 1 ? plots.map((plot) => ({ ...plot, width: HALF, height: 240 })) : plots;
  return {
    figures: [{ title: 'The curves, centred', caption: sentences.join(' '), plots: sized }, ...maps],
    fields,
  };
}
