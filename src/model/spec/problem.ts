/** Chooses between the dense and the sparse path, and gives the rest of the library one view of both. */
import { FEWER_READS } from '../../../kernels/sparse/matrix.js';
import { isQuadratic } from '../../autodiff/likelihood.js';
import { predictorsIn, type Predictors } from '../../autodiff/predictors.js';
import { trace } from '../../autodiff/tape.js';
import { denseDistributions, type Distributions } from '../../laplace/exact/distributions.js';
import { byProducts, byWhicheverSuits, isOfGroups } from '../../laplace/iterative/method.js';
import { IterativeSystem } from '../../laplace/iterative/system.js';
import type { Problem } from '../../laplace/method/problem.js';
import { denseSolverIn } from '../../laplace/schedule/approximation.js';
import { sparseDistributions } from '../../laplace/sparse/distributions.js';
import { byFactor, SparseProblem, type Method } from '../../laplace/sparse/problem.js';
import { SparseSystem } from '../../laplace/sparse/system.js';
import { OutcomeProblem } from '../../laplace/vecchia/outcome.js';
import type { Note } from '../../support/notes/note.js';
import { once } from '../../support/once.js';
import { largest } from '../../support/statistics.js';
import { GraphFunction } from '../../trace/function.js';
import { reshape, sequence } from '../../trace/primitives.js';
import type { Arrangement } from './arrangement.js';
import { gaussNewtonFor, notesOnCurvature } from './curvature.js';
import type { Dataset } from './data.js';
import { arrangementOf, denseProblemOf } from './dense-problem.js';
import type { Hyperparameters } from './hyperparameters.js';
import { LARGEST_GROUP, LARGEST_SWEEP, withCommas } from './limits.js';
import { notesOnSolver, notesOnVecchia } from './method-notes.js';
import { withOwners, type GroupedModel } from './owners.js';
import { rolesIn, type Role } from './roles.js';
import { traceModel, type Facts, type TracedModel } from './traced-model.js';
import type { ModelOptions, Spec } from './types.js';

interface Common extends Facts, Pick<Arrangement, 'order' | 'blockSize'> {
  /** The internal position of each of the user's latent values. */
  readonly positions: readonly number[];
  /** For each of the flat hyperparameters. */
  readonly roles: readonly Role[];
  /** The cube of the order of one dense matrix that is as dear to factorise. */
  readonly work: number;
  readonly distributions: Distributions;
  /** Whether ℓ is quadratic in θ, so that the approximation has no error. */
  readonly isGaussian: () => boolean;
  /** If the log marginal is by Vecchia's approximation of a normal outcome, and so needs no matrix of θ. */
  readonly ofOutcome?: OutcomeProblem;
  readonly route: Route;
  /** On how it is solved. */
  readonly notes: readonly Note[];
}

export interface DenseModel extends Common, Problem {
  readonly path: 'dense';
  /** If each group is to be kept on its best mode. */
  readonly grouped?: GroupedModel;
}

type SparseModel = Common & { readonly path: 'sparse'; readonly sparse: SparseProblem };
export type ModelProblem = DenseModel | SparseModel;

export const isGaussNewton = (problem: ModelProblem): boolean =>
  problem.path === 'dense' && problem.gaussNewton !== undefined;

export const keepsBestModes = (problem: ModelProblem): boolean =>
  problem.path === 'dense' && problem.grouped !== undefined;

/** The path, and on the sparse one whether there is no factor. */
export type Route = 'dense' | 'sparse' | 'iterative';

/** Independent groups of up to this many values are best solved as a stack of dense matrices. */
const SMALL_GROUP = 16;

/** W's blocks take a sweep of the likelihood for each row. From this many elements in all, fewer sweeps repay sparse matrices. */
const MANY_SWEPT = 2000;

/** An entry of a sparse matrix costs about as much as this many dense operations. */
const INDIRECTION = 10;

const FEWER =
  'Use fewer (bin the inputs, or use basis functions), or sparse `fields` under `latent`, such as fields.vecchia, or independent groups: a ' +
  'covariance of shape [n] or [groups, k, k].';

function checkGroupSize(size: number, cause: string, advice: string): void {
  if (size <= LARGEST_GROUP) return;
  throw new RangeError(
    `${cause} ${withCommas(size)} latent values in one dense matrix, and the limit is ${withCommas(LARGEST_GROUP)}. ${advice}`,
  );
}

const largestIn = ({ body }: GraphFunction): number =>
  body.reduce((size, node) => Math.max(size, node.size), 0);

const sweepFits = (blockSize: number, likelihood: GraphFunction): boolean =>
  blockSize === 1 || blockSize * largestIn(likelihood) <= LARGEST_SWEEP;

function checkSweep(blockSize: number, likelihood: GraphFunction, advice?: string): void {
  if (sweepFits(blockSize, likelihood)) return;
  throw new RangeError(
    `W has blocks of ${withCommas(blockSize)} and the likelihood a tensor of ${withCommas(largestIn(likelihood))} ` +
      `elements. Their product may be at most ${withCommas(LARGEST_SWEEP)}. ` +
      (advice ?? 'Aggregate the observations, or let each read fewer latent values.'),
  );
}

