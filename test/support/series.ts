import { DateTime } from 'luxon';
import { range } from './numbers.js';

/** Noise that any language can repeat. */
export const wobble = (i) => Math.round(1000 * Math.sin(1.7 * i * i + i)) / 1000;

/** With `ar1` from row to row, phi is 0.7537. */
export const WAVE = range(36).map((i) => 10 + 2 * Math.sin(i / 2.5) + wobble(i));

/** Local times that are so many of a calendar's units after the start. */
export const datesIn = (zone, start, unit, counts) =>
  counts.map((count) =>
    DateTime.fromISO(start, { zone })
      .plus({ [unit]: count })
      .toJSDate(),
  );

export const notesOf = (spec, code) =>
  spec.description.notes.filter((note) => note.code === code).map(({ text }) => text);
