/** A result's tables on the page, with what is said of them. */
import type { Vocabulary } from '../../src/support/notes/remedies.js';
import type { Tables } from '../../src/support/printing.js';
import { element, table, type Child } from '../shell/elements.js';
import { paragraphsOf } from '../shell/results.js';

export const shownTables = ({ facts, tables, notes }: Tables, vocabulary: Vocabulary): Child[] => [
  ...tables.flatMap(({ title, rows }) => [element('h3', {}, title), table(rows)]),
  ...facts.map((fact) => element('p', { className: 'aside' }, fact)),
  ...paragraphsOf(notes, vocabulary),
];
