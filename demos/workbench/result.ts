/** A result on the page: what can be kept of it, the report, and how to repeat it. */
import { download, element, type Child } from '../shell/elements.js';
import type { Result } from './task.js';

/** The very page that is downloaded. A shadow root keeps its styles to itself. */
export function reportIn(html: string): HTMLElement {
  const { head, body } = new DOMParser().parseFromString(html, 'text/html');
  const title = body.querySelector('h1');
  title?.replaceWith(element('h2', {}, title.textContent));
  const host = element('div', { id: 'report' });
  host
    .attachShadow({ mode: 'open' })
    .append(head.querySelector('style') ?? '', ...Array.from(body.childNodes));
  return host;
}

export function downloadsOf({ html, table, draws, saved }: Result): Child[] {
  return [
    element(
      'div',
      { className: 'controls' },
      download('Download the report', 'report.html', () => html),
      download('Download the table', 'summary.csv', () => table),
      draws && download('Download the draws', 'draws.csv', () => draws),
      saved && download('Download the fit', 'fit.json', () => saved),
    ),
    saved &&
      element(
        'p',
        { className: 'aside' },
        'The fit opens again here, or in a program. It holds the columns that the model uses, and the report plots them, so share both only as you would the data.',
      ),
  ];
}

const code = (id: string, text: string): HTMLElement =>
  element('pre', { id, tabIndex: 0 }, element('code', {}, text));

export function repeating({ program, command }: Result): Child[] {
  return [
    element('h2', {}, 'Do the same elsewhere'),
    command && element('p', {}, 'In a terminal, in the folder that has the data:'),
    command && code('command', command),
    element('p', {}, 'In a program, such as fit.mjs for Node:'),
    code('program', program),
  ];
}