const lacksFactors = ({ backend }: ModelOptions): boolean => backend === 'webgpu' || backend === 'tensorflow';

/** What keeps a model off the sparse path, in words for one that is too large without it. */
function reasonForDense({ blockSize }: Spec, options: ModelOptions): string | undefined {
  const { backend } = options;
  const solver = denseSolverIn(options);
  if (lacksFactors(options))
    return `The ${backend} backend has only dense matrices, and the iterative solver for the effects of groups. Sparse ones need the float64 backend.`;
  if (solver)
    return `The ${solver} solver works on dense matrices. Leave it out, so that sparse ones can be used.`;
  return blockSize === undefined ? undefined : 'Leave blockSize out, so that sparse matrices can be used.';
}

function denseModel(model: TracedModel, arrangement: Arrangement, reason?: string): DenseModel {
  checkGroupSize(arrangement.groupSize, 'The likelihood couples', reason ?? FEWER);
  checkSweep(arrangement.blockSize, model.likelihood, reason);
  const covariance = model.prior.covariance();
  const problem = denseProblemOf(model, covariance, arrangement);
  const grouped = model.information && model.facts.kinked.length > 0 ? withOwners(problem) : undefined;
  const distributions = denseDistributions(problem);
  const shapes = [distributions.vector, [problem.hyperSize]];
  return {
    ...model.facts,
    ...problem,
    path: 'dense',
    route: 'dense',
    grouped,
    notes: [...notesOnVecchia(model.facts), ...notesOnCurvature(model.facts, { ...problem, grouped })],
    roles: rolesIn(covariance, model.mean, model.likelihood),
    work: problem.groups * problem.groupSize ** 3,
    distributions,
    isGaussian: once(() => trace(() => isQuadratic(problem.derivatives, shapes))),
  };
}

function predictorsOf({ likelihood, meanAt }: TracedModel): Predictors {
  const shapes = likelihood.inputs.map(({ shape }) => shape);
  return predictorsIn(new GraphFunction(shapes, (theta, h) => likelihood.call(theta.add(meanAt(h)), h)));
}

/** The most latent values that W couples through one of its blocks. They all then have entries with each other. */
function widestBlock({ Z, blockSize, curvedBlocks }: Predictors): number {
  const counts = new Int32Array(curvedBlocks);
  const lastBlock = new Int32Array(Z.width).fill(-1);
  Z.rows.forEach((row, e) => {
    const block = Math.floor(row / blockSize);
    if (block < curvedBlocks && lastBlock[Z.columns[e]] !== block) counts[block]++;
    lastBlock[Z.columns[e]] = block;
  });
  return largest(counts);
}

function sparseModel(model: TracedModel, method: Method, predictors = predictorsOf(model)): SparseModel {
  checkGroupSize(widestBlock(predictors), 'The likelihood couples', FEWER_READS);
  checkSweep(predictors.blockSize, predictors.graph);
  const prior = model.prior.sparse();
  checkGroupSize(prior.pattern.process?.columns.length ?? 0, 'The processes have', FEWER);
  const sparse = new SparseProblem(prior, predictors, model.meanAt, method);
  const order = Array.from({ length: sparse.latentSize }, (_, i) => i);
  const { work, entries } = sparse.system instanceof SparseSystem ? sparse.system : sparse.system.sparse;
  return {
    ...model.facts,
    path: 'sparse',
    route: sparse.system instanceof IterativeSystem ? 'iterative' : 'sparse',
    notes: [
      ...notesOnVecchia(model.facts),
      ...notesOnSolver(sparse.system),
      ...notesOnCurvature(model.facts),
    ],
    sparse,
    order,
    positions: order,
    blockSize: sparse.blockSize,
    roles: rolesIn(prior.graph, model.mean, model.likelihood),
    work: work + INDIRECTION * entries,
    distributions: sparseDistributions(sparse),
    isGaussian: () => sparse.isQuadratic,
  };
}

/** Undefined unless its one field asks for that, and the likelihood allows it. */
function outcomeModel(model: TracedModel, { solver = 'auto' }: ModelOptions): SparseModel | undefined {
  const { facts, prior } = model;
  if (!prior.kernel || !facts.approximations[0].isOfOutcome) return undefined;
  const [{ conditioning, text }] = facts.approximations;
  const predictors = predictorsOf(model);
  const kernel = prior.kernel();
  const ofOutcome = new OutcomeProblem(conditioning, kernel, predictors);
  if (!ofOutcome.applies) return undefined;
  if (solver !== 'auto' && solver !== 'direct')
    throw new TypeError(
      `${text} needs no solver with a normal outcome. Leave it out, or give the term latent = TRUE.`,
    );
  // Only draws of θ and their like need its joint distribution, which is then that of the latent values' approximation.
  const joint = once(() => trace(() => sparseModel(model, byFactor, predictors)));
  const order = Array.from({ length: facts.latentSize }, (_, i) => i);
  const points = reshape(sequence(kernel.inputs[1].size), kernel.inputs[1].shape);
  const covariance = new GraphFunction([[facts.hyperSize]], (h) => kernel.call(h, points));
  return {
    ...facts,
    path: 'sparse',
    route: 'sparse',
    notes: notesOnVecchia(facts, true),
    ofOutcome,
    order,
    positions: order,
    blockSize: 1,
    roles: rolesIn(covariance, model.mean, model.likelihood),
    work: facts.latentSize * (conditioning.neighbours + 1) ** 3,
    isGaussian: () => true,
    get sparse() {
      return joint().sparse;
    },
    get distributions() {
      return joint().distributions;
    },
  };
}

