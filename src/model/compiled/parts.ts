/** What a model is made of, for the library's own use. */
import type { Device } from '../../../kernels/devices.js';
import { trace } from '../../autodiff/tape.js';
import {
  approximationOf,
  type Marginaliser,
  type Proposal,
  type Request,
  type Solution,
} from '../../laplace/schedule/approximation.js';
import { OutcomeApproximation } from '../../laplace/vecchia/outcome-approximation.js';
import { noteOf, worded, type Note, type NoteCode } from '../../support/notes/note.js';
import type { Remedy } from '../../support/notes/remedies.js';
import type { Dataset } from '../spec/data.js';
import type { Description } from '../spec/description.js';
import type { Hyperparameters } from '../spec/hyperparameters.js';
import { problemOf, type DenseModel, type ModelProblem, type Route } from '../spec/problem.js';
import type { ModelOptions, Spec, Status } from '../spec/types.js';
import { OnBackend, type Backend } from './backend.js';
import { BestModes } from './best-modes.js';
import { chooseBackend } from './choose-backend.js';
import { LogPrior } from './log-prior.js';

export interface ModelParts {
  readonly spec: Spec;
  readonly options: ModelOptions;
  readonly data: Dataset;
  readonly backend: Backend;
  readonly hyper: Hyperparameters;
  readonly problem: ModelProblem;
  readonly approximation: OnBackend<Marginaliser>;
  readonly logPrior: LogPrior;
  /** The part of the log prior that `optimize` and `profile` count. */
  readonly penalty: LogPrior;
  /** If it is one of many models that differ only in their data, and share what is compiled. */
  readonly member?: Member;
  /** If its log marginal is by quadrature, with so many nodes an axis. */
  readonly quadrature?: { readonly compiled: Corrector; readonly nodes: number };
}

/** A compiled quadrature. */
export interface Corrector {
  readonly groupSize: number;
  /** The results must have their modes. Those that failed stay as they are. */
  corrected(
    results: readonly Result[],
    nodes: number,
    wantsGradient: boolean,
    signal?: AbortSignal,
  ): Promise<Result[]>;
}

interface Disposable {
  dispose(): void;
}

export interface Member {
  /** Its own data. */
  readonly varying: Float64Array;
  /** In one batch with the other members' proposals. */
  solve(proposals: readonly Proposal[], request: Request): Promise<Solution[]>;
  inFloat64<T>(work: (twin: ModelParts) => Promise<T>): Promise<T>;
  /** Made from the model that all share, when the first of them asks for this key. */
  shared<T extends Disposable>(key: string, make: (parts: ModelParts) => T): T;
}

export type DenseParts = ModelParts & { readonly problem: DenseModel };

function marginaliserOf(problem: ModelProblem, device: Device, options: ModelOptions): Marginaliser {
  if (problem.ofOutcome) return new OutcomeApproximation(problem.ofOutcome, device, options);
  return trace(() => {
    if (problem.path === 'sparse') return approximationOf(problem.sparse, device, options);
    const solver = approximationOf(problem, device, options);
    return problem.grouped ? new BestModes(solver, problem.grouped, problem.kinked, options) : solver;
  });
}

/** `route` and `shared` are given for a model that must match another. */
export async function assemble(
  spec: Spec,
  data: Dataset,
  hyper: Hyperparameters,
  options: ModelOptions,
  route?: Route,
  shared?: Backend,
): Promise<ModelParts> {
  const problem = trace(() => problemOf(spec, data, hyper, options, route));
  const logPrior = trace(() => new LogPrior(spec, hyper, options, 'posterior'));
  const penalty = hyper.list.some(({ isPriorForSampling }) => isPriorForSampling)
    ? trace(() => new LogPrior(spec, hyper, options, 'maximum'))
    : logPrior;
  const backend = shared ?? (await chooseBackend(options, problem));
  const approximation = new OnBackend(backend, (device) => marginaliserOf(problem, device, options));
  await approximation.use((current) => current.prepare());
  return { spec, options, data, backend, hyper, problem, approximation, logPrior, penalty };
}

/** The spec's, which `createModel` has completed, with what there is to say of the method and the backend. */
export function descriptionOf({ spec, problem, backend }: ModelParts): Description {
  const description = spec.description as Description;
  const notes = [...description.notes, ...problem.notesOnLikelihood, ...problem.notes, ...backend.notes];
  return { ...description, notes };
}

/** Throws if the model has been disposed of, or the signal has stopped the work. */
export const assertUsable = ({ approximation }: ModelParts, signal?: AbortSignal): void =>
  approximation.current.assertUsable(signal);

export function dispose({ approximation, logPrior, penalty }: ModelParts): void {
  approximation.dispose();
  for (const each of new Set([logPrior, penalty])) each.dispose();
}

/** Does some work with a model that is made for it, and then frees the model. */
export async function using<T>(
  made: Promise<ModelParts>,
  work: (parts: ModelParts) => Promise<T>,
): Promise<T> {
  const parts = await made;
  try {
    return await work(parts);
  } finally {
    dispose(parts);
  }
}

