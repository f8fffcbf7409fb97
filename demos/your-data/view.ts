import { sigmoid } from '../../kernels/scalar/special.js';
import coal from '../../reference/coal.json' with { type: 'json' };
import { toCsv } from '../../src/io/csv.js';
import { readTable } from '../../src/io/table.js';
import { latentPlot } from '../../src/report/plots.js';
import { download, element, figure, menu } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { drawSampled } from '../shell/results.js';
import source from './model.ts?text';
import type { YourInput, YourState } from './task.js';

const LIKELIHOODS = {
  ...{ normal: 'normal', studentT: 'Student-t', poisson: 'Poisson', negativeBinomial: 'negative binomial' },
  ...{ bernoulli: 'binary', gamma: 'gamma', logNormal: 'log-normal', beta: 'beta' },
};
const KERNELS = {
  matern52: 'Matérn 5/2',
  matern32: 'Matérn 3/2',
  matern12: 'Matérn 1/2',
  squaredExponential: 'squared exponential',
};
const INVERSE_LINKS = { identity: undefined, log: Math.exp, logit: sigmoid };

const EXAMPLE = toCsv([['year', 'disasters'], ...coal.data.x.map((year, i) => [year, coal.data.y[i]])]);

function drawsAsCsv(draws: YourState['draws']): string {
  const columns = Object.values(draws);
  const rows = columns[0].flatMap((chain, c) =>
    chain.map((_, i) => [c + 1, i + 1, ...columns.map((chains) => chains[c][i])]),
  );
  return toCsv([['.chain', '.iteration', ...Object.keys(draws)], ...rows]);
}

export const yourData: Demo<YourInput, YourState> = {
  title: 'Your data',
  introduction:
    'Drop a CSV file on this page, or choose one. Pick the columns, a likelihood and a kernel, and press Run. Nothing leaves your browser. The example is British coal-mining disasters by year.',
  credit: 'Example data: Jarrett (1979), from the R package boot.',
  source,
  controls() {
    const [[xMenu, x], [yMenu, y]] = [menu('Input', {}), menu('Outcome', {})];
    const [[likelihoodMenu, likelihood], [kernelMenu, kernel]] = [
      menu('Likelihood', LIKELIHOODS, 'poisson'),
      menu('Kernel', KERNELS),
    ];
    const [decimalMenu, decimal] = menu('Decimal mark', { '': 'detect', '.': 'point', ',': 'comma' });
    const picker = element('input', { type: 'file', accept: '.csv,.tsv,.txt,.json' });
    const problem = element('p', { id: 'file-message', role: 'alert', className: 'aside' });
    let loaded: Pick<YourInput, 'file' | 'bytes'> | undefined;
    const load = (file: string, bytes: Uint8Array): void => {
      try {
        const { names } = readTable(bytes, file, {}, () => undefined);
        [x, y].forEach((select, i) =>
          select.replaceChildren(
            ...names.map((name, j) => element('option', { value: name, selected: i === j }, name)),
          ),
        );
        [loaded, problem.textContent] = [{ file, bytes }, `Using ${file}.`];
      } catch (error) {
        [loaded, problem.textContent] = [undefined, (error as Error).message];
      }
    };
    const take = (file?: File): void =>
      void file?.arrayBuffer().then((buffer) => load(file.name, new Uint8Array(buffer)));
    picker.onchange = () => take(picker.files?.[0]);
    addEventListener('dragover', (event) => event.preventDefault());
    addEventListener('drop', (event) => {
      event.preventDefault();
      take(event.dataTransfer?.files[0]);
    });
    load('coal.csv', new TextEncoder().encode(EXAMPLE));
    return {
      elements: [
        element('label', {}, 'File', picker),
        problem,
        xMenu,
        yMenu,
        likelihoodMenu,
        kernelMenu,
        decimalMenu,
      ],
      input: () =>
        loaded &&
        ({
          ...loaded,
          x: x.value,
          y: y.value,
          likelihood: likelihood.value,
          kernel: kernel.value,
          decimal: decimal.value || undefined,
        } as YourInput),
    };
  },
  draw: ({ curve, link = 'identity', notes = [], ...sampled }) => [
    ...notes.map((note) => element('p', { className: 'aside' }, note)),
    curve &&
      figure('The observations, and the fitted curve with its 95% interval', [
        latentPlot({ ...curve, transform: INVERSE_LINKS[link] }),
      ]),
    ...drawSampled(sampled),
    sampled.summary && download('Download the draws', 'draws.csv', () => drawsAsCsv(sampled.draws ?? {})),
  ],
};
