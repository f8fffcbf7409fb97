import { figuresOf } from '../../src/report/figures.js';
import { presentedOf } from '../../src/report/presented.js';
import { LIBRARY } from '../../src/support/notes/remedies.js';

/** The report's figures, and the points of its centred curves by their terms, each with the sd that its band implies. */
export async function centredCurves(model, subject) {
  const figures = await figuresOf(presentedOf(model), subject, LIBRARY);
  const { plots, caption } = figures.find(({ title }) => title === 'The curves, centred');
  const pointsOf = (plot) =>
    plot.marks[0].data.map((point) => ({ ...point, sd: (point.y2 - point.y1) / 3.919928 }));
  return {
    figures,
    caption,
    curves: Object.fromEntries(plots.map((plot) => [plot.y.label, pointsOf(plot)])),
  };
}
