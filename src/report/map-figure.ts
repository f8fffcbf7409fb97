/** The maps of a prediction and of its sd. */
import { withCommas } from '../model/spec/limits.js';
import { randomStream, shuffle } from '../support/random.js';
import type { MapAxis, MapLayout } from './map-layout.js';
import { mapPlot } from './map-plot.js';
import type { Figure } from './plots.js';

const MOST_DOTS = 1000;

/** A station that was measured many times counts once. */
function distinctPlaces([x, y]: readonly MapAxis[]): number[][] {
  const places = new Map<string, number[]>();
  for (let row = 0; row < x.values.length; row++) {
    const place = [x.values[row], y.values[row]];
    places.set(place.join(), place);
  }
  return [...places.values()];
}

interface Mapped {
  readonly label: string;
  readonly mean: readonly number[];
  readonly sd: readonly number[];
  /** The caption's first sentence and the second map's name, unless it is a prediction. */
  readonly lead?: string;
  readonly sdLabel?: string;
}

/** `remarks` end the caption. */
export function mapFigure(
  { axes, aspectRatio, words }: MapLayout,
  grids: readonly (readonly number[])[],
  { label, mean, sd, lead, sdLabel = 'sd of the prediction' }: Mapped,
  remarks: readonly string[],
): Figure {
  const places = distinctPlaces(axes);
  const isThinned = places.length > MOST_DOTS;
  // Every kth row of data that lie on a grid would make stripes.
  const dots = isThinned ? shuffle([...places], randomStream(1)).slice(0, MOST_DOTS) : places;
  const blank = sd.filter(Number.isNaN).length;
  const frame = { axes, grids, aspectRatio };
  const sentences = [
    lead ?? `The predicted ${label}, and its sd, which leaves out the noise of a new observation.`,
    ...words,
    isThinned
      ? `The dots are ${withCommas(MOST_DOTS)} of the ${withCommas(places.length)} places with data, chosen at random.`
      : 'The dots are the places with data.',
    ...(blank > 0
      ? [`The data do not determine the sd in ${withCommas(blank)} of the cells, which are blank.`]
      : []),
    ...remarks,
  ];
  return {
    title: `Map over ${axes[0].name} and ${axes[1].name}`,
    caption: sentences.join(' '),
    plots: [
      mapPlot(frame, mean, { scheme: 'Viridis', label }),
      mapPlot(frame, sd, { scheme: 'Oranges', label: sdLabel }, dots),
    ],
  };
}
