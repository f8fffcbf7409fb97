/** The default likelihood is normal, whatever the outcome. This says so where another was likely meant. */
import { noteOf, type Note } from '../support/notes/note.js';
import { BINARY, COUNT } from './define.js';

export function notesOnNormal(label: string, y: Float64Array, isSurvival = false): Note[] {
  const taken = `No likelihood was given, so ${label} was taken as normal`;
  if (isSurvival) {
    const text = `${taken}, which allows negative times. Survival times are more often Weibull or log-normal.`;
    return [noteOf('unlikely-default', text, [{ option: 'likelihood', value: 'weibull' }])];
  }
  if (y.every(BINARY.holds)) {
    const text = `${taken}, but it holds only 0 and 1, as a binary outcome does.`;
    return [noteOf('unlikely-default', text, [{ option: 'likelihood', value: 'bernoulli' }])];
  }
  if (!y.every(COUNT.holds)) return [];
  const text = `${taken}. It holds only whole numbers. If they are counts, another likelihood may suit them better.`;
  return [noteOf('whole-outcome', text)];
}
