/** The figure of a fit's residuals. */
import * as Plot from '@observablehq/plot';
import type { Residuals } from '../regression/prediction/residuals.js';
import { RED, scatterPlot, type Figure } from './plots.js';
import { residualPoints } from './residual-points.js';

const HEIGHT = 260;

export function figureOfResiduals(residuals: Residuals): Figure {
  const { label, points } = residualPoints(residuals);
  const scatter = scatterPlot(points, label, 'quantile residual');
  const sorted = points.map(([, quantile]) => quantile).sort((a, b) => a - b);
  const againstUniform = scatterPlot(
    sorted.map((u, i) => [(i + 0.5) / sorted.length, u]),
    'uniform quantile',
    'sorted residual',
  );
  const diagonal = Plot.line([0, 1], { x: (u: number) => u, y: (u: number) => u, stroke: RED });
  return {
    title: 'Residuals',
    caption:
      'Where each outcome falls among simulations of it, given the other rows. If the model is right, the points fill the ' +
      'first plot evenly from bottom to top, and follow the line in the second.',
    plots: [
      { ...scatter, height: HEIGHT },
      { ...againstUniform, height: HEIGHT, marks: [...(againstUniform.marks ?? []), diagonal] },
    ],
  };
}
