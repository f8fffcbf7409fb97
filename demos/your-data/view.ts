import { sigmoid } from '../../kernels/scalar/special.js';
import coal from '../../reference/coal.json' with { type: 'json' };
import { toCsv } from '../../src/io/csv.js';
import { readTable } from '../../src/io/table.js';
import { latentPlot, scatterPlot } from '../../src/report/plots.js';
import { thinned } from '../../src/support/statistics.js';
import { listOf } from '../../src/support/words.js';
import { download, element, figure, menu, table, type Child } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { drawSampled, warningsOf } from '../shell/results.js';
import source from './model.ts?text';
import type { YourInput, YourState } from './task.js';

const LIKELIHOODS = {
  ...{ normal: 'normal', studentT: 'Student-t', poisson: 'Poisson', negativeBinomial: 'negative binomial' },
  ...{ bernoulli: 'binary', gamma: 'gamma', logNormal: 'log-normal', beta: 'beta' },
  ...{ binomial: 'binomial (formula only)', orderedLogistic: 'ordered (formula only)' },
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

function drawRegression({ account, residuals }: Partial<YourState>): Child[] {
  const rows = thinned([...(residuals?.fitted.keys() ?? [])], 2000);
  const against = (values: number[], label: string) =>
    scatterPlot(
      rows.map((row) => [residuals?.fitted[row] ?? NaN, values[row]]),
      'fitted',
      label,
    );
  return [
    ...(account?.facts ?? []).map((fact) => element('p', { className: 'fact' }, fact)),
    ...warningsOf(account?.warnings),
    ...(account?.tables ?? []).flatMap(({ title, rows: cells }) => [element('h2', {}, title), table(cells)]),
    residuals &&
      figure(
        'The fit. If the model is right, the quantile residuals are spread evenly from 0 to 1 at every fitted value.',
        [against(residuals.observed, 'observed'), against(residuals.quantile, 'quantile residual')],
        'half',
      ),
  ];
}

export const yourData: Demo<YourInput, YourState> = {
  title: 'Your data',
  introduction:
    'Drop a CSV file on this page, or choose one. Pick the columns, a likelihood and a kernel, and press Run. Or write a formula in the language of R and lme4, which then takes the place of the input, outcome and kernel. Nothing leaves your browser. The example is British coal-mining disasters by year.',
  credit: 'Example data: Jarrett (1979), from the R package boot.',
  source,
  controls(restart) {
    const [[xMenu, x], [yMenu, y]] = [menu('Input', {}), menu('Outcome', {})];
    const [[likelihoodMenu, likelihood], [kernelMenu, kernel]] = [
      menu('Likelihood', LIKELIHOODS, 'poisson'),
      menu('Kernel', KERNELS),
    ];
    const [decimalMenu, decimal] = menu('Decimal mark', { '': 'detect', '.': 'point', ',': 'comma' });
    const picker = element('input', { type: 'file', accept: '.csv,.tsv,.txt,.json' });
    const formula = element('input', {
      ...{ type: 'text', placeholder: 'y ~ x + (1 | group)', spellcheck: false, autocapitalize: 'off' },
      onkeydown: ({ key }) => void (key === 'Enter' && restart()),
      oninput: () => [x, y, kernel].forEach((select) => (select.disabled = formula.value.trim() !== '')),
    });
    const dropMissing = element('input', { type: 'checkbox' });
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
        [loaded, problem.textContent] = [
          { file, bytes },
          `Using ${file}, with the columns ${listOf(names, 30)}.`,
        ];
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
        element('label', { className: 'formula' }, 'Formula', formula),
        element('label', {}, 'Drop incomplete rows', dropMissing),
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
          formula: formula.value.trim(),
          dropMissing: dropMissing.checked,
        } as YourInput),
    };
  },
  draw: ({ curve, link = 'identity', notes = [], account, residuals, ...sampled }) => [
    ...notes.map((note) => element('p', { className: 'aside' }, note)),
    ...drawRegression({ account, residuals }),
    curve &&
      figure('The observations, and the fitted curve with its 95% interval', [
        latentPlot({ ...curve, transform: INVERSE_LINKS[link] }),
      ]),
    ...drawSampled(sampled),
    sampled.summary && download('Download the draws', 'draws.csv', () => drawsAsCsv(sampled.draws ?? {})),
  ],
};
