/** The user's functions, traced again for new data. */
import type { Tensor } from '@tensorflow/tfjs';
import { sameShape, sizeOf } from '../../../kernels/memory.js';
import { showShape } from '../../graph/node.js';
import { diagonalOf } from '../../laplace/method/matrices.js';
import { expandBlocks } from '../../laplace/method/blocks.js';
import { listOf } from '../../support/words.js';
import { broadcast, fill, fromValues, reshape, sequence } from '../../trace/primitives.js';
import { isDeferred, only, tensorsOf, type Dataset } from '../spec/data.js';
import type { DenseParts, ModelParts } from '../compiled/parts.js';
import { appended, checkPointwise } from './pointwise.js';
import { pick } from '../spec/dense-problem.js';
import { structureOf, traceMean } from '../spec/traced-model.js';
import type { ModelSpec } from '../spec/types.js';
import { traceUserFunction } from '../spec/user-function.js';

/** Scalars are settings, and carry over from the model's data. */
export const withSettings = (at: Dataset, data: Dataset): Dataset =>
  new Map([...[...data].filter(([, entry]) => !isDeferred(entry) && entry.shape.length === 0), ...at]);

/** Deferred entries are kept only if the covariance or mean reads them, as any other may be unreadable. */
export const usedOf = ({ problem }: ModelParts, at: Dataset): Dataset =>
  new Map([...at].filter(([name, entry]) => !isDeferred(entry) || problem.priorEntries.includes(name)));

/** The number of new points: the longest first axis. */
export const pointsIn = (at: Dataset): number =>
  Math.max(0, ...[...at.values()].map(({ shape }) => shape[0] ?? 0));

/** Some of the points. Entries with another first axis are kept whole. */
export function someOf(at: Dataset, first: number, count: number): Dataset {
  const points = pointsIn(at);
  return new Map(
    [...at].map(([name, entry]) => {
      if (entry.shape[0] !== points) return [name, entry];
      const width = sizeOf(entry.shape.slice(1));
      const values = entry.values.subarray(first * width, (first + count) * width);
      return [name, { ...entry, values, shape: entry.shape.with(0, values.length / width) }];
    }),
  );
}

/** Says which entry of the data is wanted, and what `at` has that the data have not, as that may be a misspelling. */
export function missingFrom(at: Dataset, data: Dataset, names: readonly string[]): TypeError {
  const strange = [...at.keys()].filter((name) => !data.has(name));
  return new TypeError(
    `it reads ${listOf(names)}, which ${names.length > 1 ? 'are' : 'is'} missing from \`at\`.` +
      (strange.length > 0 ? ` The model's data have no ${listOf(strange)}.` : ''),
  );
}

export const watching = (tensors: Record<string, Tensor>, onRead: (name: string) => unknown) =>
  new Proxy(tensors, { get: (_, name: string) => (onRead(name), tensors[name]) });

/** New data for a user's function. Reading an entry that only the model's own data have is an error. */
export const tensorsAt = (at: Dataset, data: Dataset, onRead?: () => void): Record<string, Tensor> =>
  watching(tensorsOf(at), (name) => {
    onRead?.();
    if (data.has(name) && !at.has(name)) throw missingFrom(at, data, [name]);
  });

const FITTED_GROUPS =
  'The effects of the fitted groups need no `at`: `latent` gives them without it, and ' +
  'derive(model, fit, (theta, h, d) => ({ y: theta.gather(d.group) }), { at }) predicts from them at new rows. For new ' +
  'groups, return covariances.sameGroup(a.id, b.id, sd) when a !== b.';

/** Numbers of points that are enough to show whether the covariance treats new ones one by one. */
const WITNESSES = [7, 8, 9, 10, 11];

/** Some of the data's points, as many as are in none of the sets that are tested, which white noise would take for them. */
function witnessesFor(data: Dataset, at: Dataset): Dataset {
  const n = pointsIn(data);
  const m = pointsIn(at);
  const count = WITNESSES.find((each) => ![n, m, 2 * n, n + m].includes(each)) as number;
  const first = someOf(data, 0, count);
  return someOf(Array<Dataset>(count).fill(first).reduce(appended), 0, count);
}

export const betweenOf = ({ problem }: DenseParts) => problem.between as ModelSpec['covariance'];

/** Throws if the prior at a new point depends on the others. Must be called within a trace. */
export function checkPriorAt(
  parts: ModelParts,
  between: ModelSpec['covariance'],
  at: Dataset,
  values: Float64Array,
): void {
  const { spec, data, hyper, problem } = parts;
  const read = (all: Dataset): Dataset => only(all, problem.priorEntries);
  const h = hyper.tensors(fromValues(values));
  const few = tensorsOf(witnessesFor(read(data), read(at)));
  checkPointwise('mean', read(at), data, (points) => (spec.mean ? [spec.mean(h, tensorsOf(points))] : []));
  checkPointwise('covariance', read(at), data, (points) => {
    const cross = between(h, few, tensorsOf(points));
    return cross.rank === 2 ? [cross.mul(sequence(cross.shape[0], 1).sqrt().expandDims(1)).sum(0)] : [];
  });
}

export interface PriorAtNewInputs {
  readonly mean: Tensor;
  readonly variance: Tensor;
  /** `[1, n*, n*]` */
  readonly covariance: () => Tensor;
  /** K(X, X*), as `[groups, k, n*]`. */
  readonly cross: Tensor;
}

/** Must be called within a trace. */
export function priorAt(parts: DenseParts, at: Dataset, h: Tensor): PriorAtNewInputs {
  const { spec, data, hyper, problem } = parts;
  let reads = 0;
  const fresh = tensorsAt(at, data, () => reads++);
  const between = (a: typeof fresh, b: typeof fresh): Tensor =>
    traceUserFunction('covariance', [h.shape], (flat) => betweenOf(parts)(hyper.tensors(flat), a, b)).call(
      h,
    )[0];

  const cross = between(tensorsOf(data), fresh);
  if (reads === 0)
    throw new TypeError(
      `To predict, covariance(h, a, b) must use b, the new data. This one does not. ${FITTED_GROUPS}`,
    );
  const prior = between(fresh, fresh);
  const { n, covarianceBlock } = structureOf(prior.shape);
  if (!sameShape(cross.shape, [problem.latentSize, n])) {
    throw new TypeError(
      `Between the data and \`at\`, covariance must return shape [${problem.latentSize}, ${n}], but returned ` +
        `${showShape(cross.shape)}. Return a full matrix when a !== b, even if K itself is diagonal or in blocks. ` +
        FITTED_GROUPS,
    );
  }
  const blocks = reshape(prior, [n / covarianceBlock, covarianceBlock, covarianceBlock]);
  return {
    mean: broadcast(traceMean(spec, hyper, fresh, n).call(h)[0], [n]),
    variance: reshape(diagonalOf(blocks), [n]),
    covariance: () => expandBlocks(blocks, fill(0, [1, n, n])),
    cross: reshape(pick(cross, problem.order, 0), [problem.groups, problem.groupSize, n]),
  };
}
