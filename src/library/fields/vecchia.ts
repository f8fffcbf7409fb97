/** A Gaussian process on many points, by Vecchia's approximation. */
import { Tensor } from '@tensorflow/tfjs';
import { sameShape } from '../../../kernels/memory.js';
import { joined, range } from '../../../kernels/sparse/indices.js';
import { diagonal } from '../../../kernels/sparse/matrix.js';
import { showShape } from '../../graph/node.js';
import { priorOf, scaling } from '../../laplace/sparse/compose.js';
import type { SparsePrior } from '../../laplace/sparse/prior.js';
import type { Conditionals } from '../../laplace/vecchia/conditionals.js';
import type { Kernel } from '../../laplace/vecchia/kernel.js';
import { Conditioning, USUAL_NEIGHBOURS } from '../../laplace/vecchia/conditioning.js';
import { onSphere, pointsAt, pointsIn, type Points } from '../../laplace/vecchia/points.js';
import { Sites, type Order } from '../../laplace/vecchia/sites.js';
import { defineField, type Distribution, type Field, type Vecchia } from '../../model/spec/field.js';
import { checkEntries } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { digestOf } from '../../support/digest.js';
import { flip, fromValues, gather, matMul, select } from '../../trace/primitives.js';
import { tableOf, take } from '../../trace/sparse.js';
import { toTensor, type TensorLike } from '../define.js';
import { countOf, numbersOf } from './arguments.js';
import { inverseOf } from './given.js';

export interface VecchiaOptions {
  /** How many earlier points each is conditioned on. 20 by default. */
  readonly neighbours?: number;
  /** In `'maximin'`, the default, each next point is the farthest from all before it. `'given'` keeps the rows' order. */
  readonly order?: Order;
  /** `x` is longitude and latitude, in degrees. The covariance gets them as `[n, 3]`, in kilometres from the Earth's centre. */
  readonly sphere?: boolean;
}

/** A value for each row, which `numbers` places among the conditionals' points. */
function distributionFrom(
  vecchia: Vecchia,
  conditionalsOf: () => Conditionals,
  numbers: Int32Array,
): Distribution {
  const { kernel, jitter } = vecchia;
  const size = numbers.length;

  function covariance(): Tensor {
    const conditionals = conditionalsOf();
    const rows = conditionals.denseRows(conditionals.pairwise(kernel, jitter));
    const root = conditionals.expanded(rows);
    const isDefinite = take(rows, conditionals.own).min().greater(0).toFloat();
    const K = inverseOf(select(isDefinite, matMul(flip(root), root), 0));
    return gather(gather(K, tableOf(numbers), 1), tableOf(numbers), 2);
  }

  function sparse(): SparsePrior {
    const conditionals = conditionalsOf();
    const { points, pairs, own } = conditionals;
    const pairwise = conditionals.pairwise(kernel, jitter);
    const rows = conditionals.rows(pairwise);
    const roots = take(rows, own);
    const amplification = rows.square().mul(take(pairwise.variances, pairs.sets.members)).sum();
    // Only one triangle of each set is read, so one set is tested whole.
    const tested = pointsAt(points, pairs.sets.members.slice(pairs.sets.starts[own.length - 1]));
    const loadings = { ...scaling(size, 1), width: points.count, columns: numbers };
    return priorOf(loadings, {
      precision: conditionals.precision(rows),
      determinants: [{ precision: diagonal(points.count, roots.square()), power: 1 }],
      unsteady: range(points.count),
      untested: [kernel(fromValues(tested.values, [tested.count, tested.axes])).expandDims(0)],
      amplifications: [select(roots.min().greater(0).toFloat(), amplification, Number.MAX_VALUE)],
    });
  }

  return { shape: [size], form: 'sparse', block: size, covariance, sparse, vecchia };
}

/** With a value for each row of its sites, or for each site. */
export const vecchiaDistribution = (
  vecchia: Vecchia,
  numbers = vecchia.conditioning.sites.ofRow,
): Distribution => distributionFrom(vecchia, vecchia.conditioning.conditionals, numbers);

