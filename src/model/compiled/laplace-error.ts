/** A quick estimate of the exact log marginal less Laplace's, which is the same at every call and smooth in h. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf } from '../../../kernels/memory.js';
import type { Derivatives } from '../../autodiff/likelihood.js';
import { errorsByExpansion, errorsByQuadrature, type Rule } from '../../laplace/exact/error.js';
import type { Mode } from '../../laplace/exact/importance.js';
import { denseSmoothRoot, type SmoothRoot } from '../../laplace/exact/smooth-root.js';
import { blocksTimes } from '../../laplace/method/blocks.js';
import { luOfIdentityPlus } from '../../laplace/method/matrices.js';
import { curvatureOf } from '../../laplace/method/problem.js';
import { sparseSmoothRoot } from '../../laplace/sparse/smooth-root.js';
import { once } from '../../support/once.js';
import { randomStream } from '../../support/random.js';
import { logSumExp } from '../../support/statistics.js';
import { reshape } from '../../trace/primitives.js';
import { tableOf } from '../../trace/sparse.js';
import type { ModelProblem } from '../spec/problem.js';
import { AroundMode, type CompiledBatch, type Point } from './around-mode.js';
import type { ModelParts, Result } from './parts.js';

/** The most that fit the budget are used. */
const NODES_PER_AXIS = [33, 17, 9];
const PROBES = { fewest: 2, most: 48 };

/** In elements of the likelihood's tensors, for one estimate. A small model can afford a finer one. */
const BUDGET = { quadrature: 2 ** 21, expansion: 2 ** 18 };

/** Past this many sds the nodes spread out, as the true conditional may have a far heavier tail than the Gaussian. */
const EVEN_WITHIN = 2.5;

/** The trapezoid rule in t, where z = c sinh(t / c), on each axis. Its weights sum to 1. */
function ruleOf(count: number, dimensions: number): Rule {
  const spacing = 2.7 / Math.sqrt(count);
  const angles = Array.from({ length: count }, (_, j) => (spacing * (j - (count - 1) / 2)) / EVEN_WITHIN);
  const points = angles.map((angle) => EVEN_WITHIN * Math.sinh(angle));
  const logDensities = angles.map((angle, j) => Math.log(Math.cosh(angle)) - points[j] ** 2 / 2);
  const logTotal = logSumExp(logDensities);
  const size = count ** dimensions;
  const nodes = new Float64Array(dimensions * size);
  const logWeights = new Float64Array(size);
  for (let axis = 0; axis < dimensions; axis++)
    for (let node = 0; node < size; node++) {
      const j = Math.floor(node / count ** axis) % count;
      nodes[axis * size + node] = points[j];
      logWeights[node] += logDensities[j] - logTotal;
    }
  return { nodes: reshape(tableOf(nodes), [dimensions, size]), logWeights: tableOf(logWeights) };
}

/** Drawn evenly from these, a number has a normal's first five moments, and its powers vary less than a normal's. */
const PROBE_VALUES = [-Math.sqrt(3), 0, 0, 0, 0, Math.sqrt(3)];

function probesOf(size: number): Float64Array {
  const random = randomStream(1);
  return new Float64Array(size).map(() => PROBE_VALUES[Math.floor(random() * PROBE_VALUES.length)]);
}

const derivativesIn = (problem: ModelProblem): Derivatives =>
  (problem.path === 'sparse' ? problem.sparse : problem).derivatives;

/** The solver's own a and W cost more to fetch than to work out again, and may be in single precision. */
function withDerivatives(problem: ModelProblem, { hyper, theta }: Point): Mode {
  const derivatives = derivativesIn(problem);
  return { hyper, theta, a: derivatives.score(theta, hyper), W: derivatives.curvature(theta, hyper) };
}

/** The Laplace log marginal by the Hessian, less the model's own. */
function gapFromHessian(problem: ModelProblem, { hyper, theta, W }: Mode): Tensor | number {
  if (problem.path === 'sparse' || !problem.gaussNewton) return 0;
  const logDet = (blocks: Tensor): Tensor =>
    luOfIdentityPlus(blocksTimes(blocks, problem.covariance(hyper))).logDet.sum();
  return logDet(problem.gaussNewton.curvature(theta, hyper)).sub(logDet(W)).mul(0.5);
}

