/**
 * A dense process among sparse fields. Its values are eliminated last, when the rest have left a Schur complement S,
 * and that is the paper's problem with S for W: K = CCᵀ and B = I + CᵀSC. K may be singular.
 *
 * This part of v is standard normal, and `expand` turns it into the process's values, which are what M and L are of.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { range } from '../../../kernels/sparse/indices.js';
import { flip, lowerHalf, matMul, matrixOp, reshape, select, slice } from '../../trace/primitives.js';
import { indicatorOf, take } from '../../trace/sparse.js';
import { cholesky, forwardSolve } from '../method/matrices.js';
import type { Tensors } from '../method/problem.js';
import { asStack, type SparseCholesky } from './cholesky.js';

type Factorised = Tensors<'factor' | 'rootOfK' | 'tailFactor'>;

export class Tail {
  readonly size: number;
  /** 1 for the elements of v that are in it. */
  readonly mask: Tensor;
  private readonly first: number;
  private readonly nearest: Int32Array;

  constructor(private readonly sparse: SparseCholesky) {
    this.size = sparse.supernodes.shape.tail;
    this.first = sparse.size - this.size;
    this.mask = indicatorOf(range(this.size, this.first), sparse.size);
    this.nearest = range(sparse.size, -this.first).map((i) => Math.max(i, 0));
  }

  /** This part of each row, as `[1, rows, p]`. */
  of(x: Tensor): Tensor {
    return asStack(slice(x, 1, this.first, this.size));
  }

  expand(rootOfK: Tensor, v: Tensor): Tensor {
    return this.replaced(v, matMul(this.of(v), flip(rootOfK)));
  }

  /** The transpose of `expand`. */
  contract(rootOfK: Tensor, x: Tensor): Tensor {
    return this.replaced(x, matMul(this.of(x), rootOfK));
  }

  factorise({ factor, rootOfK }: Omit<Factorised, 'tailFactor'>) {
    const product = matMul(this.complement(factor), rootOfK);
    return cholesky(matrixOp('MatMul', [flip(rootOfK), product], { symmetric: true })[0], 1);
  }

  forward({ factor, rootOfK, tailFactor }: Factorised, r: Tensor): Tensor {
    const y = this.sparse.solve(factor, select(this.mask, 0, r), false);
    return this.replaced(
      y,
      flip(forwardSolve(tailFactor, flip(this.of(r).add(matMul(this.of(y), rootOfK))))),
    );
  }

  backward({ factor, rootOfK, tailFactor }: Factorised, z: Tensor): Tensor {
    const own = flip(matrixOp('TriangularSolve', [flip(tailFactor), flip(this.of(z))], { upper: true })[0]);
    return this.replaced(this.sparse.solve(factor, this.replaced(z, matMul(own, flip(rootOfK))), true), own);
  }

  /** CB⁻¹Cᵀ */
  covariance({ rootOfK, tailFactor }: Factorised): Tensor {
    const V = forwardSolve(tailFactor, flip(rootOfK));
    return matrixOp('MatMul', [flip(V), V], { symmetric: true })[0];
  }

  /** R = K⁻¹ − K⁻¹AK⁻¹, which without constraints is S − SAS. */
  R(state: Factorised): Tensor {
    const S = this.complement(state.factor);
    return S.sub(matMul(S, matMul(this.covariance(state), S)));
  }

  private complement(factor: Tensor): Tensor {
    const p = this.size;
    const half = reshape(slice(factor, 2, factor.size - p * p, p * p), [1, p, p]).mul(lowerHalf(p));
    return half.add(flip(half));
  }

  private replaced(x: Tensor, part: Tensor): Tensor {
    return select(this.mask, take(reshape(part, [x.shape[0], this.size]), this.nearest), x);
  }
}
