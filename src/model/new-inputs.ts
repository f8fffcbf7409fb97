/** The user's functions, traced again for new data. */
import type * as tf from '@tensorflow/tfjs';
import { sizeOf } from '../../kernels/program.js';
import { sameShape, showShape } from '../graph/node.js';
import { diagonalOf, expandBlocks } from '../laplace/algebra.js';
import { broadcast, fill, reshape } from '../trace/primitives.js';
import { isDeferred, tensorsOf, type Dataset } from './data.js';
import type { ModelParts } from './parts.js';
import { pick, structureOf, traceMean } from './problem.js';
import { traceUserFunction } from './user-function.js';

type Tensor = tf.Tensor;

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

export interface PriorAtNewInputs {
  readonly mean: Tensor;
  readonly variance: Tensor;
  /** `[1, n*, n*]` */
  readonly covariance: () => Tensor;
  /** K(X, X*), as `[groups, k, n*]`. */
  readonly cross: Tensor;
}

/** Must be called within a trace. */
export function priorAt(
  { spec, data, hyper, problem }: ModelParts,
  at: Dataset,
  h: Tensor,
): PriorAtNewInputs {
  let reads = 0;
  const fresh = new Proxy(tensorsOf(at), {
    get(tensors, name: string) {
      reads++;
      if (data.has(name) && !at.has(name))
        throw new TypeError(`it reads ${name}, which is missing from \`at\`.`);
      return tensors[name];
    },
  });
  const between = (a: typeof fresh, b: typeof fresh): Tensor =>
    traceUserFunction('covariance', [h.shape], (flat) => spec.covariance(hyper.tensors(flat), a, b)).call(
      h,
    )[0];

  const cross = between(tensorsOf(data), fresh);
  if (reads === 0)
    throw new TypeError('To predict, covariance(h, a, b) must use b, the new data. This one does not.');
  const prior = between(fresh, fresh);
  const { n, covarianceBlock } = structureOf(prior.shape);
  if (!sameShape(cross.shape, [problem.latentSize, n])) {
    throw new TypeError(
      `Between the data and \`at\`, covariance must return shape [${problem.latentSize}, ${n}], but returned ` +
        `${showShape(cross.shape)}. Return a full matrix when a !== b, even if K itself is diagonal or in blocks.`,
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
