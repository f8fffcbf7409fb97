/** The workbench. A result is on the page only for as long as nothing that it depends on has changed. */
import { download, element, fill, menu } from '../shell/elements.js';
import type { BackendChoice } from '../shell/task.js';
import { comparePanel } from './compare-panel.js';
import { dataFileOf, filePicker, TABLE_FILES } from './controls.js';
import { DataPanel } from './data-panel.js';
import { EXAMPLES, type Example } from './examples.js';
import { Jobs } from './jobs.js';
import { meansPanel } from './means-panel.js';
import { ModelPanel } from './model-panel.js';
import type { DataFile, Settings, Values } from './options.js';
import { predictPanel } from './predict-panel.js';
import { downloadsOf, repeating, reportIn } from './result.js';
import type { Result } from './task.js';

const jobs = new Jobs();
const status = element('span', { id: 'status', role: 'status' });
const results = element('div', { id: 'results' });
const credit = element('p', { className: 'aside' });
const opened = element('p', { id: 'opened', hidden: true });
const data = new DataPanel(() => {
  model.offerColumns(data.names);
  changed();
});
const model = new ModelPanel(changed);
const titles = Object.entries(EXAMPLES).map(([key, { title }]) => [key, title] as const);
const [exampleMenu, example] = menu('Or try an example', { '': 'none', ...Object.fromEntries(titles) });

function say(text: string, hasFailed = false): void {
  status.textContent = text;
  status.className = hasFailed ? 'failed' : '';
}

function changed(): void {
  const wasBusy = status.textContent !== '';
  jobs.abandon();
  fill(results);
  say(wasBusy ? 'Something has changed. Press Fit.' : '');
}

/** A fit that was opened has its own data and model, so the page's are put away. */
function showOpened(name?: string): void {
  opened.hidden = name === undefined;
  opened.textContent = `This is the fit that was saved in ${name}. Choose a file or an example to start another.`;
  form.hidden = credit.hidden = name !== undefined;
}

function show(result: Result | undefined, reading: Values): void {
  if (!result) return;
  const { hasFailed, html, saved, firstRow, columns, comparable } = result;
  if (hasFailed) say('The fit failed. The report says why.', true);
  const predictions = saved && firstRow && predictPanel(jobs, saved, firstRow, reading);
  const means = saved && columns && meansPanel(jobs, saved, columns);
  const comparison = comparable && comparePanel(comparable);
  fill(results, ...downloadsOf(result), reportIn(html), means, comparison, predictions, ...repeating(result));
}

function settingsOnScreen(): Settings {
  if (!data.file) throw new Error('Choose a file or an example first.');
  if (data.names.length === 0) throw new Error(`${data.file.name} could not be read, for the reason above.`);
  const settings = { data: data.file, reading: data.reading(), ...model.settings() };
  if (!settings.model.formula) throw new Error('Write a formula first, such as y ~ x + (1 | group).');
  return settings;
}

async function fit(): Promise<void> {
  await data.ready;
  changed();
  try {
    const settings = settingsOnScreen();
    const state = await jobs.run({ settings }, status, settings.solving.backend as BackendChoice | undefined);
    show(state?.result, settings.reading);
  } catch (error) {
    say((error as Error).message, true);
  }
}

async function open(file: DataFile): Promise<void> {
  changed();
  example.value = '';
  showOpened(file.name);
  show((await jobs.run({ saved: file }, status))?.result, {});
}

let isExample = false;

function useFile(file: DataFile, chosen?: Example): void {
  showOpened();
  // An example's model must not pass to a person's own data.
  if (chosen || isExample) model.set(chosen?.model, chosen?.graph);
  isExample = chosen !== undefined;
  if (!chosen) example.value = '';
  const files = [chosen?.data, chosen?.graph].flatMap((each) => each ?? []);
  const links = files.map(({ name, bytes }) =>
    download(`Download ${name}`, name, () => new TextDecoder().decode(bytes)),
  );
  fill(credit, chosen?.credit, ...links);
  data.use(file);
  say('');
}

const isSavedFit = ({ bytes }: DataFile): boolean =>
  /"kind":\s*"tfjs-laplace fit"/.test(new TextDecoder().decode(bytes.subarray(0, 100)));

const take = (file: DataFile): void => (isSavedFit(file) ? void open(file) : useFile(file));

const form = element(
  'form',
  { autocomplete: 'off', noValidate: true },
  data.element,
  element('h2', {}, 'Model'),
  model.element,
  element(
    'div',
    { className: 'controls' },
    element('button', { type: 'submit', className: 'main' }, 'Fit'),
    jobs.stopButton,
  ),
);
form.onsubmit = (event) => {
  event.preventDefault();
  void fit();
};
example.onchange = () => {
  const chosen = EXAMPLES[example.value] as Example | undefined;
  if (chosen) useFile(chosen.data, chosen);
};
addEventListener('dragover', (event) => event.preventDefault());
addEventListener('drop', (event) => {
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  void dataFileOf(file).then(take);
});

document.querySelector('main')?.append(
  element('h2', {}, 'Data'),
  element(
    'div',
    { className: 'controls' },
    filePicker('Choose a file', TABLE_FILES, take),
    filePicker('Open a saved fit', '.json', (file) => void open(file)),
    exampleMenu,
  ),
  credit,
  opened,
  form,
  element('p', { className: 'status' }, jobs.progress, status),
  results,
);
