/** The grid of timings as a plot. */
import * as Plot from '@observablehq/plot';
import type { Cell } from '../src/doctor/gpu-against-cpu.js';

export function timesPlot(cells: readonly Cell[]): Plot.PlotOptions {
  const rows = cells.flatMap(({ n, batch, timings }) =>
    timings.map(({ backend, device, msPerProposal }) => ({
      n,
      batch,
      msPerProposal,
      backend: device.includes('software') ? `${backend} (software)` : backend,
    })),
  );
  const series = { x: 'n', y: 'msPerProposal', stroke: 'backend', fx: 'batch' };
  return {
    height: 320,
    marginLeft: 52,
    marginBottom: 42,
    marginTop: 44,
    fx: { label: 'batch size' },
    x: { type: 'log', label: 'n', ticks: [...new Set(cells.map(({ n }) => n))], tickFormat: 'd', inset: 14 },
    y: { type: 'log', label: 'ms per proposal', grid: true, ticks: 5, tickFormat: '~r' },
    marks: [Plot.frame({ strokeOpacity: 0.2 }), Plot.line(rows, series), Plot.dot(rows, series)],
  };
}
