/**
 * Where ℓ is quadratic, ℓ(θ) = ℓ(z) − Σ Wᵢ(θᵢ − zᵢ)²/2, and the approximation can be of the outcome in place of θ. For z is
 * normal with covariance K + W⁻¹, and
 *
 *     log marginal = ℓ(z) − log|W|/2 − log|K + W⁻¹|/2 − zᵀ(K + W⁻¹)⁻¹z/2.
 *
 * Vecchia's approximation of K + W⁻¹ turns that into a sum over the sites, with no sparse factor. Repeated points, weights
 * and unequal noise are all in W.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { transposeOf, type Sparse } from '../../../kernels/sparse/matrix.js';
import { derivativesOf, isQuadratic, type Derivatives } from '../../autodiff/likelihood.js';
import type { Predictors } from '../../autodiff/predictors.js';
import type { GraphFunction } from '../../trace/function.js';
import { div, fill, map, reshape, select } from '../../trace/primitives.js';
import { numbersTimes } from '../../trace/sparse.js';
import { and, below, everywhere, is, or } from '../method/logic.js';
import type { Conditioning } from './conditioning.js';

export class OutcomeProblem {
  readonly hyperSize: number;
  private readonly vector: number[];
  private readonly derivatives: Derivatives;
  /** Zᵀ, and the same with its entries squared. */
  private readonly sums: Sparse;
  private readonly sumsOfSquares: Sparse;

  /** θ has a value for each site. `kernel` gives K from h and two points. Must be called within a trace. */
  constructor(
    readonly conditioning: Conditioning,
    readonly kernel: GraphFunction,
    private readonly predictors: Predictors,
  ) {
    const { graph, Z } = predictors;
    this.vector = [...graph.inputs[0].shape];
    this.hyperSize = graph.inputs[1].size;
    this.derivatives = derivativesOf((eta, h) => graph.call(eta, h)[0], 1);
    this.sums = transposeOf(Z);
    this.sumsOfSquares = { ...this.sums, values: Z.values.map((value) => value * value) };
  }

  /** Whether ℓ is quadratic, with each observation reading one site. */
  get applies(): boolean {
    const { Z, blockSize } = this.predictors;
    const isDiagonal = blockSize === 1 && Z.rows.every((row, e) => e === 0 || row > Z.rows[e - 1]);
    return isDiagonal && isQuadratic(this.derivatives, [this.vector, [this.hyperSize]]);
  }

  /** g and W in η, at some θ. */
  derivativesAt(theta: Tensor, hyper: Tensor): [score: Tensor, curvature: Tensor] {
    const eta = this.predictorsAt(theta);
    return [this.derivatives.score(eta, hyper), this.derivatives.curvature(eta, hyper)];
  }

  /** ℓ(z) − log|W|/2; W⁻¹, which is 0 at a site that has no data; z; and whether there is such a z. */
  observations(hyper: Tensor): [constant: Tensor, noise: Tensor, z: Tensor, isValid: Tensor] {
    const [score, curvature] = this.derivativesAt(fill(0, [this.sums.height]), hyper);
    const g = numbersTimes(this.sums, score.flatten());
    const W = numbersTimes(this.sumsOfSquares, curvature.flatten());
    const hasData = below(0, W);
    const positive = select(hasData, W, 1);
    const z = g.div(positive);
    // ℓ is flat at z, so only rounding would pass through it.
    const peak = this.predictors.graph.call(this.predictorsAt(map('barrier', z)), hyper)[0].sum();
    const constant = peak.sub(positive.log().sum().mul(0.5));
    return [constant, div(hasData, positive), z, everywhere(or(hasData, and(is(W, 0), is(g, 0))))];
  }

  private predictorsAt(theta: Tensor): Tensor {
    return reshape(numbersTimes(this.predictors.Z, theta), this.vector);
  }
}
