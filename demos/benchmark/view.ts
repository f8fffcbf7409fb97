import { checkRows } from '../../benchmarks/accuracy.js';
import { LARGE_MODELS, largeModelRows } from '../../benchmarks/large-models.js';
import { MANY_FITS, manyFitsRows } from '../../benchmarks/many-fits.js';
import { timesPlot } from '../../benchmarks/times-plot.js';
import { cellRows, crossoverOf, whyEmpty } from '../../src/doctor/cells.js';
import source from '../../src/doctor/gpu-against-cpu.ts?text';
import { download, element, figure, menu, table } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import type { BenchmarkState } from './task.js';

export const benchmark: Demo<'quick' | 'full', BenchmarkState> = {
  title: 'Benchmark',
  introduction:
    'One value and gradient of a Gaussian process classifier with n points, from a cold start, on your GPU and on the cores of your CPU. Both backends are timed whichever is chosen below. Other busy tabs will spoil the times. Your GPU is also checked against cases with known answers. Last, both fit a mixed model to many genes, and solve crossed effects and a process on many rows.',
  source,
  controls(restart) {
    const [lengthMenu, length] = menu('Length', { quick: 'quick', full: 'full, up to n = 1,024' });
    length.onchange = restart;
    return { elements: [lengthMenu], input: () => length.value as 'quick' | 'full' };
  },
  draw: ({ cells, referenceCases = [], manyFits = [], largeModels = [] }) =>
    cells
      ? [
          element('p', { className: 'doubtful' }, crossoverOf(cells)),
          figure('Time per proposal. Lower is better.', [{ ...timesPlot(cells), color: { legend: true } }]),
          table(cellRows(cells)),
          element('p', { className: 'aside' }, whyEmpty(cells)),
          ...(referenceCases.length > 0 ? [table(checkRows(referenceCases))] : []),
          ...(manyFits.length > 0 ? [element('p', {}, MANY_FITS), table(manyFitsRows(manyFits))] : []),
          ...(largeModels.length > 0
            ? [element('p', {}, LARGE_MODELS), table(largeModelRows(largeModels))]
            : []),
          download('Download as JSON', 'benchmark.json', () =>
            JSON.stringify(
              { host: navigator.userAgent, cells, manyFits, largeModels, referenceCases },
              undefined,
              2,
            ),
          ),
        ]
      : [],
};