/** The fitted rows, and then the new ones, which are what is wanted. */
function atNewRows(kernel: Kernel, rows: Points, { conditioning }: Vecchia): Distribution {
  const { sites } = conditioning;
  if (rows.axes !== sites.points.axes)
    throw new TypeError(`x has ${rows.axes} columns with \`at\`, but was fitted with ${sites.points.axes}.`);
  const { numbers, fresh } = conditioning.placed(rows);
  const all = joined([sites.ofRow, numbers]);
  return {
    ...distributionFrom({ conditioning, kernel }, () => conditioning.extendedTo(fresh), all),
    wanted: { elements: range(rows.count, sites.ofRow.length), shape: [rows.count] },
  };
}

/** `latent` runs many times for one model, which keeps its conditioning alive. */
const known = new Map<string, WeakRef<Conditioning>>();

function conditioningOf(rows: Points, order: Order, neighbours: number): Conditioning {
  for (const [key, kept] of known) if (!kept.deref()) known.delete(key);
  const key = [rows.count, rows.axes, order, neighbours, digestOf(new Float32Array(rows.values))].join();
  const found = known.get(key)?.deref();
  if (found?.sites.rows.values.every((value, at) => value === rows.values[at])) return found;
  const made = new Conditioning(new Sites(rows, order), neighbours);
  known.set(key, new WeakRef(made));
  return made;
}

function rowsOf(x: Tensor, sphere: boolean): Points {
  if (x.rank !== 1 && x.rank !== 2)
    throw new TypeError(`x must have shape [n] or [n, d], but has ${showShape(x.shape)}.`);
  if (sphere && x.shape[1] !== 2)
    throw new TypeError(`on the sphere, x must have shape [n, 2], but has ${showShape(x.shape)}.`);
  countOf('the number of rows of x', x.shape[0]);
  const values = numbersOf('x', x);
  checkEntries('x', { values, shape: x.shape }, 'finite', Number.isFinite);
  const rows = pointsIn(values, x.shape[1] ?? 1);
  return sphere ? onSphere(rows) : rows;
}

const OPTION_CHECKS = {
  neighbours: check.wholeFrom(1),
  order: check.oneOf(['maximin', 'given']),
  sphere: check.boolean,
};

/**
 * A process with a value for each row of `x`, which is `[n]` or `[n, d]`. Each point is conditioned on its nearest earlier
 * ones alone, so the precision is sparse. `covariance` is any covariance between two sets of rows.
 */
export const vecchia = (
  x: TensorLike,
  covariance: (a: Tensor, b: Tensor) => Tensor,
  options: VecchiaOptions = {},
): Field =>
  defineField('vecchia', (_, fitted, refine) => {
    check.callable('its second argument', covariance);
    check.checkOptions('options', options, OPTION_CHECKS);
    const { neighbours = USUAL_NEIGHBOURS, order = 'maximin', sphere = false } = options;
    const given = toTensor('x', x);
    const rows = rowsOf(given, sphere);
    function kernel(points: Tensor): Tensor {
      const [count] = points.shape;
      const some = given.rank === 1 ? points.flatten() : points;
      const K: unknown = covariance(some, some);
      if (!(K instanceof Tensor)) throw check.misuse('the covariance', 'a tensor', K);
      const { shape } = K as Tensor;
      if (sameShape(shape, [count, count])) return K as Tensor;
      throw new TypeError(
        `the covariance of ${count} points must have shape [${count}, ${count}], but has ${showShape(shape)}. It is called ` +
          'on a few points at a time, so it must take all that it knows of them from its two arguments.',
      );
    }
    if (fitted?.vecchia) return atNewRows(kernel, rows, fitted.vecchia);
    return vecchiaDistribution({ conditioning: refine(conditioningOf(rows, order, neighbours)), kernel });
  });
