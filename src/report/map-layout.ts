/** The shape of a map over two inputs, and how many cells it has. */
import { largest, smallest } from '../support/statistics.js';

export interface MapAxis {
  readonly name: string;
  /** At the data. Dates are days. */
  readonly values: ArrayLike<number>;
  readonly isDate?: boolean;
}

/** What is known of the process that a map shows. */
export interface Surface {
  /** If it has one length scale: the distance that it sees in a unit of each axis. */
  readonly units?: readonly number[];
  /** The axes are a longitude and a latitude, in degrees. */
  readonly isSphere?: boolean;
  /** Whether its predictions are cheap enough for a fine grid. */
  readonly isFine?: boolean;
}

export interface MapLayout {
  /** Longitudes may differ from the data's by 360°. */
  readonly axes: readonly MapAxis[];
  /** Of cells, along each axis. */
  readonly counts: readonly number[];
  /** The length on the page of a unit of the first axis, over that of the second. Without it the map fills its frame. */
  readonly aspectRatio?: number;
  /** What was chosen, in sentences. */
  readonly words: readonly string[];
}

const SIDE = { fewest: 10, usual: 30, most: 100 };

/** A region that is longer than this many times its breadth would be a sliver. */
const MOST_ELONGATED = 6;

/** Longitudes are renumbered only for a clear gain, so that a map of the world keeps the user's own. */
const NARROWER = 0.75;

function extentOf(values: ArrayLike<number>): { low: number; span: number } {
  const all = Float64Array.from(values);
  const low = smallest(all);
  return { low, span: largest(all) - low };
}

/** A region that lies across the seam in its longitudes is in one piece with the seam on the other side of the Earth. */
function inOnePiece(longitude: MapAxis): { axis: MapAxis; words: string[] } {
  const { span } = extentOf(longitude.values);
  for (const west of [-180, 0]) {
    const values = Float64Array.from(longitude.values, (x) => x - 360 * Math.floor((x - west) / 360));
    if (extentOf(values).span >= NARROWER * span) continue;
    const range = west === 0 ? '0° to 360°' : '−180° to 180°';
    return {
      axis: { ...longitude, values },
      words: [`Longitudes are counted from ${range}, which keeps the region in one piece.`],
    };
  }
  return { axis: longitude, words: [] };
}

function scaleOf(axes: readonly MapAxis[], { units, isSphere }: Surface): { ratio?: number; words: string } {
  if (isSphere) {
    const { low, span } = extentOf(axes[1].values);
    const middle = low + span / 2;
    const latitude = `${Math.abs(middle).toFixed(0)}° ${middle < 0 ? 'S' : 'N'}`;
    return {
      ratio: Math.cos((Math.PI * middle) / 180),
      words: `Distances east and north are to the same scale at ${latitude}, the middle latitude.`,
    };
  }
  if (units) return { ratio: units[0] / units[1], words: 'Distances along both axes are to the same scale.' };
  return { words: 'Each axis has its own scale.' };
}

/** Square cells, for a region whose height is `shape` times its width. */
function countsFor(cells: number, shape: number): number[] {
  const elongation = Math.max(shape, 1 / shape);
  const long = Math.min(SIDE.most, Math.round(Math.sqrt(cells * elongation)));
  const short = Math.max(SIDE.fewest, Math.round(long / elongation));
  return shape > 1 ? [short, long] : [long, short];
}

export function mapLayoutOf(given: readonly MapAxis[], surface: Surface = {}): MapLayout {
  const first = surface.isSphere ? inOnePiece(given[0]) : { axis: given[0], words: [] };
  const axes = [first.axis, given[1]];
  const [width, height] = axes.map(({ values }) => extentOf(values).span);
  const scale = scaleOf(axes, surface);
  const shape = scale.ratio === undefined ? 1 : height / (width * scale.ratio);
  const isSliver = !(Math.max(shape, 1 / shape) <= MOST_ELONGATED);
  const side = surface.isFine ? SIDE.most : SIDE.usual;
  const counts = countsFor(side ** 2, isSliver ? 1 : shape);
  return {
    axes,
    counts,
    aspectRatio: isSliver ? undefined : scale.ratio,
    words: [
      `The grid has ${counts.join(' × ')} cells.`,
      isSliver ? 'The region is too narrow to draw to scale, so each axis has its own.' : scale.words,
      ...first.words,
    ],
  };
}
