/** Small builders for pages. Strings always become text, never markup. */
import type { PlotOptions } from '@observablehq/plot';
import { drawPlot } from '../../src/report/axes.js';

export type Child = Node | string | false | undefined;

export const fill = (parent: Element, ...children: Child[]): void =>
  parent.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return made;
}

export function menu(
  label: string,
  choices: Record<string, string>,
  chosen?: string,
): [HTMLLabelElement, HTMLSelectElement] {
  const options = Object.entries(choices).map(([value, text]) =>
    element('option', { value, selected: value === chosen }, text),
  );
  const select = element('select', { ariaLabel: label, autocomplete: 'off' }, ...options);
  return [element('label', {}, label, select), select];
}

/** On a phone, one with many columns becomes a card for each row, so that no number is cut off. */
export const table = ([head, ...rows]: readonly (readonly (string | Node)[])[]): HTMLElement =>
  element(
    'div',
    { className: 'scroll', tabIndex: 0 },
    element(
      'table',
      { className: head.length > 3 ? 'cards' : '' },
      element('tr', {}, ...head.map((cell) => element('th', {}, cell))),
      ...rows.map((row) =>
        element(
          'tr',
          {},
          ...row.map((cell, j) => element('td', head[j] ? { title: head[j] as string } : {}, cell)),
        ),
      ),
    ),
  );

export const pageWidth = (): number => Math.min(document.querySelector('main')?.clientWidth ?? 900, 900);

/** Drawn at the size it is shown, so that its text stays readable on a phone. Half-width plots pair up if there is room. */
export function figure(caption: string, plots: PlotOptions[], size: 'full' | 'half' = 'full'): HTMLElement {
  const width = size === 'half' && pageWidth() > 700 ? pageWidth() / 2 - 8 : pageWidth();
  const drawn = plots.map((plot) =>
    drawPlot({ style: { fontSize: '12px' }, ...plot, width, ariaLabel: caption }),
  );
  return element(
    'figure',
    {},
    element('figcaption', {}, caption),
    element('div', { className: 'plots' }, ...drawn),
  );
}

export function download(label: string, name: string, text: () => string): HTMLButtonElement {
  const onclick = (): void => {
    const href = URL.createObjectURL(new Blob([text()]));
    element('a', { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10_000);
  };
  return element('button', { type: 'button', onclick }, label);
}
