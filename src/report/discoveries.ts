/** Figures of one coefficient over many outcomes. */
import * as Plot from '@observablehq/plot';
import type { TidyRow } from '../refits/estimates.js';
import { thinned } from '../support/statistics.js';
import { BASE, HALF, INK, MOST_POINTS, RED, type Figure } from './plots.js';
import { shownIn } from './refits.js';

const BINS = 20;
const RATE = 0.05;

function histogramOf(tested: readonly TidyRow[]): Plot.PlotOptions {
  const counts = Array<number>(BINS).fill(0);
  for (const { p } of tested) counts[Math.min(BINS - 1, Math.floor(p * BINS))]++;
  const bars = counts.map((count, bin) => ({ from: bin / BINS, to: (bin + 1) / BINS, count }));
  return {
    ...BASE,
    width: HALF,
    height: 240,
    x: { label: 'p' },
    y: { label: 'outcomes' },
    marks: [Plot.rectY(bars, { x1: 'from', x2: 'to', y: 'count', fill: INK, inset: 0.5 })],
  };
}

function volcanoOf(name: string, tested: readonly TidyRow[]): Plot.PlotOptions {
  const dotsOf = (rows: readonly TidyRow[], fill: string): Plot.Markish => {
    const points = thinned(rows, MOST_POINTS).map(({ estimate, p }) => [
      estimate,
      -Math.log10(Math.max(p, 1e-300)),
    ]);
    return Plot.dot(points, { r: 2, fill, fillOpacity: 0.6 });
  };
  const found = tested.filter(({ fdr }) => fdr <= RATE);
  const others = tested.filter(({ fdr }) => !(fdr <= RATE));
  return {
    ...BASE,
    width: HALF,
    height: 240,
    x: { label: name },
    y: { label: '−log10 p' },
    marks: [dotsOf(others, INK), dotsOf(found, RED)],
  };
}

export const discoveryFigures = (rows: readonly TidyRow[]): Figure[] =>
  shownIn(rows).map(([name, family]) => {
    const tested = family.filter(({ p }) => !Number.isNaN(p));
    return {
      title: `Tests of ${name}`,
      caption:
        'The p-values should be level but for a peak at 0. Any other shape means that the model or the test does not suit ' +
        `the outcomes. Red dots have a false-discovery rate of 5% or less, and at most ${MOST_POINTS} of each colour are drawn.`,
      plots: [histogramOf(tested), volcanoOf(name, tested)],
    };
  });
