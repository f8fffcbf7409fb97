/** What every result of a model says about the approximations in it, besides Laplace's. */
import { IterativeSystem } from '../../laplace/iterative/system.js';
import type { LinearSystem } from '../../laplace/sparse/linear-system.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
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

/** Such as `'outcome, 20 neighbours'`. Log marginals of one kind have like errors. */
export function kindOfVecchia({
  approximations,
  ofOutcome,
}: Facts & { readonly ofOutcome?: unknown }): string | undefined {
  const counts = approximations.flatMap(({ conditioning }) =>
    conditioning.isExact ? [] : conditioning.neighbours,
  );
  if (counts.length === 0) return undefined;
  return `${ofOutcome ? 'outcome' : 'latent values'}, ${listOf([...new Set(counts)].map(String))} neighbours`;
}

export function notesOnSolver(system: LinearSystem): Note[] {
  if (!(system instanceof IterativeSystem)) return [];
  const text =
    `The solver is iterative, with no factor. It estimates the log determinant and the latent sds from ${system.probeCount} ` +
    `random probes with the seed ${system.seed}, so the log marginal has a Monte Carlo error.`;
  return [noteOf('iterative', text)];
}
