/**
 * θ as a function of standard normal z, for draws from the prior and for sampling θ together with h. That needs Q's
 * factor alone, which is far smaller than H's.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../../autodiff/tape.js';
import { flip, matMul, reshape, select } from '../../trace/primitives.js';
import { indicatorOf, sumAt, tableOf, take, times } from '../../trace/sparse.js';
import { throughRoot } from '../exact/joint.js';
import { pivotedRoot } from '../method/matrices.js';
import { priorRoot } from '../method/latent.js';
import { and, wellDefined } from '../method/logic.js';
import type { Thresholds } from '../method/thresholds.js';
import { asStack } from './cholesky.js';
import type { SparsePrior } from './prior.js';
import type { SparseProblem } from './problem.js';
import { SparseSystem } from './system.js';

export class Whitened {
  private readonly system: SparseSystem;

  constructor(private readonly problem: SparseProblem) {
    const { precision, constraints } = problem.prior.pattern;
    this.system = new SparseSystem(precision, constraints);
  }

  /** A flat field has no draws, and gets standard normal ones. */
  fromPrior(hyper: Tensor, z: Tensor): Tensor {
    const prior = this.problem.prior.at(hyper);
    const factors = this.system.factorise({}, this.standardised(prior, prior.flat));
    const root = prior.process && pivotedRoot(prior.process.covariance);
    return this.thetaOf(hyper, prior, this.system.timesRoot(factors, reshape(z, [1, z.size])), root);
  }

  /** As `jointDensity`. A field whose Q depends on h, or is flat, is sampled as v itself, under its own density. */
  density(thresholds: Thresholds, hyper: Tensor, given: Tensor): Tensor[] {
    const { problem, system } = this;
    const z = reshape(given, [1, given.size]);
    const prior = problem.prior.at(hyper);
    const standard = this.standardised(prior, prior.flat, prior.unsteady);
    const factors = system.factorise({}, standard);
    const v = system.timesRoot(factors, z);
    const root = prior.process && priorRoot(prior.process.covariance);
    const L = root ? root.factor.mul(flip(root.varies)) : hyper;
    const determinants = prior.determinants.map(({ precision, power }, i) => {
      const own = problem.determinants[i].factorise({}, precision.values);
      return {
        ...own,
        power,
        slopes: problem.determinants[i].slopesOfLogDet(problem.determinants[i].inverse(own)),
      };
    });
    const valueAt = (h: Tensor, x: Tensor, ofK: Tensor): Tensor => {
      const own = problem.prior.at(h);
      const excess = system.sparse.timesPrecision(this.standardised(own).sub(standard), x).mul(x).sum();
      const eta = problem.predictorsOf(this.thetaOf(h, own, x, ofK), h);
      return problem.logLikelihood(eta, h).sum().sub(excess.mul(0.5));
    };
    const [direct, inV, inL] = gradients(valueAt, [hyper, v, L]);
    let value = valueAt(hyper, v, L).sub(z.square().sum().mul(0.5));
    let gradient = direct;
    for (const [i, { logDet, power, slopes }] of determinants.entries()) {
      value = value.add(logDet.mul(power / 2));
      gradient = gradient.add(
        gradients((h) => problem.prior.at(h).determinants[i].precision.values, [hyper], slopes.mul(power))[0],
      );
    }
    if (root) {
      const cotangent = throughRoot(root.factor, matMul(flip(root.factor), inL.mul(flip(root.varies))));
      gradient = gradient.add(
        gradients((h) => problem.prior.at(h).process?.covariance as Tensor, [hyper], cotangent)[0],
      );
    }
    return [
      and(
        wellDefined(value, thresholds),
        root?.succeeded ?? 1,
        ...determinants.map(({ definite }) => definite),
      ),
      value,
      gradient,
      system.timesRootTransposed(factors, inV).sub(z),
      this.thetaOf(hyper, prior, v, L),
    ];
  }

  /** Q's values, but for those of the identity at the process and at these elements. */
  private standardised(
    { precision: { rows, columns, width, values }, process }: SparsePrior,
    ...elements: Int32Array[]
  ): Tensor {
    const isStandard = new Uint8Array(width);
    const ones = new Float64Array(rows.length);
    for (const list of [...elements, process?.columns ?? []]) for (const i of list) isStandard[i] = 1;
    const replaced = rows.map((row) => isStandard[row]);
    rows.forEach((row, e) => {
      if (row !== columns[e] || !isStandard[row]) return;
      ones[e] = 1;
      isStandard[row] = 0;
    });
    return select(tableOf(replaced), tableOf(ones), values);
  }

  private thetaOf(
    hyper: Tensor,
    { loadings, process }: SparsePrior,
    placed: Tensor,
    rootOfK?: Tensor,
  ): Tensor {
    let v = take(placed, this.system.sparse.places);
    if (process && rootOfK) {
      const { columns } = process;
      const size = this.system.size;
      const values = reshape(matMul(asStack(take(v, columns)), flip(rootOfK)), [1, columns.length]);
      v = select(indicatorOf(columns, size), sumAt(values, columns, size), v);
    }
    return times(loadings, v).flatten().add(this.problem.mean(hyper));
  }
}
