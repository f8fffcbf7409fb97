/** A model's predictions along each input, and over pairs of inputs, on grids that run across the data's gaps. */
import type { PlotOptions } from '@observablehq/plot';
import type { Cell } from '../formula/columns.js';
import { showDate } from '../formula/values.js';
import type { Note } from '../support/notes/note.js';
import { largest, smallest } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { mapFigure } from './map-figure.js';
import { mapLayoutOf, type MapLayout, type Surface } from './map-layout.js';
import {
  bandPlot,
  bandsPlot,
  cellOf,
  HALF,
  intervalPlot,
  MOST_COLOURS,
  type Band,
  type Figure,
} from './plots.js';

interface Level {
  readonly cell: Cell;
  readonly label: string;
}

export interface Input {
  readonly name: string;
  /** At the data. Dates are days, and levels are their codes. */
  readonly values: ArrayLike<number>;
  readonly isDate?: boolean;
  /** If only these values can be predicted at: each with its label, or else the steps of a series. */
  readonly levels?: readonly Level[];
  readonly steps?: readonly number[];
  /** Where it is held while the others vary. */
  readonly typical: Cell;
  /** Whether only terms that the predictions leave out read it. */
  readonly isLeftOut?: boolean;
}

export interface View {
  /** One input for a curve, or two for a map. */
  readonly along: readonly string[];
  readonly surface?: Surface;
  /** An input that interacts with the one. Each of its levels has a curve. */
  readonly by?: string;
}

interface Predicted extends Band {
  readonly sd: readonly number[];
  readonly notes?: readonly Note[];
}

export interface Subject {
  readonly inputs: readonly Input[];
  readonly views: readonly View[];
  readonly label: string;
  /** To draw under the curves, if there is one view. */
  readonly observed?: ArrayLike<number>;
  readonly predict: (rows: Record<string, Cell[]>) => Promise<Predicted>;
}

const CURVE_POINTS = 200;
const MOST_VIEWS = 12;

/** A quantity with more values than this is shown at these quantiles. */
const FEW_VALUES = 5;
const QUANTILES = [0.1, 0.5, 0.9];

export const medianOf = (values: ArrayLike<number>): number =>
  Float64Array.from(values).sort()[Math.floor(values.length / 2)];

export function gridOver(values: ArrayLike<number>, count = CURVE_POINTS): number[] {
  const all = Float64Array.from(values);
  const low = smallest(all);
  const high = largest(all);
  return Array.from({ length: count }, (_, i) =>
    i === count - 1 ? high : low + ((high - low) * i) / (count - 1),
  );
}

const labelOf = (x: number, isDate?: boolean): string =>
  isDate ? showDate(x) : String(Number(x.toPrecision(6)));

/** The levels that get a curve each, with the value that each has in the data. */
export function levelsToCompare({ levels, values, isDate }: Input): (Level & { value: number })[] {
  if (levels) return levels.slice(0, MOST_COLOURS).map((level, code) => ({ ...level, value: code }));
  const sorted = Float64Array.from(values).sort();
  const distinct = new Set(sorted);
  const chosen =
    distinct.size <= FEW_VALUES
      ? distinct
      : new Set(QUANTILES.map((p) => sorted[Math.floor(p * sorted.length)]));
  return [...chosen].map((value) => ({ cell: cellOf(value, isDate), label: labelOf(value, isDate), value }));
}

/** A view's rows to predict, in which the last of its inputs varies fastest. */
interface Layout {
  readonly along: readonly Input[];
  readonly by?: Input;
  readonly map?: MapLayout;
  readonly grids: readonly (readonly number[])[];
  readonly rows: readonly ReadonlyMap<string, Cell>[];
}

function layoutOf(view: View, inputs: readonly Input[]): Layout {
  const named = (name: string): Input => inputs.find((input) => input.name === name) as Input;
  const along = view.along.map(named);
  const by = view.by === undefined ? undefined : named(view.by);
  const map = along.length > 1 ? mapLayoutOf(along, view.surface) : undefined;
  const grids = map
    ? map.axes.map(({ values }, axis) => gridOver(values, map.counts[axis]))
    : along.map(({ values, steps }) => steps ?? gridOver(values));
  const axes = along.map(({ name, levels, isDate }, i) => ({
    name,
    cells: levels?.map(({ cell }) => cell) ?? grids[i].map((x) => cellOf(x, isDate)),
  }));
  if (by) axes.unshift({ name: by.name, cells: levelsToCompare(by).map(({ cell }) => cell) });
  const rows = axes.reduce(
    (soFar, { name, cells }) => soFar.flatMap((row) => cells.map((cell) => new Map(row).set(name, cell))),
    [new Map<string, Cell>()],
  );
  return { along, by, map, grids, rows };
}

