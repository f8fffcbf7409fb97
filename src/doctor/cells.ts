/** The grid of timings as a table and in words. */
import { LEAST_GAIN } from '../model/compiled/probe.js';
import { brief } from '../support/timing.js';
import { MOST_WORK_IN_SOFTWARE, type Cell, type Timing } from './gpu-against-cpu.js';

const timingOn = ({ timings }: Cell, name: string): Timing | undefined =>
  timings.find(({ backend }) => backend === name);

/** Whether errors are within what docs/backends.md promises in single precision, for so many latent values. */
export const isAccurate = (errors: Pick<Timing, 'valueError' | 'gradientError'>, n: number): boolean =>
  errors.valueError < (n > 500 ? 0.05 : 0.01) && errors.gradientError < 5e-3;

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

/** Why some of `cellRows` are empty, in a sentence, if they are. */
export function whyEmpty(cells: readonly Cell[]): string | undefined {
  const isLeftOut = (cell: Cell): boolean => cell.batch * cell.n ** 3 > MOST_WORK_IN_SOFTWARE;
  if (!adapterOf(cells)?.includes('software') || !cells.some(isLeftOut)) return undefined;
  return 'The larger cells for webgpu are empty, as a software adapter would take minutes over each.';
}

/** For each size of batch, the first n at which a backend is so many times as fast as float64. */
function winsOf(cells: readonly Cell[], backend: string, gain: number): string {
  const wins = cells.filter(
    (cell) => gain * (timingOn(cell, backend)?.msPerProposal ?? Infinity) <= cell.timings[0].msPerProposal,
  );
  const firsts = wins.filter(({ batch }, i) => wins.findIndex((other) => other.batch === batch) === i);
  return firsts.map(({ n, batch }) => `n = ${n} in batches of ${batch}`).join(', ');
}

const adapterOf = (cells: readonly Cell[]): string | undefined =>
  cells.map((cell) => timingOn(cell, 'webgpu')).find(Boolean)?.device;

const IN_SOFTWARE = 'A software adapter runs on the CPU, so its times say nothing about a real GPU.';

export function crossoverOf(cells: readonly Cell[]): string {
  const adapter = adapterOf(cells);
  if (!adapter) return 'There is no WebGPU adapter, so no GPU was timed.';
  const wins = winsOf(cells, 'webgpu', 1);
  const crossover = wins
    ? `WebGPU overtakes float64 at ${wins}.`
    : 'WebGPU does not overtake float64 at these sizes.';
  return `Adapter: ${adapter}. ${crossover}${adapter.includes('software') ? ` ${IN_SOFTWARE}` : ''}`;
}

/** Which backend to name on the command line. One that gave a wrong number is never advised. */
export function adviceFor(cells: readonly Cell[]): string {
  if (cells.length === 0) return 'Nothing was timed, so there is no advice.';
  const isSoftware = adapterOf(cells)?.includes('software');
  const advised = (backend: string, precision: string): string[] => {
    const wins = winsOf(cells, backend, LEAST_GAIN);
    const isWrong = cells.some(({ n, timings }) =>
      timings.some((timing) => timing.backend === backend && !isAccurate(timing, n)),
    );
    if (!wins || isWrong || (backend === 'webgpu' && isSoftware)) return [];
    return [
      `Use --backend ${backend} for dense models where it is at least ${LEAST_GAIN} times as fast: ${wins}. ` +
        `It works in ${precision} precision.`,
    ];
  };
  const others = [...advised('webgpu', 'single'), ...advised('tensorflow', 'double')];
  const usual = `${others.length > 0 ? 'Otherwise use' : 'Use'} the default backend, which is float64 here.`;
  return [...others, usual, ...(isSoftware ? [IN_SOFTWARE] : [])].join(' ');
}
