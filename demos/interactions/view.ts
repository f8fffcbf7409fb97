import * as Plot from '@observablehq/plot';
import { figure } from '../shell/elements.js';
import { NO_CONTROLS, type Demo } from '../shell/page.js';
import { paragraphsOf } from '../shell/results.js';
import source from './model.ts?text';
import type { InteractionsState } from './task.js';

const COLOURS = ['#c2452d', '#2b5d9b'];

function relevancePlot(relevance: number[]): Plot.PlotOptions {
  const rows = relevance.map((value, i) => ({ covariate: i + 1, value, kind: i < 2 ? 'planted' : 'noise' }));
  const position = { x: 'covariate', y: 'value' };
  return {
    height: 240,
    marginBottom: 42,
    marginTop: 28,
    x: { inset: 8 },
    y: { label: 'relevance, lambda', grid: true, zero: true },
    color: { legend: true, domain: ['planted', 'noise'], range: COLOURS },
    marks: [
      Plot.ruleX(rows, { ...position, stroke: 'kind' }),
      Plot.dot(rows, { ...position, fill: 'kind', r: 2.5 }),
    ],
  };
}

const effectsPlot = (effects: InteractionsState['effects']): Plot.PlotOptions => ({
  height: 300,
  marginLeft: 90,
  marginBottom: 42,
  x: { label: 'effect on the log odds', grid: true },
  y: { domain: effects.map(({ name }) => name), label: null },
  color: { legend: true, domain: ['truth', 'estimate, with 95% interval'], range: COLOURS },
  marks: [
    Plot.ruleY(effects, {
      y: 'name',
      x1: effects.map(({ mean, sd }) => mean - 1.96 * sd),
      x2: effects.map(({ mean, sd }) => mean + 1.96 * sd),
      stroke: COLOURS[1],
    }),
    Plot.dot(effects, { y: 'name', x: 'mean', fill: COLOURS[1] }),
    Plot.dot(effects, { y: 'name', x: 'truth', stroke: COLOURS[0], symbol: 'times' }),
  ],
});

export const interactions: Demo<null, InteractionsState> = {
  title: 'Sparse interactions',
  introduction:
    'Two of 200 covariates matter, alone and together, in 300 simulated binary outcomes. The sparse kernel interaction model (SKIM) gives each covariate a hyperparameter, and one reverse sweep gives the gradient in all of them.',
  source,
  controls: NO_CONTROLS,
  draw: ({ relevance, effects, notes }) => [
    relevance && figure('How relevant each covariate is', [relevancePlot(relevance)]),
    effects &&
      figure(
        'Effects of the four most relevant covariates, and of their pairs. The intervals ignore that these four were picked as the largest.',
        [effectsPlot(effects)],
      ),
    ...paragraphsOf(notes),
  ],
};
