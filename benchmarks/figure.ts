import type { PlotOptions } from '@observablehq/plot';
import { writeFileSync } from 'node:fs';
import { drawPlot } from '../src/report/axes.js';
import { blankDocument } from '../src/report/svg.js';

/** Writes plots of one size, in a grid, to docs/figures. */
export function saveFigure(name: string, plots: PlotOptions[], columns = plots.length): void {
  const { width = 640, height = 400 } = plots[0];
  const cells = plots.map((options, i) => {
    const svg = drawPlot(options, blankDocument()).outerHTML.replace(/(\.\d\d)\d+(?=[,LMZ])/g, '$1');
    return `<g transform="translate(${(i % columns) * width},${Math.floor(i / columns) * height})">${svg}</g>`;
  });
  const size = `width="${columns * width}" height="${Math.ceil(plots.length / columns) * height}"`;
  const file = `docs/figures/${name}.svg`;
  writeFileSync(
    file,
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} color="black"><rect ${size} fill="white"/>${cells.join('')}</svg>\n`,
  );
  console.log(`\nWrote ${file}`);
}