/** For a K of small blocks, which the likelihood may link; or for one process, whose values it may. */
function cheaperModel(model: TracedModel, arrangement: Arrangement, method: Method): ModelProblem {
  const { likelihood } = model;
  const { groups, groupSize, blockSize } = arrangement;
  const fits = groupSize <= LARGEST_GROUP && sweepFits(blockSize, likelihood);
  const dense = fits ? groups * groupSize ** 3 + blockSize * largestIn(likelihood) : Infinity;
  // Each number in a design matrix would be an entry of Z, and is not worth listing to find that out.
  const operands = likelihood.body
    .flatMap(({ args }) => args)
    .reduce((most, { size }) => Math.max(most, size), 0);
  const isSmall = groupSize <= SMALL_GROUP;
  // Sparse matrices have blocks of one row at best.
  const maySaveSweeps = blockSize > 2 && blockSize * likelihood.outputs[0].size >= MANY_SWEPT;
  if (isSmall ? !maySaveSweeps : dense < 2 * INDIRECTION * operands) return denseModel(model, arrangement);
  try {
    const predictors = predictorsOf(model);
    if (isSmall) {
      if (2 * predictors.blockSize <= blockSize) return sparseModel(model, method, predictors);
    } else if (predictors.blockSize < groupSize) {
      const sparse = sparseModel(model, method, predictors);
      // A likelihood that gathers from a process gathers again in each of the dense path's sweeps.
      if (2 * sparse.work < dense * (model.prior.form === 'process' ? INDIRECTION : 1)) return sparse;
    }
  } catch (error) {
    // A limit of the sparse path does not bind a model that fits the dense one.
    if (!(error instanceof RangeError && fits)) throw error;
  }
  return denseModel(model, arrangement);
}

function iterativeModel(model: TracedModel, options: ModelOptions): SparseModel {
  const { prior } = model;
  if (prior.form === 'process')
    throw new TypeError('The iterative solver does not take a dense covariance. Leave the solver out.');
  if (lacksFactors(options) && !isOfGroups(prior.sparse().pattern))
    throw new TypeError(
      `On ${options.backend}, the iterative solver takes only the effects of groups and flat fields. Use the float64 backend.`,
    );
  return sparseModel(model, byProducts(options.seed ?? 1));
}

function usualModel(model: TracedModel, spec: Spec, options: ModelOptions, route?: Route): ModelProblem {
  const { form, covarianceBlock } = model.prior;
  const reason = reasonForDense(spec, options);
  const method = route || options.solver === 'direct' ? byFactor : byWhicheverSuits(options.seed ?? 1);
  const isSmall = form === 'blocks' && covarianceBlock <= SMALL_GROUP;
  const canBeSparse = isSmall || (spec.latent !== undefined && form !== 'process');
  if (route ? route === 'sparse' : canBeSparse && !reason)
    return isSmall && !route ? cheaperModel(model, arrangementOf(model), method) : sparseModel(model, method);
  if (form === 'flat')
    throw new TypeError(`A flat field has no covariance, and so needs sparse matrices. ${reason}`);
  checkGroupSize(covarianceBlock, 'The covariance has', (canBeSparse && reason) || FEWER);
  const arrangement = arrangementOf(model, spec.blockSize);
  if (spec.latent && !route && !reason && arrangement.blockSize > SMALL_GROUP)
    return cheaperModel(model, arrangement, method);
  return denseModel(model, arrangement, canBeSparse ? reason : undefined);
}

/** `route` is given for a model that must match another. Must be called within a trace. */
export function problemOf(
  spec: Spec,
  dataset: Dataset,
  hyper: Hyperparameters,
  options: ModelOptions,
  route?: Route,
): ModelProblem {
  const model = traceModel(spec, dataset, hyper);
  const gaussNewton = gaussNewtonFor(model, options, spec.blockSize);
  if (gaussNewton) return denseModel(gaussNewton.model, gaussNewton.arrangement);
  const ofOutcome = outcomeModel(model, options);
  if (ofOutcome) return ofOutcome;
  const { solver = 'auto' } = options;
  if (route ? route === 'iterative' : solver === 'iterative') return iterativeModel(model, options);
  try {
    return usualModel(model, spec, options, route);
  } catch (error) {
    // Those backends have no sparse factor, so what is too large for a dense one can only be solved by products.
    const isOpen = !route && solver === 'auto' && spec.latent && lacksFactors(options);
    if (isOpen && error instanceof RangeError && isOfGroups(model.prior.sparse().pattern))
      return iterativeModel(model, options);
    throw error;
  }
}
