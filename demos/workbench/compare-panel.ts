/** Fits that are kept, to compare with the one on the page. They last until the page is closed, or they are forgotten. */
import { comparisonOf, tablesOfComparison } from '../../src/fit/compare.js';
import { wordedError } from '../../src/support/notes/note.js';
import { element, fill, type Child } from '../shell/elements.js';
import { shownTables } from './tables.js';
import type { Result } from './task.js';
import { WORKBENCH } from './vocabulary.js';

type Comparable = NonNullable<Result['comparable']>;

const kept: Comparable[] = [];

function compared(fits: readonly Comparable[]): Child[] {
  if (fits.length < 2)
    return [
      element('p', { className: 'aside' }, 'Keep this fit, and then fit another model to the same data.'),
    ];
  const names = fits.map(({ name }) => name);
  try {
    return shownTables(
      tablesOfComparison(
        comparisonOf(
          fits.map(({ optimum }) => optimum),
          names,
        ),
        names,
      ),
      WORKBENCH,
    );
  } catch (error) {
    return [element('p', { className: 'failed' }, wordedError(error, WORKBENCH))];
  }
}

export function comparePanel(current: Comparable): HTMLElement {
  const answer = element('div', { id: 'comparison' });
  const keep = element('button', { type: 'button' }, 'Keep this fit to compare');
  const forget = element('button', { type: 'button' }, 'Forget the kept fits');
  const isCurrent = ({ name, optimum }: Comparable): boolean =>
    name === current.name && optimum.logMarginal === current.optimum.logMarginal;
  function draw(): void {
    keep.disabled = kept.some(isCurrent);
    forget.hidden = kept.length === 0;
    fill(answer, ...compared(keep.disabled ? kept : [...kept, current]));
  }
  keep.onclick = () => {
    kept.push(current);
    draw();
  };
  forget.onclick = () => {
    kept.length = 0;
    draw();
  };
  draw();
  return element(
    'section',
    {},
    element('h2', {}, 'Compare'),
    element('div', { className: 'controls' }, keep, forget),
    answer,
  );
}
