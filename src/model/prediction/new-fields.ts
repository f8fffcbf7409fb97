/**
 * Fields at new data. Each grows to cover both its fitted values and the new ones, and the likelihood stays that of the
 * fitted ones, so its W at the mode still holds.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { sameShape, sizeOf } from '../../../kernels/memory.js';
import { joined } from '../../../kernels/sparse/indices.js';
import { methodOf } from '../../laplace/iterative/method.js';
import { together } from '../../laplace/sparse/compose.js';
import { SparseProblem } from '../../laplace/sparse/problem.js';
import { fill } from '../../trace/primitives.js';
import type { ModelParts } from '../compiled/parts.js';
import { tensorsOf, type Dataset } from '../spec/data.js';
import {
  distributionsOf,
  elementsOf,
  layoutOf,
  type DataTensors,
  type Distribution,
  type Layout,
} from '../spec/field.js';
import { checkSquare } from '../spec/limits.js';
import { traceLatent, tracePrior } from '../spec/traced-model.js';
import type { ModelSpec } from '../spec/types.js';
import { checkPriorAt, tensorsAt, watching } from './new-inputs.js';

/** `latent` keeps what `at` leaves out, such as a map's edges, but a process must be given all its inputs. */
function fieldsAt({ spec, data }: ModelParts, at: Dataset, h: DataTensors) {
  const own = tensorsOf(data);
  const fitted = distributionsOf(spec.latent?.(h, own), own);
  let reads = 0;
  const given = watching(tensorsOf(new Map([...data, ...at])), (name) => at.has(name) && reads++);
  const fields = distributionsOf(
    spec.latent?.(h, given),
    tensorsAt(at, data, () => reads++),
    fitted,
  );
  if (reads === 0)
    throw new TypeError(
      'it reads nothing that is in `at`, so there is nothing to predict. For new groups or times, put the size of a field ' +
        'in `data` as a scalar, and raise it in `at`. To predict from the fitted values at new rows, use derive.',
    );
  const pairs = [...fitted].map(([name, old]): [Distribution, Distribution] => {
    const field = fields.get(name);
    if (
      field &&
      fields.size === fitted.size &&
      (old.factors ?? sameShape(old.shape.slice(1), field.shape.slice(1)))
    )
      return [field, old];
    throw new TypeError(
      `with \`at\` it must return the same fields, which may differ only in length, but ${name} has changed.`,
    );
  });
  let end = 0;
  const elements = pairs.map(([field, old]) => {
    const first = (end += sizeOf(field.shape)) - sizeOf(field.shape);
    const { fitted, wanted } = elementsOf(field, old);
    return [fitted, wanted].map((list) => list.map((i) => first + i));
  });
  const [known, wanted] = [0, 1].map((which) => joined(elements.map((lists) => lists[which])));
  return {
    list: pairs.map(([field]) => field),
    layout: layoutOf(new Map([...fitted.keys()].map((name, i) => [name, pairs[i][0]]))),
    known,
    wanted,
  };
}

/** Must be called within a trace. */
export const layoutAt = (parts: ModelParts, at: Dataset): Layout =>
  traceLatent(
    parts.hyper,
    (h) => fieldsAt(parts, at, parts.hyper.tensors(h)),
    () => [],
  )[0].layout;

const processesIn = (fields: readonly Distribution[]): NonNullable<Distribution['process']>[] =>
  fields.flatMap(({ process, factors = [] }) => process ?? processesIn(factors));

/** The problem with the grown fields, and where the fitted and the wanted values are in it. Must be called within a trace. */
export function extendedTo(parts: ModelParts, original: SparseProblem, at: Dataset, point: Float64Array) {
  const { hyper } = parts;
  const grown = (h: Tensor) => fieldsAt(parts, at, hyper.tensors(h));
  const [{ list, known, wanted }] = traceLatent(hyper, grown, () => []);
  processesIn(list).forEach((_, i) => {
    const between: ModelSpec['covariance'] = (h, a, b) => {
      const own = tensorsOf(parts.data);
      return processesIn([...distributionsOf(parts.spec.latent?.(h, own), own).values()])[i].between(a, b);
    };
    checkPriorAt(parts, between, at, point);
  });
  checkSquare(
    list.reduce((total, { form, shape }) => total + (form === 'process' ? sizeOf(shape) : 0), 0),
    'With `at`, a process',
    'Ask for fewer points at a time.',
  );
  const prior = tracePrior(hyper, (h) => together(grown(h).list.map((field) => field.sparse())));
  const { Z } = original.predictors;
  const width = prior.pattern.loadings.height;
  const predictors = { ...original.predictors, Z: { ...Z, width, columns: Z.columns.map((j) => known[j]) } };
  return {
    problem: new SparseProblem(prior, predictors, () => fill(0, [width]), methodOf(original)),
    known,
    wanted,
  };
}
