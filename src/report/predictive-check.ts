/** The figure of a visual predictive check. */
import * as Plot from '@observablehq/plot';
import { PROBABILITIES, type PredictiveCheck } from '../after-fit/predictive-check.js';
import { percent } from '../support/printing.js';
import { BASE, INK, RED, type Figure } from './plots.js';

export const MOST_ENDPOINTS = 6;

type Quantiles = PredictiveCheck['quantiles'];

function marksOf(rows: Quantiles, isMedian: boolean): Plot.Markish[] {
  const fill = isMedian ? RED : INK;
  const interval = { x: 'middle', y1: 'lower', y2: 'upper' };
  const observed = { x: 'middle', y: 'observed' };
  return [
    Plot.areaY(rows, { ...interval, fill, fillOpacity: 0.2 }),
    // A lone bin has no area.
    Plot.ruleX(rows, { ...interval, stroke: fill, strokeOpacity: 0.5 }),
    Plot.line(rows, { ...observed, stroke: 'currentColor', strokeDasharray: isMedian ? undefined : '5 3' }),
    Plot.dot(rows, { ...observed, r: 2.5, fill: 'currentColor' }),
  ];
}

export function figureOfCheck({ along, level, correction, quantiles, notes }: PredictiveCheck): Figure {
  const groups = [...new Set(quantiles.map(({ group }) => group))];
  const plots = groups.slice(0, MOST_ENDPOINTS).map((group) => ({
    ...BASE,
    width: 760,
    height: 320,
    x: { label: along, inset: 6 },
    y: { label: `${group || 'outcome'}${correction ? ', corrected' : ''}`, grid: true },
    marks: PROBABILITIES.flatMap((probability) =>
      marksOf(
        quantiles.filter((row) => row.group === group && row.probability === probability),
        probability === 0.5,
      ),
    ),
  }));
  const sentences = [
    "The lines join the data's 5%, 50% and 95% quantiles in each bin. The bands hold the same quantiles of " +
      `${percent(level)} of the simulated data sets. If the model is right, the lines seldom leave their bands.`,
    ...notes.map(({ text }) => text),
    ...(groups.length > plots.length
      ? [`These are the first ${plots.length} of ${groups.length} groups.`]
      : []),
  ];
  const title = correction ? 'Prediction-corrected visual predictive check' : 'Visual predictive check';
  return { title, caption: sentences.join(' '), plots };
}
