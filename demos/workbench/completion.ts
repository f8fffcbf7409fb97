/** Completes the names of columns in a formula. The arrow keys choose one, and Enter or Tab takes it. */
import { showName } from '../../src/formula/syntax.js';
import { element } from '../shell/elements.js';

const MOST_OFFERED = 8;

/** The start of a name that ends the text. After an opening backtick it may hold anything. */
function wordAtEnd(text: string): string {
  const isQuoted = text.split('`').length % 2 === 0;
  return isQuoted ? text.slice(text.lastIndexOf('`')) : (/[\p{L}\p{N}_.]*$/u.exec(text)?.[0] ?? '');
}

let count = 0;

/** Returns the list, which goes under the input. */
export function completing(input: HTMLInputElement, names: () => readonly string[]): HTMLElement {
  const list = element('ul', {
    id: `columns-${count++}`,
    role: 'listbox',
    ariaLabel: 'Columns',
    className: 'completions',
    hidden: true,
  });
  let offered: string[] = [];
  let active = -1;
  const before = (): string => input.value.slice(0, input.selectionStart ?? 0);

  function show(choices: string[], chosen = -1): void {
    offered = choices;
    active = chosen;
    const items = choices.map((name, i) =>
      element('li', { id: `${list.id}-${i}`, role: 'option', ariaSelected: String(i === chosen) }, name),
    );
    list.replaceChildren(...items);
    list.hidden = items.length === 0;
    input.ariaExpanded = String(!list.hidden);
    input.setAttribute('aria-activedescendant', items[chosen]?.id ?? '');
  }

  function offer(isAsked: boolean): void {
    const typed = wordAtEnd(before());
    const start = typed.replace(/^`/, '').toLowerCase();
    const found = names().filter((name) => name.toLowerCase().startsWith(start) && showName(name) !== typed);
    show(typed !== '' || isAsked ? found.slice(0, MOST_OFFERED) : [], isAsked ? 0 : -1);
  }

  function take(name: string): void {
    const end = before().length;
    input.setRangeText(showName(name), end - wordAtEnd(before()).length, end, 'end');
    input.dispatchEvent(new Event('input', { bubbles: true }));
    show([]);
  }

  Object.assign(input, { role: 'combobox', ariaAutoComplete: 'list', ariaExpanded: 'false' });
  input.setAttribute('aria-controls', list.id);
  input.addEventListener('input', () => offer(false));
  input.addEventListener('blur', () => show([]));
  input.addEventListener('keydown', (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const takes = (event.key === 'Enter' || event.key === 'Tab') && active >= 0;
    if (step || takes) event.preventDefault();
    if (takes) take(offered[active]);
    else if (!step) show([]);
    else if (list.hidden) offer(true);
    else show(offered, (Math.max(active, -step) + step + offered.length) % offered.length);
  });
  // A click would come after the input had lost the focus, and the list had gone.
  list.onpointerdown = (event) => {
    event.preventDefault();
    const chosen = offered[Array.from(list.children).indexOf(event.target as Element)];
    if (chosen !== undefined) take(chosen);
  };
  return list;
}
