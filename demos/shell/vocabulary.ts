/** The remedies of notes, as a demo's controls. A demo can change its backend, and says nothing of the rest. */
import { LIBRARY, type Vocabulary } from '../../src/support/notes/remedies.js';

const unsaid = <Key extends string>(words: Record<Key, unknown>) =>
  Object.fromEntries(Object.keys(words).map((key) => [key, null])) as Record<Key, null>;

export const SILENT: Vocabulary = { options: unsaid(LIBRARY.options), methods: unsaid(LIBRARY.methods) };

export const PAGE: Vocabulary = {
  ...SILENT,
  options: { ...SILENT.options, backend: ({ value }) => `choose the ${value} backend` },
};
