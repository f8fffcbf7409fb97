/** Predictions for rows that are typed or loaded. They go as soon as the rows or their options change. */
import { toCsv } from '../../src/io/csv.js';
import { download, element, fill, menu, table } from '../shell/elements.js';
import { paragraphsOf } from '../shell/results.js';
import { AS_CODE, filePicker, TABLE_FILES, tick } from './controls.js';
import type { Jobs } from './jobs.js';
import type { DataFile, Values } from './options.js';
import type { Answer, Question } from './task.js';
import { FOR_SAVED_FIT } from './vocabulary.js';

const MOST_SHOWN = 50;

function shown({ rows: [head, ...rows], notes }: Answer) {
  const brief = (cell: string | number): string =>
    typeof cell === 'string'
      ? cell
      : Number.isNaN(cell)
        ? '-'
        : String(Number.isInteger(cell) ? cell : Number(cell.toPrecision(5)));
  const cut = rows.length > MOST_SHOWN ? ` These are the first ${MOST_SHOWN} of ${rows.length} rows.` : '';
  return [
    ...paragraphsOf(notes, FOR_SAVED_FIT),
    element(
      'p',
      { className: 'aside' },
      `The first four columns of numbers are on the link scale, and the next four on the outcome's. Intervals are 95%.${cut}`,
    ),
    table([head, ...rows.slice(0, MOST_SHOWN)].map((row) => row.map(brief))),
    download('Download the predictions', 'predictions.csv', () => toCsv([head, ...rows])),
  ];
}

/** `reading` is how the data were read. */
export function predictPanel(jobs: Jobs, saved: string, firstRow: string, reading: Values): HTMLElement {
  const typed = element('textarea', { rows: 4, value: firstRow, ...AS_CODE });
  const [scaleMenu, scale] = menu('Predict', {
    response: "the outcome's mean",
    observation: 'a new observation',
  });
  const [populationTick, population] = tick('For the population');
  const status = element('p', { id: 'predict-status', role: 'status' });
  const answer = element('div', { id: 'predictions' });

  function clear(): void {
    jobs.abandon(status);
    status.textContent = '';
    status.className = '';
    fill(answer);
  }

  async function ask(rows: DataFile, own: Values): Promise<void> {
    clear();
    const { text, dates, dateOrder } = reading;
    const question = {
      saved,
      rows,
      reading: { text, dates, dateOrder, ...own },
      scale: scale.value,
      population: population.checked,
    };
    const state = await jobs.run({ question: question as Question }, status);
    if (!state?.answer) return;
    status.textContent = `Predictions for ${rows.name}.`;
    fill(answer, ...shown(state.answer));
  }

  const { decimal, delimiter, encoding } = reading;
  const askTyped = (): Promise<void> =>
    ask({ name: 'the typed rows', bytes: new TextEncoder().encode(typed.value) }, {});
  return element(
    'section',
    { oninput: clear },
    element('h2', {}, 'Predict'),
    element('label', {}, 'New rows, under a header, with commas between the cells', typed),
    element(
      'div',
      { className: 'controls' },
      scaleMenu,
      populationTick,
      element('button', { type: 'button', onclick: askTyped }, 'Predict these rows'),
      filePicker('Predict a file', TABLE_FILES, (file) => void ask(file, { decimal, delimiter, encoding })),
    ),
    element(
      'p',
      { className: 'aside' },
      'A label that the data lack is a new group. For the population, the groups are left out.',
    ),
    status,
    answer,
  );
}
