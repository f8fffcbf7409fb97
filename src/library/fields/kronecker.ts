/** Separable fields, such as those over space and time. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf } from '../../../kernels/memory.js';
import { range } from '../../../kernels/sparse/indices.js';
import { priorOfBlocks } from '../../laplace/sparse/compose.js';
import { kroneckerOfPriors } from '../../laplace/sparse/kronecker.js';
import {
  defineField,
  distributionOf,
  elementsOf,
  fullCovariance,
  type Field,
} from '../../model/spec/field.js';
import { reshape } from '../../trace/primitives.js';
import { countOf } from './arguments.js';
import { dense } from './given.js';

/** A process with more values than this makes the whole product one, as its root is written out column by column. */
export const LARGEST_ROOT = 64;

/** `[n₁, n₂]` values with covariance K₁ ⊗ K₂. Give one of the two fields an `sd` of 1, as only their product counts. */
export const kronecker = (first: Field, second: Field): Field =>
  defineField('kronecker', (data, fitted, refine) => {
    const factors = Object.entries({ first, second }).map(([name, field], i) =>
      distributionOf(name, field, data, fitted?.factors?.[i], refine),
    );
    if (factors.some(({ form }) => form === 'flat'))
      throw new TypeError('a flat field has no covariance to multiply.');
    const [n1, n2] = factors.map(({ shape }) => sizeOf(shape));
    const size = countOf('the number of values', n1 * n2);
    const k = factors[0].block;
    const covariance = (): Tensor => {
      const outer = reshape(factors[0].covariance(), [n1 / k, k, 1, k, 1]);
      return reshape(outer.mul(reshape(fullCovariance(factors[1]), [n2, 1, n2])), [n1 / k, k * n2, k * n2]);
    };
    const isProcess = factors.map(({ form }) => form === 'process');
    const isDense = isProcess.every(Boolean) || [n1, n2].some((n, i) => isProcess[i] && n > LARGEST_ROOT);
    const own = {
      shape: [n1, n2],
      block: k * n2,
      covariance,
      factors,
      form: isDense ? 'process' : factors[0].form === 'blocks' ? 'blocks' : 'sparse',
      sparse() {
        if (isDense) return dense(() => fullCovariance(own), size).sparse();
        const [a, b] = factors.map((factor, i) =>
          isProcess[i] ? priorOfBlocks(factor.covariance()) : factor.sparse(),
        );
        return kroneckerOfPriors(a, b);
      },
    } as const;
    if (!fitted?.factors) return own;
    const [a, b] = factors.map((factor, i) => elementsOf(factor, fitted.factors?.[i] ?? factor));
    const crossed = (rows: Int32Array, columns: Int32Array): Int32Array =>
      range(rows.length * columns.length).map(
        (at) => rows[Math.floor(at / columns.length)] * n2 + columns[at % columns.length],
      );
    const wanted = { elements: crossed(a.wanted, b.wanted), shape: [a.wanted.length, b.wanted.length] };
    return { ...own, fitted: crossed(a.fitted, b.fitted), wanted };
  });