const partOf = ({ mean, sd, lower, upper }: Predicted, first: number, count: number): Predicted => ({
  mean: mean.slice(first, first + count),
  sd: sd.slice(first, first + count),
  lower: lower.slice(first, first + count),
  upper: upper.slice(first, first + count),
});

function plotsOf(
  { along, by, grids }: Layout,
  band: Predicted,
  yLabel: string,
  observed?: ArrayLike<number>,
): PlotOptions[] {
  const [{ name, levels, isDate, values }] = along;
  const compared = by ? levelsToCompare(by) : [];
  if (levels && !by)
    return [
      intervalPlot(
        levels.map(({ label }) => label),
        band,
        yLabel,
        name,
      ),
    ];
  if (levels && by) {
    const labels = compared.flatMap((outer) => levels.map(({ label }) => `${outer.label}, ${label}`));
    return [intervalPlot(labels, band, yLabel, `${by.name}, ${name}`)];
  }
  const [x] = grids;
  const observations = observed ? Array.from(values, (at, row) => [at, observed[row]] as const) : [];
  const frame = { x, xLabel: name, yLabel, isDate };
  if (!by) return [bandPlot({ ...frame, ...band, observations })];
  const curves = compared.map(({ label, value }, i) => ({
    ...partOf(band, i * x.length, x.length),
    label: `${by.name} ${label}`,
    observations: observations.filter((_, row) => by.values[row] === value),
  }));
  const others = observations.filter((_, row) => !compared.some(({ value }) => by.values[row] === value));
  return [bandsPlot({ ...frame, observations: others }, curves)];
}

export function heldAt({ name, levels, typical, isDate, values }: Input): string {
  const level = levels?.find(({ cell }) => cell === typical);
  return `${name} = ${level?.label ?? (levels ? String(typical) : labelOf(medianOf(values), isDate))}`;
}

/** What a caption says of the inputs and terms that these layouts do not vary. */
function remarksOn(
  inputs: readonly Input[],
  layouts: readonly Layout[],
  notes: readonly Note[] = [],
): string[] {
  const held = inputs.filter(
    (input) => !input.isLeftOut && layouts.some(({ rows }) => !rows[0].has(input.name)),
  );
  const compared = [...new Set(layouts.flatMap(({ by }) => by ?? []))];
  const sentences = [
    held.length > 0 &&
      `Other inputs are held at their medians or commonest levels: ${listOf(held.map(heldAt), 8)}.`,
    ...compared.map(({ name, levels, values }) =>
      levels
        ? levels.length > MOST_COLOURS && `The first ${MOST_COLOURS} levels of ${name} are shown.`
        : new Set(Array.from(values)).size > FEW_VALUES &&
          `${name} is shown at its 10th, 50th and 90th percentiles.`,
    ),
    notes.find(({ code }) => code === 'terms-left-out')?.text,
  ];
  return sentences.filter((sentence) => typeof sentence === 'string');
}

export async function effectFigures(subject: Subject): Promise<Figure[]> {
  const { inputs, views, label, observed, predict } = subject;
  const layouts = views.slice(0, MOST_VIEWS).map((view) => layoutOf(view, inputs));
  if (layouts.length === 0) return [];
  const rows = layouts.flatMap((layout) => layout.rows);
  const columns = inputs.map(
    ({ name, typical }) => [name, rows.map((row) => row.get(name) ?? typical)] as const,
  );
  const whole = await predict(Object.fromEntries(columns));
  const isAlone = views.length === 1;
  const figures: Figure[] = [];
  const curves: PlotOptions[] = [];
  let first = 0;
  for (const layout of layouts) {
    const part = partOf(whole, first, layout.rows.length);
    first += layout.rows.length;
    if (layout.map) {
      const remarks = remarksOn(inputs, [layout], whole.notes);
      figures.push(mapFigure(layout.map, layout.grids, { ...part, label }, remarks));
    } else curves.push(...plotsOf(layout, part, label, isAlone ? observed : undefined));
  }
  if (curves.length === 0) return figures;
  const ofCurves = layouts.filter(({ map }) => !map);
  const sentences = ['The estimate, with its 95% interval.', ...remarksOn(inputs, ofCurves, whole.notes)];
  if (views.length > layouts.length)
    sentences.push(`The first ${layouts.length} of ${views.length} inputs are shown.`);
  figures.push({
    title: isAlone ? 'The fit' : "Each input's effect",
    caption: sentences.join(' '),
    plots: curves.map((plot) =>
      !isAlone && Number(plot.width) > HALF ? { ...plot, width: HALF, height: 240 } : plot,
    ),
  });
  return figures;
}
