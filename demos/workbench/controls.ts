/** The controls for a table of options, and the values that they hold. */
import { element, menu } from '../shell/elements.js';
import type { DataFile, Method, Option, Value, Values } from './options.js';

type Field = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

/** For text that is code, which a browser must not mend, or restore after Back. */
export const AS_CODE = {
  spellcheck: false,
  autocapitalize: 'off',
  autocomplete: 'off',
  className: 'code',
} as const;

export function tick(label: string): [HTMLLabelElement, HTMLInputElement] {
  const box = element('input', { type: 'checkbox', autocomplete: 'off' });
  return [element('label', { className: 'tick' }, box, label), box];
}

function controlFor(option: Option): [HTMLLabelElement, Field] {
  const labelled = (field: Field): [HTMLLabelElement, Field] => [
    element('label', {}, option.label, field),
    field,
  ];
  switch (option.kind) {
    case 'tick':
      return tick(option.label);
    case 'column':
      return menu(option.label, { '': 'none' });
    case 'menu':
      return menu(option.label, option.choices);
    case 'text':
      return labelled(element('input', { type: 'text', placeholder: option.hint, ...AS_CODE }));
    case 'lines':
      return labelled(element('textarea', { rows: 2, placeholder: option.hint, ...AS_CODE }));
    case 'count':
    case 'probability':
      return labelled(
        element('input', {
          type: 'text',
          inputMode: 'decimal',
          size: 8,
          placeholder: option.hint,
          autocomplete: 'off',
        }),
      );
  }
}

function numberIn(text: string, option: Option): number {
  const value = Number(text);
  const isCount = option.kind === 'count';
  const holds = isCount
    ? Number.isInteger(value) && value >= option.least && value <= option.most
    : value > 0 && value < 1;
  if (holds) return value;
  const expected = isCount
    ? `a whole number from ${option.least} to ${option.most}`
    : 'a number between 0 and 1';
  throw new RangeError(`"${option.label}" must be ${expected}.`);
}

/** Undefined if it is left to the default. */
function valueIn(field: Field, option: Option): Value | undefined {
  if (option.kind === 'tick') return (field as HTMLInputElement).checked || undefined;
  // A file's text is read in Unicode's composed form.
  const text = field instanceof HTMLSelectElement ? field.value : field.value.trim().normalize();
  if (text === '') return undefined;
  if (option.kind === 'count' || option.kind === 'probability') return numberIn(text, option);
  return option.kind === 'lines' ? text.split('\n').flatMap((line) => line.trim() || []) : text;
}

export class Controls<Key extends string> {
  readonly labels = {} as Record<Key, HTMLLabelElement>;
  readonly fields = {} as Record<Key, Field>;
  private readonly keys: Key[];

  constructor(private readonly options: Record<Key, Option>) {
    this.keys = Object.keys(options) as Key[];
    for (const key of this.keys) [this.labels[key], this.fields[key]] = controlFor(options[key]);
  }

  /** Of the controls that are shown. Throws for one that holds something it must not. */
  values(): Values {
    const entries = this.keys.flatMap((key) => {
      const value = this.labels[key].hidden ? undefined : valueIn(this.fields[key], this.options[key]);
      return value === undefined ? [] : [[key, value] as const];
    });
    return Object.fromEntries(entries);
  }

  /** The rest are emptied. */
  set(values: Values = {}): void {
    for (const key of this.keys) {
      const field = this.fields[key];
      if (this.options[key].kind === 'tick') (field as HTMLInputElement).checked = Boolean(values[key]);
      else field.value = String(values[key] ?? '');
    }
  }

  /** A choice that is no longer among them stays, so that the model does not change unseen. */
  offer(key: Key, names: readonly string[]): void {
    const select = this.fields[key] as HTMLSelectElement;
    const { value } = select;
    const all = value === '' || names.includes(value) ? names : [...names, value];
    select.replaceChildren(select.options[0], ...all.map((name) => element('option', { value: name }, name)));
    select.value = value;
  }

  offerColumns(names: readonly string[]): void {
    for (const key of this.keys) if (this.options[key].kind === 'column') this.offer(key, names);
  }

  showFor(method: Method): void {
    for (const key of this.keys)
      this.labels[key].hidden = this.options[key].methods?.includes(method) === false;
  }
}

export const dataFileOf = async (file: File): Promise<DataFile> => ({
  name: file.name,
  bytes: new Uint8Array(await file.arrayBuffer()),
});

/** The browser's own control never keeps a file. So one can be chosen again, and no name is shown but the page's. */
export function filePicker(label: string, accept: string, take: (file: DataFile) => void): HTMLElement {
  const input = element('input', { type: 'file', accept, hidden: true, ariaLabel: label });
  input.onchange = async () => {
    const file = input.files?.[0];
    const read = file && dataFileOf(file);
    input.value = '';
    if (read) take(await read);
  };
  return element(
    'span',
    {},
    element('button', { type: 'button', onclick: () => input.click() }, label),
    input,
  );
}

export const TABLE_FILES = '.csv,.tsv,.txt,.json,.xlsx';
