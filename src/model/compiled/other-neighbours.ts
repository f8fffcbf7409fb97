/** The same model, with more or fewer neighbours in each of its processes that are by Vecchia's approximation. */
import { Conditioning } from '../../laplace/vecchia/conditioning.js';
import { refinedField, type Refinement } from '../spec/field.js';
import type { Fields, Spec } from '../spec/types.js';
import { assemble, using, type ModelParts } from './parts.js';

/** Does some work with `factor` times the neighbours. */
export function withNeighboursTimes<T>(
  factor: number,
  parts: ModelParts,
  work: (twin: ModelParts) => Promise<T>,
): Promise<T> {
  const { spec, data, hyper, options, problem, backend } = parts;
  const made = new Map<Conditioning, Conditioning>();
  const refine: Refinement = (asked) => {
    const other = made.get(asked) ?? new Conditioning(asked.sites, Math.ceil(factor * asked.neighbours));
    made.set(asked, other);
    return other;
  };
  const latent: Spec['latent'] = (h, d) => {
    const fields = Object.entries(spec.latent?.(h, d) as Fields);
    return Object.fromEntries(fields.map(([name, field]) => [name, refinedField(field, refine)]));
  };
  // With more neighbours the twin is several times the model's size.
  if (factor > 1) parts.approximation.current.rest?.();
  return using(assemble({ ...spec, latent }, data, hyper, options, problem.route, backend), work);
}
