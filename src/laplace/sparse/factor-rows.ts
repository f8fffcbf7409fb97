/** M's products with matrices that are laid out as a sparse Cholesky factor is. */
import type { Tensor } from '@tensorflow/tfjs';
import { matrixOp, reshape } from '../../trace/primitives.js';
import { asStack, integers, type Gram, type SparseCholesky } from './cholesky.js';
import type { EntryPattern } from './row-pattern.js';
import { SparseRows, type Inverse } from './rows.js';

export class FactorRows extends SparseRows {
  private readonly starts = integers(() => this.pattern.cliques.starts);
  private readonly pairs = integers(() =>
    this.cholesky.supernodes.positionsOfPairs({ starts: this.pattern.cliques.starts, members: this.columns }),
  );

  constructor(
    pattern: EntryPattern,
    private readonly cholesky: SparseCholesky,
  ) {
    super(pattern, cholesky);
  }

  gram(M: Tensor, W: Tensor): Gram {
    return {
      operands: [this.starts(), this.pairs(), asStack(M), W],
      blocks: this.pattern.cliques.starts.length - 1,
    };
  }

  timesInverse(M: Tensor, { selected, extra }: Inverse): Tensor {
    const { operands, blocks } = this.gram(M, selected);
    const product = reshape(matrixOp('SelectedProduct', [...operands], { blocks })[0], M.shape);
    return extra ? product.add(this.outer(this.times(M, extra[0]), extra[0].mul(extra[1]))) : product;
  }
}
