/** The grid of timings as a table, a plot and a sentence. */
import * as Plot from '@observablehq/plot';
import type { Cell, Timing } from './gpu-against-cpu.js';
import { brief } from './table.js';

const timingOn = ({ timings }: Cell, name: string): Timing | undefined =>
  timings.find(({ backend }) => backend === name);

export function cellRows(cells: readonly Cell[]): string[][] {
  const backends = [...new Set(cells.flatMap(({ timings }) => timings.map(({ backend }) => backend)))];
  const headings = backends.flatMap((name) => [
    `${name} ms`,
    'compile ms',
    ...(name === 'float64' ? [] : ['value error', 'gradient error']),
  ]);
  const cellsOf = (name: string, timing?: Timing): string[] => [
    ...[timing?.msPerProposal, timing?.compileMs].map((ms) => (ms === undefined ? '' : brief(ms))),
    ...(name === 'float64'
      ? []
      : [timing?.valueError, timing?.gradientError].map((error) => error?.toExponential(0) ?? '')),
  ];
  return [
    ['n', 'batch', ...headings],
    ...cells.map((cell) => [
      String(cell.n),
      String(cell.batch),
      ...backends.flatMap((name) => cellsOf(name, timingOn(cell, name))),
    ]),
  ];
}

export function crossoverOf(cells: readonly Cell[]): string {
  const adapter = cells.map((cell) => timingOn(cell, 'webgpu')).find(Boolean)?.device;
  if (!adapter) return 'There is no WebGPU adapter, so no GPU was timed.';
  const wins = cells.filter(
    (cell) => (timingOn(cell, 'webgpu')?.msPerProposal ?? Infinity) < cell.timings[0].msPerProposal,
  );
  const firsts = wins.filter(({ batch }, i) => wins.findIndex((other) => other.batch === batch) === i);
  const crossover =
    wins.length > 0
      ? `WebGPU overtakes float64 at ${firsts.map(({ n, batch }) => `n = ${n} in batches of ${batch}`).join(', ')}.`
      : 'WebGPU does not overtake float64 at these sizes.';
  return `Adapter: ${adapter}. ${crossover}${adapter.includes('software') ? ' A software adapter runs on the CPU, so its times say nothing about a real GPU.' : ''}`;
}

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
    ...{ height: 320, marginLeft: 52, marginBottom: 42, marginTop: 44, fx: { label: 'batch size' } },
    x: { type: 'log', label: 'n', ticks: [...new Set(cells.map(({ n }) => n))], tickFormat: 'd', inset: 14 },
    y: { type: 'log', label: 'ms per proposal', grid: true, ticks: 5, tickFormat: '~r' },
    marks: [Plot.frame({ strokeOpacity: 0.2 }), Plot.line(rows, series), Plot.dot(rows, series)],
  };
}
