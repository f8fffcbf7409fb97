/** What every result of a model says about the approximations in it, besides Laplace's. */
import { noteOf, type Note } from '../../support/notes/note.js';
import { withCommas } from './limits.js';
import type { Facts } from './traced-model.js';

export function notesOnVecchia({ approximations }: Facts, isOfOutcome = false): Note[] {
  return approximations.flatMap(({ text, jitter, conditioning: { sites, neighbours, isExact } }) => {
    if (isExact) return [];
    const noise =
      jitter && !isOfOutcome
        ? ` White noise of ${Number(Math.sqrt(jitter).toPrecision(1))} of its sd is added, which a smooth kernel needs on near points.`
        : '';
    const order = sites.ordering === 'given' ? "the rows' order" : 'maximin order';
    return noteOf(
      'vecchia',
      `${text} is by Vecchia's approximation of the ${isOfOutcome ? 'outcome' : 'latent values'}: each of its ` +
        `${withCommas(sites.points.count)} distinct points is conditioned on its ${neighbours} nearest earlier ones, in ${order}.${noise}`,
    );
  });
}
