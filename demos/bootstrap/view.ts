import * as Plot from '@observablehq/plot';
import { INK, RED } from '../../src/report/plots.js';
import { bootstrapReport } from '../../src/report/refits.js';
import { centralInterval } from '../../src/support/statistics.js';
import { element, figure, menu, table } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { paragraphsOf } from '../shell/results.js';
import source from './model.ts?text';
import type { BootstrapState } from './task.js';

/** Each has an axis that stays put while its histogram fills. */
const PANELS: Record<string, { label: string; domain: [number, number] }> = {
  day: { label: 'mean slope (ms a day)', domain: [4, 17] },
  'sd_day|subject': { label: 'sd of the slopes', domain: [0, 11] },
  'sd_(Intercept)|subject': { label: 'sd of the intercepts', domain: [0, 45] },
  'cor_(Intercept).day|subject': { label: 'their correlation', domain: [-1, 1] },
};

const BINS = 40;

function histogramOf(
  values: readonly number[],
  { label, domain }: (typeof PANELS)[string],
): Plot.PlotOptions {
  const [low, high] = domain;
  const width = (high - low) / BINS;
  const bars = Array.from({ length: BINS }, (_, bin) => ({
    from: low + bin * width,
    to: low + (bin + 1) * width,
    count: 0,
  }));
  for (const value of values)
    bars[Math.max(0, Math.min(BINS - 1, Math.floor((value - low) / width)))].count++;
  const { lower, upper } = centralInterval(values, 0.95);
  return {
    height: 200,
    marginBottom: 42,
    x: { label, domain },
    y: { label: 'refits' },
    marks: [
      Plot.rectY(bars, { x1: 'from', x2: 'to', y: 'count', fill: INK, insetLeft: 0.5 }),
      Plot.ruleX([lower, upper], { stroke: RED }),
    ],
  };
}

export const bootstrap: Demo<number, BootstrapState> = {
  title: 'Bootstrap',
  introduction:
    'Reaction times of 18 people over ten days with little sleep, with a line for each person. New studies are simulated from the fit, and each is fitted again. With so few people, the correlation is sometimes estimated as 1, which no standard error would show.',
  credit: 'Data: Belenky et al. (2003), from the R package lme4.',
  source,
  controls(restart) {
    const [drawsMenu, draws] = menu('Refits', { 500: '500', 2000: '2,000', 20000: '20,000' }, '2000');
    draws.onchange = restart;
    return { elements: [drawsMenu], input: () => Number(draws.value) };
  },
  draw({ draws, perSecond = 0, result }) {
    if (!draws?.day) return [];
    const plots = Object.entries(PANELS).map(([name, panel]) => histogramOf(draws[name], panel));
    return [
      element('p', {}, `${draws.day.length} refits, at ${perSecond.toFixed(0)} a second.`),
      figure('The estimates from each simulated study. The lines hold the middle 95%.', plots, 'half'),
      result && table(bootstrapReport(result, []).tables[0].rows),
      ...paragraphsOf(result?.notes),
    ];
  },
};
