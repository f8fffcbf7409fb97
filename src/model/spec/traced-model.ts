/** The user's functions as graphs, and what they show of the model whichever way it is solved. */
import type { Tensor } from '@tensorflow/tfjs';
import { sameShape, type Shape } from '../../../kernels/memory.js';
import { elementsIn, notesOnSolvers } from '../../autodiff/solver.js';
import { showShape } from '../../graph/node.js';
import { priorOfBlocks, together, withSparsePart } from '../../laplace/sparse/compose.js';
import { mapTensors, tensorsIn, type SparsePrior } from '../../laplace/sparse/prior.js';
import type { PriorFunction } from '../../laplace/sparse/problem.js';
import type { Note } from '../../support/notes/note.js';
import type { GraphFunction } from '../../trace/function.js';
import { causesIn } from '../../trace/guards.js';
import { broadcast, fill, fromValues, reshape } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import { tensorsOf, usedTensors, type Dataset } from './data.js';
import {
  approximationsIn,
  blockOf,
  covarianceOf,
  distributionsOf,
  layoutOf,
  penalisedIn,
  sizeOfLayout,
  startOf,
  withTheta,
  type DataTensors,
  type Distribution,
  type Distributions,
  type Layout,
  type Vecchia,
} from './field.js';
import type { Hyperparameters } from './hyperparameters.js';
import { describedOutcomes, notesOnCensoring, observedIn, outcomesOf, type Outcomes } from './outcomes.js';
import type { ModelSpec, Spec } from './types.js';
import { traceUserFunction } from './user-function.js';

export interface Facts {
  readonly latentSize: number;
  readonly hyperSize: number;
  /** If the latent values are named fields. */
  readonly layout?: Layout;
  /** The places in θ of smooths' coefficients. */
  readonly penalised: readonly number[];
  /** K between two data sets, if one function gives it. */
  readonly between?: ModelSpec['covariance'];
  /** The processes that are by Vecchia's approximation. Their kernels cannot be called. */
  readonly approximations: readonly (Omit<Vecchia, 'kernel'> & { readonly text: string })[];
  /** The entries of the data that the prior reads. */
  readonly priorEntries: readonly string[];
  /** Those that any of the functions reads, and those that are the y of one of the library's likelihoods. */
  readonly entries: readonly string[];
  readonly outcomeEntries: readonly string[];
  readonly outcomes: () => Outcomes;
  readonly notesOnLikelihood: readonly Note[];
  /** The ways in which the solvers that it calls can fail, as clauses. */
  readonly causesOfNoValue: readonly string[];
  /** The latent values along which it is known to have kinks. */
  readonly kinked: readonly number[];
}

interface TracedPrior extends Pick<
  Facts,
  'latentSize' | 'layout' | 'between' | 'approximations' | 'penalised'
> {
  /** The order of K's blocks, and the form that all the fields have, or else 'sparse'. */
  readonly covarianceBlock: number;
  readonly form: Distribution['form'];
  readonly start?: Float64Array;
  /** If it is one such process and nothing else: its K, from h and two points. */
  readonly kernel?: () => GraphFunction;
  covariance(): GraphFunction;
  sparse(): PriorFunction & { readonly graph: GraphFunction };
}

export interface TracedModel {
  readonly facts: Facts;
  readonly prior: TracedPrior;
  /** As `[n]`, and as it was written. */
  readonly meanAt: (h: Tensor) => Tensor;
  readonly mean: GraphFunction;
  readonly likelihood: GraphFunction;
  /** If the curvature is to be Gauss–Newton's: what `informationIn` gives. */
  readonly information?: GraphFunction;
}

/** The number of latent values, and the order of K's blocks. */
export function structureOf(shape: Shape): { n: number; covarianceBlock: number } {
  if (shape.length === 1) return { n: shape[0], covarianceBlock: 1 };
  if (shape.length === 2 && shape[0] === shape[1]) return { n: shape[0], covarianceBlock: shape[0] };
  if (shape.length === 3 && shape[1] === shape[2])
    return { n: shape[0] * shape[1], covarianceBlock: shape[1] };
  throw new TypeError(
    `covariance must return shape [n, n], [n] or [groups, k, k], but returned ${showShape(shape)}.`,
  );
}

export function traceMean(
  spec: Pick<Spec, 'mean'>,
  hyper: Hyperparameters,
  data: DataTensors,
  n: number,
): GraphFunction {
  const mean = traceUserFunction('mean', [[hyper.size]], (h) =>
    spec.mean ? spec.mean(hyper.tensors(h), data) : fill(0, []),
  );
  const [{ shape }] = mean.outputs;
  if ([[], [1], [n]].some((allowed) => sameShape(shape, allowed))) return mean;
  throw new TypeError(`mean must return a scalar or shape [${n}], but returned ${showShape(shape)}.`);
}

/** Traces some work on the user's `latent`. Returns its result, and the graph of the tensors that are picked from that. */
export function traceLatent<T>(
  hyper: Hyperparameters,
  work: (h: Tensor) => T,
  pick: (result: T) => Tensor[],
): [T, GraphFunction] {
  let result: T | undefined;
  const graph = traceUserFunction(
    'latent',
    [[hyper.size]],
    (h) => (result = work(h)),
    () => pick(result as T),
  );
  return [result as T, graph];
}

