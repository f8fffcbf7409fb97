/** A model's predictions along each input, and over pairs of inputs, on grids that run across the data's gaps. */
import type { Cell } from '../formula/columns.js';
import { largest, smallest } from '../support/statistics.js';
import { bandPlot, cellOf, HALF, intervalPlot, surfacePlot, type Band, type Figure } from './plots.js';

export interface Input {
  readonly name: string;
  /** At the data. Dates are days. */
  readonly values: ArrayLike<number>;
  readonly isDate?: boolean;
  /** If only these values can be predicted at: each with its label, or else the steps of a series. */
  readonly levels?: readonly { readonly cell: Cell; readonly label: string }[];
  readonly steps?: readonly number[];
  /** Where it is held while the others vary. */
  readonly typical: Cell;
}

export interface Subject {
  readonly inputs: readonly Input[];
  /** The names of one input for a curve, or of two for a surface. */
  readonly views: readonly (readonly string[])[];
  readonly label: string;
  /** To draw under the curve, if there is one input. */
  readonly observed?: ArrayLike<number>;
  readonly predict: (rows: Record<string, Cell[]>) => Promise<Band>;
}

const POINTS = { curve: 200, side: 30 };
const MOST_VIEWS = 12;

export const medianOf = (values: ArrayLike<number>): number =>
  Float64Array.from(values).sort()[Math.floor(values.length / 2)];

export function gridOver(values: ArrayLike<number>, count = POINTS.curve): number[] {
  const all = Float64Array.from(values);
  const [low, high] = [smallest(all), largest(all)];
  return Array.from({ length: count }, (_, i) =>
    i === count - 1 ? high : low + ((high - low) * i) / (count - 1),
  );
}

export async function effectFigures({
  inputs,
  views: all,
  label,
  observed,
  predict,
}: Subject): Promise<Figure[]> {
  const views = all.slice(0, MOST_VIEWS).map((names) => {
    const own = names.map((name) => inputs.find((input) => input.name === name) as Input);
    const grids = own.map(
      ({ values, steps }) => steps ?? gridOver(values, own.length > 1 ? POINTS.side : POINTS.curve),
    );
    const cells = own.map(
      ({ levels, isDate }, i) => levels?.map(({ cell }) => cell) ?? grids[i].map((x) => cellOf(x, isDate)),
    );
    const points =
      own.length > 1 ? cells[0].flatMap((a) => cells[1].map((b) => [a, b])) : cells[0].map((cell) => [cell]);
    return { names, own, grids, points };
  });
  if (views.length === 0) return [];
  const columnOf = ({ name, typical }: Input): Cell[] =>
    views.flatMap(({ names, points }) => points.map((point) => point[names.indexOf(name)] ?? typical));
  const whole = await predict(Object.fromEntries(inputs.map((input) => [input.name, columnOf(input)])));
  let end = 0;
  const plots = views.flatMap(({ own, grids, points }) => {
    const first = (end += points.length) - points.length;
    const [mean, lower, upper] = [whole.mean, whole.lower, whole.upper].map((values) =>
      values.slice(first, end),
    );
    const [{ name, levels, isDate, values }] = own;
    if (own.length > 1)
      return [
        surfacePlot(own, grids, mean, label),
        surfacePlot(
          own,
          grids,
          upper.map((value, i) => value - lower[i]),
          'width of the 95% interval',
        ),
      ];
    if (levels)
      return intervalPlot(
        levels.map((level) => level.label),
        { mean, lower, upper },
        label,
        name,
      );
    const observations =
      observed && all.length === 1 ? Array.from(values, (x, row) => [x, observed[row]] as const) : [];
    const plot = bandPlot({
      x: grids[0],
      xLabel: name,
      yLabel: label,
      isDate,
      mean,
      lower,
      upper,
      observations,
    });
    return views.length > 1 ? { ...plot, width: HALF, height: 240 } : plot;
  });
  const caption = [
    'The estimate, with its 95% interval.',
    inputs.length > views[0].names.length &&
      'Other inputs are held at their medians or commonest levels, and any groups are left out.',
    all.length > views.length && `The first ${views.length} of ${all.length} inputs are shown.`,
  ];
  return [
    {
      title: all.length > 1 ? "Each input's effect" : 'The fit',
      caption: caption.filter(Boolean).join(' '),
      plots,
    },
  ];
}
