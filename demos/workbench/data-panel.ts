/** The file, the options for reading it, and its columns. */
import { BadSheet } from '../../src/io/xlsx/bad-sheet.js';
import { wordedError } from '../../src/support/notes/note.js';
import { element, fill } from '../shell/elements.js';
import { paragraphsOf } from '../shell/results.js';
import { columnsTable, type Kind } from './columns.js';
import { Controls } from './controls.js';
import { READING, type DataFile, type Values } from './options.js';
import { readKnown } from './read.js';
import { WORKBENCH } from './vocabulary.js';

export class DataPanel {
  /** The one that was chosen, whether or not it could be read. */
  file?: DataFile;
  /** Of its columns. There are none until it has been read. */
  names: readonly string[] = [];
  /** Settled when the latest reading is on the screen. */
  ready: Promise<void> = Promise.resolve();
  readonly element: HTMLElement;
  private readonly controls = new Controls(READING);
  private readonly message = element('p', { id: 'file-message', role: 'status' });
  private readonly columns = element('div', { id: 'columns' });
  private readonly options: HTMLDetailsElement;
  private kinds = new Map<string, Kind>();
  private readings = 0;

  /** `onChange` is called as soon as anything changes, and again when the file has been read. */
  constructor(private readonly onChange: () => void) {
    const row = element(
      'div',
      { className: 'controls', onchange: () => this.read() },
      ...Object.values(this.controls.labels),
    );
    this.options = element('details', {}, element('summary', {}, 'How the file is read'), row);
    this.element = element('div', { hidden: true }, this.message, this.columns, this.options);
  }

  /** A file that is chosen again, as after an edit, is read as it was before. */
  use(file: DataFile): void {
    if (file.name !== this.file?.name) {
      this.controls.set();
      this.kinds.clear();
    }
    this.file = file;
    this.element.hidden = false;
    this.read();
  }

  /** For `readTable`. */
  reading(): Values {
    const lists = (['text', 'dates'] as const).flatMap((kind) => {
      const names = [...this.kinds].filter(([, own]) => own === kind).map(([name]) => name);
      return names.length > 0 ? [[kind, names] as const] : [];
    });
    return { ...this.controls.values(), ...Object.fromEntries(lists) };
  }

  private read(focus?: string): void {
    this.names = [];
    this.onChange();
    this.ready = this.show(this.file as DataFile, ++this.readings, focus);
  }

  private async show(file: DataFile, turn: number, focus?: string): Promise<void> {
    try {
      const { columns, notes, sheets, text, dates } = await readKnown(file, this.reading());
      if (turn !== this.readings) return;
      this.names = Object.keys(columns);
      this.kinds = new Map([...this.kinds].filter(([name]) => text.includes(name) || dates.includes(name)));
      const rows = Math.max(...Object.values(columns).map((cells) => [cells].flat().length));
      this.say(`Using ${file.name}, with ${rows.toLocaleString('en')} rows.`, sheets);
      const change = (name: string, kind: Kind): void => {
        this.kinds.set(name, kind);
        this.read(name);
      };
      fill(this.columns, ...columnsTable(columns, this.kinds, change), ...paragraphsOf(notes, WORKBENCH));
      // The menu that was used has been made anew.
      if (focus !== undefined) this.columns.querySelectorAll('select')[this.names.indexOf(focus)]?.focus();
    } catch (error) {
      if (turn !== this.readings) return;
      this.say(wordedError(error, WORKBENCH), error instanceof BadSheet ? error.sheets : undefined, true);
      fill(this.columns);
    }
    this.onChange();
  }

  private say(text: string, sheets: readonly string[] = [], hasFailed = false): void {
    this.message.textContent = text;
    this.message.className = hasFailed ? 'failed' : '';
    this.controls.offer('sheet', sheets);
    this.controls.labels.sheet.hidden = sheets.length === 0;
    if (hasFailed || sheets.length > 1) this.options.open = true;
  }
}