/** Does some work with the same model on `float64`. */
export function inFloat64<T>(parts: ModelParts, work: (twin: ModelParts) => Promise<T>): Promise<T> {
  const { spec, data, hyper, options, backend, problem } = parts;
  if (backend.device.name === 'float64') return work(parts);
  if (parts.member) return parts.member.inFloat64(work);
  return using(assemble(spec, data, hyper, { ...options, backend: 'float64' }, problem.route), work);
}

/** Does some work with something that is compiled for a model. Models that share their code compile it once. */
export async function withCompiled<C extends Disposable, T>(
  parts: ModelParts,
  key: string,
  make: (parts: ModelParts) => C,
  work: (compiled: C) => Promise<T>,
): Promise<T> {
  if (parts.member) return work(parts.member.shared(key, make));
  const compiled = make(parts);
  try {
    return await work(compiled);
  } finally {
    compiled.dispose();
  }
}

/** A solution whose log marginal and gradient are NaN, and whose vectors are empty, unless it converged. */
export interface Result extends Omit<Solution, 'outcome'> {
  readonly hyper: Float64Array;
  readonly varying?: Float64Array;
  readonly status: Status;
  /** What quadrature has added to the log marginal. */
  readonly correction?: number;
  /** Why it failed, as data and in the library's words. */
  readonly note?: Note;
  readonly message?: string;
}

/** `'direct'` tries all the solvers with a factor that `'auto'` does. */
const isSameChoice = (offered: unknown, solver = 'auto'): boolean =>
  offered === solver || (offered === 'auto' && solver === 'direct');

/** The failures that a likelihood with no value leads to: at the start, or at each step that is tried. */
const OF_NO_VALUE: readonly NoteCode[] = ['likelihood-not-finite', 'newton-stuck', 'density-not-finite'];

/** Without the remedies that the model has taken already, and with the causes that are its own. */
export function helpful(
  { backend, options, problem }: ModelParts,
  note: Note,
  precision = backend.device.precision,
): Note {
  const isTaken = (remedy: Remedy): boolean =>
    'option' in remedy &&
    ((remedy.option === 'backend' && precision === 64) ||
      (remedy.option === 'solver' && isSameChoice(remedy.value, options.solver)));
  const causes = OF_NO_VALUE.includes(note.code) ? problem.causesOfNoValue : [];
  const text =
    causes.length > 0
      ? `${note.text} This likelihood has no value wherever ${causes.join('; or ')}.`
      : note.text;
  return { ...note, text, remedies: note.remedies.filter((remedy) => !isTaken(remedy)) };
}

const NONE = new Float64Array(0);

/**
 * Solves at flat hyperparameter vectors. Those that are out of bounds never reach the device. A model whose
 * data vary needs them for each point, unless it is a member.
 */
export async function solve(
  parts: ModelParts,
  points: readonly Float64Array[],
  guesses: readonly (Float64Array | undefined)[],
  request: Request,
  varying: readonly (Float64Array | undefined)[] = [],
): Promise<Result[]> {
  const { hyper, approximation, member, quadrature } = parts;
  if (quadrature) {
    const plain = await solve(
      { ...parts, quadrature: undefined },
      points,
      guesses,
      { ...request, mode: true },
      varying,
    );
    return quadrature.compiled.corrected(
      plain,
      quadrature.nodes,
      request.goal === 'gradient',
      request.signal,
    );
  }
  assertUsable(parts, request.signal);
  const faults = points.map((point) => hyper.fault(point));
  const all = points.map((point, i) => ({
    hyper: point,
    guess: guesses[i],
    varying: member?.varying ?? varying[i],
  }));
  const proposals = all.filter((_, i) => !faults[i]);
  const solutions = await (member?.solve(proposals, request) ??
    approximation.use((current) => current.solve(proposals, request)));
  let next = 0;
  return points.map((point, i): Result => {
    const solution = faults[i] ? undefined : solutions[next++];
    if (solution?.outcome.status === 'converged') {
      // Named one by one, as a spread that adds keys takes a microsecond, and this runs for every gradient.
      const {
        solver,
        iterations,
        logMarginal,
        logMarginalError,
        gradient,
        mode,
        variance,
        weights,
        curvature,
      } = solution;
      return {
        status: 'converged',
        hyper: point,
        varying: all[i].varying,
        solver,
        iterations,
        logMarginal,
        logMarginalError,
        gradient,
        mode,
        variance,
        weights,
        curvature,
      };
    }
    const note = helpful(
      parts,
      solution?.outcome.note ?? noteOf('invalid-hyperparameters', faults[i] as string),
    );
    return {
      status: solution?.outcome.status ?? 'invalid-hyperparameters',
      note,
      message: worded(note),
      hyper: point,
      iterations: solution?.iterations ?? 0,
      solver: solution?.solver ?? approximation.current.solvers[0],
      logMarginal: NaN,
      logMarginalError: NaN,
      gradient: new Float64Array(hyper.size).fill(NaN),
      mode: NONE,
      variance: NONE,
      weights: NONE,
      curvature: NONE,
    };
  });
}
