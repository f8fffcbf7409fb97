import coal from '../../reference/coal.json' with { type: 'json' };
import { toCsv } from '../../src/io/csv.js';
import { readTable } from '../../src/io/table.js';
import type { Table } from '../../src/io/types.js';
import { readFile } from '../../src/io/workbook.js';
import { bandPlot, residualPlots } from '../../src/report/plots.js';
import { listOf } from '../../src/support/words.js';
import { download, element, figure, menu, table, type Child } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { drawSampled, warningsOf } from '../shell/results.js';
import { inPage } from '../shell/wording.js';
import source from './model.ts?text';
import type { YourInput, YourState } from './task.js';

const LIKELIHOODS = {
  '': 'to suit the outcome',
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

const EXAMPLE = toCsv([['year', 'disasters'], ...coal.data.x.map((year, i) => [year, coal.data.y[i]])]);

function drawsAsCsv(draws: YourState['draws']): string {
  const columns = Object.values(draws);
  const rows = columns[0].flatMap((chain, c) =>
    chain.map((_, i) => [c + 1, i + 1, ...columns.map((chains) => chains[c][i])]),
  );
  return toCsv([['.chain', '.iteration', ...Object.keys(draws)], ...rows]);
}

function drawRegression({ account, residuals }: Partial<YourState>): Child[] {
  return [
    ...(account?.facts ?? []).map((fact) => element('p', { className: 'fact' }, fact)),
    ...warningsOf(account?.warnings),
    ...(account?.tables ?? []).flatMap(({ title, rows: cells }) => [element('h2', {}, title), table(cells)]),
    residuals &&
      figure(
        'Residuals. If the model is right, they fill the first plot evenly, and follow the line in the second.',
        residualPlots(residuals.fitted, residuals.quantile),
        'half',
      ),
  ];
}

export const yourData: Demo<YourInput, YourState> = {
  title: 'Your data',
  introduction:
    'Drop a CSV file or an .xlsx workbook on this page, or choose one. Pick the columns, and press Run. Or write a formula in the language of R and lme4, which then takes the place of the input, outcome and kernel. Nothing leaves your browser. The example is British coal-mining disasters by year.',
  credit: 'Example data: Jarrett (1979), from the R package boot.',
  source,
  controls(restart, clear) {
    const [[xMenu, x], [yMenu, y], [sheetMenu, sheet]] = ['Input', 'Outcome', 'Sheet'].map((label) =>
      menu(label, {}),
    );
    const [[likelihoodMenu, likelihood], [kernelMenu, kernel]] = [
      menu('Likelihood', LIKELIHOODS),
      menu('Kernel', KERNELS),
    ];
    const [decimalMenu, decimal] = menu('Decimal mark', { '': 'detect', '.': 'point', ',': 'comma' });
    const [orderMenu, dateOrder] = menu('Order of dates', {
      '': 'detect',
      dmy: 'day first',
      mdy: 'month first',
    });
    const picker = element('input', { type: 'file', accept: '.csv,.tsv,.txt,.json,.xlsx' });
    const formula = element('input', {
      ...{ type: 'text', placeholder: 'y ~ x + (1 | group)', spellcheck: false, autocapitalize: 'off' },
      onkeydown: ({ key }) => void (key === 'Enter' && restart()),
      oninput: () => [x, y, kernel].forEach((select) => (select.disabled = formula.value.trim() !== '')),
    });
    const dropMissing = element('input', { type: 'checkbox' });
    const message = element('p', { id: 'file-message', role: 'alert', className: 'aside' });
    let loaded: Pick<YourInput, 'file' | 'bytes' | 'sheet'> | undefined;
    const offer = (select: HTMLSelectElement, names: readonly string[], chosen?: string): void =>
      select.replaceChildren(
        ...names.map((name) => element('option', { value: name, selected: name === chosen }, name)),
      );
    function use(
      source: NonNullable<typeof loaded>,
      { names, sheets = [] }: Table & { sheets?: string[] },
    ): void {
      [x, y].forEach((select, i) => offer(select, names, names[i]));
      offer(sheet, sheets, source.sheet);
      sheetMenu.style.display = sheets.length > 1 ? '' : 'none';
      [loaded, message.className] = [source, 'aside'];
      message.textContent = `Using ${source.file}, with the columns ${listOf(names, 30)}.`;
    }
    async function load(source: NonNullable<typeof loaded>): Promise<void> {
      clear();
      try {
        use(source, await readFile(source.bytes, source.file, source, () => undefined));
      } catch (error) {
        [loaded, message.className, message.textContent] = [
          undefined,
          'failed',
          inPage((error as Error).message),
        ];
      }
    }
    const take = (file?: File): void =>
      void file?.arrayBuffer().then((buffer) => load({ file: file.name, bytes: new Uint8Array(buffer) }));
    picker.onchange = () => take(picker.files?.[0]);
    sheet.onchange = () => void (loaded && load({ ...loaded, sheet: sheet.value }));
    addEventListener('dragover', (event) => event.preventDefault());
    addEventListener('drop', (event) => {
      event.preventDefault();
      take(event.dataTransfer?.files[0]);
    });
    const example = { file: 'coal.csv', bytes: new TextEncoder().encode(EXAMPLE) };
    use(
      example,
      readTable(example.bytes, example.file, {}, () => undefined),
    );
    return {
      elements: [
        ...[
          element('label', {}, 'File', picker),
          message,
          sheetMenu,
          xMenu,
          yMenu,
          likelihoodMenu,
          kernelMenu,
        ],
        ...[decimalMenu, orderMenu, element('label', { className: 'formula' }, 'Formula', formula)],
        element('label', { className: 'tick' }, dropMissing, 'Drop incomplete rows'),
      ],
      input: () =>
        loaded &&
        ({
          ...{
            ...loaded,
            x: x.value,
            y: y.value,
            kernel: kernel.value,
            likelihood: likelihood.value || undefined,
          },
          ...{ decimal: decimal.value || undefined, dateOrder: dateOrder.value || undefined },
          ...{ formula: formula.value.trim(), dropMissing: dropMissing.checked },
        } as YourInput),
    };
  },
  draw: ({ curve, notes = [], account, residuals, ...sampled }) => [
    ...notes.map((note) => element('p', { className: 'aside' }, inPage(note))),
    ...drawRegression({ account, residuals }),
    curve && figure('The observations, and their fitted mean with its 95% interval', [bandPlot(curve)]),
    ...drawSampled(sampled),
    sampled.summary && download('Download the draws', 'draws.csv', () => drawsAsCsv(sampled.draws ?? {})),
  ],
};
