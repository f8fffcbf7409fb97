/** Moments and draws of θ given the hyperparameters, on the path that can give them. */
import { errorQuoting } from '../../support/notes/note.js';
import { assemble, dispose, solve, type ModelParts } from '../compiled/parts.js';
import { PADDING } from '../spec/arrangement.js';
import { denseMoments } from './dense-latent.js';
import type { LatentRequest, LatentState, Moments } from './moments.js';
import { usedOf } from './new-inputs.js';
import { sparseMoments } from './sparse-latent.js';

/** The same modes, for the same model on the other path. */
async function carriedOver(
  from: ModelParts,
  to: ModelParts,
  states: readonly LatentState[],
  signal?: AbortSignal,
): Promise<LatentState[]> {
  const moved = states.map(({ hyper, mode }) => ({
    hyper,
    mode: Float64Array.from(to.problem.order, (index) =>
      index === PADDING ? 0 : mode[from.problem.positions[index]],
    ),
  }));
  if (!states[0].curvature) return moved;
  const request = { goal: 'posterior', keepGuess: true, signal } as const;
  const results = await solve(
    to,
    moved.map(({ hyper }) => hyper),
    moved.map(({ mode }) => mode),
    request,
  );
  const failed = results.find(({ status }) => status !== 'converged');
  if (failed?.note)
    throw errorQuoting(`The solver failed (${failed.status}) when it was run again to predict.`, [
      failed.note,
    ]);
  return results;
}

/** For each piece of the points in order, the moments under each state in order. */
export async function* momentsOf(
  parts: ModelParts,
  states: readonly LatentState[],
  given: LatentRequest,
): AsyncGenerator<AsyncGenerator<Moments>> {
  const { spec, data, hyper, options, problem } = parts;
  const request = { ...given, at: given.at && usedOf(parts, given.at) };
  // A covariance function predicts from its cross terms, and fields by growing.
  const path = request.at ? (problem.between ? 'dense' : 'sparse') : problem.path;
  if (request.at && path === 'sparse' && !states[0].curvature)
    throw new TypeError(
      'A fit that did not marginalize the latent values cannot predict fields at new data. Declare the new groups or times ' +
        'in the model, with a likelihood that does not read them, and they are sampled with the rest.',
    );
  if (path !== problem.path) {
    const twin = await assemble(spec, data, hyper, { ...options, backend: 'float64' }, path);
    try {
      yield* momentsOf(twin, await carriedOver(parts, twin, states, request.signal), request);
    } finally {
      dispose(twin);
    }
  } else if (problem.path === 'sparse') yield sparseMoments(parts, problem.sparse, states, request);
  else yield* denseMoments({ ...parts, problem }, states, request);
}