export function tracePrior(
  hyper: Hyperparameters,
  define: (h: Tensor) => SparsePrior,
): ReturnType<TracedPrior['sparse']> {
  const [pattern, graph] = traceLatent(hyper, (h) => withSparsePart(define(h)), tensorsIn);
  const at = (h: Tensor): SparsePrior => {
    const values = graph.call(h);
    return mapTensors(pattern, () => values.shift() as Tensor);
  };
  return { pattern, at, graph };
}

function priorOfCovariance(
  between: ModelSpec['covariance'],
  hyper: Hyperparameters,
  data: DataTensors,
): TracedPrior {
  const graph = traceUserFunction('covariance', [[hyper.size]], (h) => between(hyper.tensors(h), data, data));
  const { n, covarianceBlock: k } = structureOf(graph.outputs[0].shape);
  return {
    latentSize: n,
    covarianceBlock: k,
    approximations: [],
    penalised: [],
    between,
    form: graph.outputs[0].shape.length === 2 ? 'process' : 'blocks',
    covariance: () => graph,
    sparse: () => ({
      ...tracePrior(hyper, (h) => priorOfBlocks(reshape(graph.call(h)[0], [n / k, k, k]))),
      graph,
    }),
  };
}

function priorOfFields(
  latent: NonNullable<Spec['latent']>,
  hyper: Hyperparameters,
  data: DataTensors,
): TracedPrior {
  const named = (h: DataTensors): Distributions => distributionsOf(latent(h, data), data);
  const listAt = (h: Tensor): Distribution[] => [...named(hyper.tensors(h)).values()];
  const [fields] = traceLatent(
    hyper,
    (h) => named(hyper.tensors(h)),
    () => [],
  );
  const layout = layoutOf(fields);
  const list = [...fields.values()];
  const between: ModelSpec['covariance'] = (h, a, b) =>
    [...named(h).values()][0].process?.between(a, b) as Tensor;
  const lone = list.length === 1 ? list[0].vecchia : undefined;
  const kernel = (): GraphFunction =>
    traceUserFunction(
      'latent',
      [[hyper.size], [2, Number(lone?.conditioning.sites.points.axes)]],
      (h, points) => listAt(h)[0].vecchia?.kernel(points),
    );
  return {
    approximations: [...fields].flatMap(([name, field]) =>
      approximationsIn(field).map((each) => ({ ...each, text: each.text ?? `The field ${name}` })),
    ),
    ...(lone && { kernel }),
    latentSize: sizeOfLayout(layout),
    start: startOf(fields),
    penalised: penalisedIn(fields),
    covarianceBlock: blockOf(list),
    layout,
    ...(list.length === 1 && list[0].process && { between }),
    form: list.some(({ form }) => form === 'flat')
      ? 'flat'
      : list.every(({ form }) => form === list[0].form)
        ? list[0].form
        : 'sparse',
    covariance: () => traceUserFunction('latent', [[hyper.size]], (h) => covarianceOf(listAt(h))),
    sparse: () => tracePrior(hyper, (h) => together(listAt(h).map((field) => field.sparse()))),
  };
}

/** Must be called within a trace. */
export function traceModel(spec: Spec, dataset: Dataset, hyper: Hyperparameters): TracedModel {
  const data = tensorsOf(dataset);
  const prior = spec.latent
    ? priorOfFields(spec.latent.bind(spec), hyper, data)
    : priorOfCovariance((spec as ModelSpec).covariance.bind(spec), hyper, data);
  const { latentSize, layout, between, approximations, penalised, start } = prior;
  const mean = traceMean(start ? { mean: () => fromValues(start) } : spec, hyper, data, latentSize);
  const priorEntries = [...usedTensors(data).keys()];
  const likelihood = traceUserFunction('logLikelihood', [[latentSize], [hyper.size]], (theta, h) =>
    withTheta(layout, theta, (named) => spec.logLikelihood(named, hyper.tensors(h), data)),
  );
  const used = usedTensors(data);
  const observed = observedIn(likelihood.outputs[0]);
  const { description } = spec;
  const facts = {
    latentSize,
    hyperSize: hyper.size,
    layout,
    between,
    approximations,
    penalised,
    priorEntries,
    entries: [...used.keys()],
    outcomeEntries: [...used].flatMap(([name, tensor]) => (observed.includes(nodeOf(tensor)) ? [name] : [])),
    outcomes: () =>
      description && description.kind !== 'custom'
        ? describedOutcomes(description, dataset)
        : outcomesOf(likelihood.outputs[0], used.get('y')),
    notesOnLikelihood: [...notesOnSolvers(likelihood), ...notesOnCensoring(likelihood.outputs[0])],
    causesOfNoValue: causesIn(likelihood.body),
    kinked: elementsIn(likelihood, 'theta', 'kinksIn'),
  };
  return { facts, prior, mean, likelihood, meanAt: (h) => broadcast(mean.call(h)[0], [latentSize]) };
}
