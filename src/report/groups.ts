/** Latent values that have labels: groups, areas and their series. */
import { intervalPlot, linesPlot, type Band, type Figure } from './plots.js';

const MOST_GROUPS = 40;
const MOST_LINES = 8;

/** `band` has each group's effects side by side. The groups are sorted by their first. */
export function groupFigure(
  name: string,
  labels: readonly string[],
  effects: readonly string[],
  band: Band,
): Figure {
  const k = effects.length;
  const sorted = [...labels.keys()].sort((a, b) => band.mean[b * k] - band.mean[a * k]);
  const shown =
    sorted.length > MOST_GROUPS
      ? [...sorted.slice(0, MOST_GROUPS / 2), ...sorted.slice(-MOST_GROUPS / 2)]
      : sorted;
  const plots = effects.map((effect, j) => {
    const [mean, lower, upper] = [band.mean, band.lower, band.upper].map((values) =>
      shown.map((group) => values[group * k + j]),
    );
    return intervalPlot(
      shown.map((group) => labels[group]),
      { mean, lower, upper },
      effect,
      name,
    );
  });
  const cut =
    shown.length < sorted.length
      ? ` These are the ${MOST_GROUPS / 2} highest and lowest of ${sorted.length}.`
      : '';
  return { title: `Effects by ${name}`, caption: `On the link scale, with 95% intervals.${cut}`, plots };
}

/** What a walk of each order leaves to other terms. */
const LESS = ['', ', less its level', ', less its level and slope'];

/** `mean` has one group's series after another. */
export function seriesFigure(
  text: string,
  labels: readonly string[],
  time: { name: string; steps: readonly number[]; isDate: boolean; order: number },
  mean: readonly number[],
): Figure {
  const { length } = time.steps;
  const lines = labels
    .slice(0, MOST_LINES)
    .map((label, i) => ({ label, values: mean.slice(i * length, (i + 1) * length) }));
  const cut = lines.length < labels.length ? ` These are the first ${lines.length} of ${labels.length}.` : '';
  return {
    title: text,
    caption: `Each group's series${LESS[time.order]}, on the link scale.${cut}`,
    plots: [linesPlot(time, lines)],
  };
}