const rootAt = (problem: ModelProblem, { hyper, W }: Mode): SmoothRoot =>
  problem.path === 'sparse'
    ? sparseSmoothRoot(problem.sparse, hyper, W)
    : denseSmoothRoot(problem.covariance(hyper), W);

export interface ErrorAtMode {
  /** Where there are several, their spread shows their noise. */
  readonly estimates: Float64Array;
  /** They come from an expansion whose terms are too large for it to hold. */
  readonly isRough: boolean;
}

type Estimator = (modes: readonly Result[]) => Promise<ErrorAtMode[]>;

/** Undefined unless θ is in independent groups that are small enough, and each term reads one of them. */
function compileQuadrature(problem: ModelProblem, around: AroundMode): CompiledBatch | undefined {
  if (problem.path === 'sparse') return undefined;
  const { distributions, groupSize } = problem;
  const count = NODES_PER_AXIS.find((each) => each ** groupSize * around.work <= BUDGET.quadrature);
  const groupOfTerm = count && around.ownersOfTerms(groupSize);
  if (!groupOfTerm) return undefined;
  return around.compileBatch([], (point) => {
    const W = curvatureOf(problem).curvature(point.theta, point.hyper);
    const mode = { ...withDerivatives(problem, point), W };
    return errorsByQuadrature(
      distributions,
      mode,
      rootAt(problem, mode),
      ruleOf(count, groupSize),
      groupOfTerm,
    );
  });
}

/** With terms of up to this size for each value of θ, the expansion's shifts are within half of quadrature's. */
const LARGEST_TERMS = 0.1;

function compileExpansion(problem: ModelProblem, around: AroundMode): Estimator {
  const { distributions } = problem;
  // A probe also takes two products with the root, which has about work^⅔ entries.
  const affordable = Math.floor(BUDGET.expansion / (around.work + problem.work ** (2 / 3) / 4));
  const shape = [distributions.normalCount, Math.max(PROBES.fewest, Math.min(PROBES.most, affordable))];
  const expansion = around.compileBatch([shape], (point, probes) => {
    const mode = withDerivatives(problem, point);
    const [estimates, size] = errorsByExpansion(derivativesIn(problem), mode, rootAt(problem, mode), probes);
    return [estimates.add(gapFromHessian(problem, mode)), size];
  });
  const probes = probesOf(sizeOf(shape));
  return async (modes) =>
    (await expansion(modes, [probes])).map(([estimates, [size]]) => ({
      estimates,
      isRough: size > LARGEST_TERMS * distributions.normalCount,
    }));
}

/** With so large an error in each value of θ, the likelihood has steps that fall between the nodes. */
const GROSS = 0.15;

/** Each estimator is compiled when it is first needed. */
export class LaplaceError {
  private readonly around: AroundMode;
  private readonly quadrature: () => CompiledBatch | undefined;
  private readonly expansion: () => Estimator;

  constructor(
    private readonly parts: ModelParts,
    signal?: AbortSignal,
  ) {
    this.around = new AroundMode(parts, signal);
    this.quadrature = once(() => compileQuadrature(parts.problem, this.around));
    this.expansion = once(() => compileExpansion(parts.problem, this.around));
  }

  /**
   * An estimator for modes near one. It uses quadrature where it can, and otherwise the next term of Laplace's expansion.
   * Undefined if the error is gross, when neither gives its slope.
   */
  async near(centre: Result): Promise<Estimator | undefined> {
    const quadrature = this.quadrature();
    if (!quadrature) return this.expansion();
    const [[, [inEachGroup]]] = await quadrature([centre]);
    if (inEachGroup >= GROSS * this.parts.problem.distributions.vector[1]) return undefined;
    return async (modes) => (await quadrature(modes)).map(([estimates]) => ({ estimates, isRough: false }));
  }

  dispose(): void {
    this.around.dispose();
  }
}
