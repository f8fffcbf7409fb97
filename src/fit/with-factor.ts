/** NUTS needs a gradient that is exactly its value's slope, which the iterative solver's is not. */
import { TooLarge } from '../../kernels/sparse/matrix.js';
import { assemble, using, type ModelParts } from '../model/compiled/parts.js';
import { advised, noteOf, type Note } from '../support/notes/note.js';

const WHY =
  "NUTS cannot use the iterative solver, whose gradient is estimated apart from its value and is not exactly that value's slope.";

export const SAMPLED_WITH_FACTOR: Note = noteOf(
  'iterative',
  `${WHY} So the draws were made with a factor, and have no such error.`,
);

/** Does some work with the model itself; or if `'auto'` chose the iterative solver for it, with the same model and a factor. */
export async function withFactor<T>(parts: ModelParts, work: (exact: ModelParts) => Promise<T>): Promise<T> {
  const { spec, data, hyper, options, problem } = parts;
  if (problem.route !== 'iterative') return work(parts);
  if (options.solver === 'iterative')
    throw advised(new TypeError(WHY), 'iterative-not-sampled', [
      { method: 'integrate' },
      { option: 'solver', value: 'direct' },
    ]);
  const made = assemble(spec, data, hyper, { ...options, backend: 'float64' }, 'sparse').catch(
    (error: unknown) => {
      if (!(error instanceof TooLarge)) throw error;
      throw advised(new RangeError(`${WHY} This model is too large for a factor.`), 'iterative-not-sampled');
    },
  );
  return using(made, work);
}
