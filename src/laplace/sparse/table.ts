/** The schedule of a sparse problem, and its record. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Layout, Stage } from '../../compile/machine.js';
import { inputNode } from '../../graph/build.js';
import { Traced } from '../../trace/traced.js';
import type { Tensors } from '../method/problem.js';
import { COVARIANCE_FAULTS, OUTCOME_NUMBERS } from '../schedule/outcomes.js';
import { asTensors, firstOf, type Context, type Transitions } from '../schedule/phase.js';
import { exchangeOf } from '../schedule/record.js';
import type { SparseProblem } from './problem.js';
import * as stages from './stages.js';

const PHASES: Record<string, { run: stages.Stage; next: Transitions; isRare?: boolean }> = {
  start: {
    run: stages.start,
    next: {
      ...COVARIANCE_FAULTS,
      isUndefined: 'fieldNotFinite',
      isSingular: 'precisionNotDefinite',
      usesGuess: 'warmStart',
      otherwise: 'evaluate',
    },
  },
  warmStart: { run: stages.warmStart, next: { stays: 'warmStart', otherwise: 'evaluate' }, isRare: true },
  evaluate: {
    run: stages.evaluate,
    next: {
      isStuck: 'noProgress',
      keepsFactor: 'step',
      reusesFactor: 'conjugateStep',
      moves: 'factorise',
      triesAgain: 'evaluate',
      otherwise: 'likelihoodNotFinite',
    },
  },
  conjugateStep: {
    run: stages.conjugateStep,
    next: { gains: 'evaluate', otherwise: 'factorise' },
    isRare: true,
  },
  factorise: {
    run: stages.factorise,
    next: { definite: 'step', needsPins: 'pin', otherwise: 'clippedStep' },
  },
  pin: { run: stages.pin, next: { definite: 'step', otherwise: 'clippedStep' }, isRare: true },
  step: {
    run: stages.step,
    next: { takesStep: 'evaluate', hasConverged: 'finish', climbs: 'outOfIterations', otherwise: 'singular' },
  },
  clippedStep: {
    run: stages.clippedStep,
    next: { isSingular: 'singular', isStationary: 'saddle', stops: 'outOfIterations', otherwise: 'evaluate' },
    isRare: true,
  },
  finish: {
    run: stages.finish,
    next: { isSpoilt: 'singular', isAtGoal: 'converged', wantsVariance: 'variance', otherwise: 'posterior' },
  },
  variance: { run: stages.variance, next: { otherwise: 'converged' }, isRare: true },
  posterior: { run: stages.posterior, next: { otherwise: 'adjoint' } },
  adjoint: { run: stages.adjoint, next: { otherwise: 'pullback' } },
  pullback: { run: stages.pullback, next: { isFinite: 'converged', otherwise: 'gradientNotFinite' } },
};

const NAMES = Object.keys(PHASES);

const numberOf = (name: string): number => (name in PHASES ? NAMES.indexOf(name) : OUTCOME_NUMBERS.at(name));

const shapesOf = (tensors: Tensors) =>
  Object.fromEntries(Object.entries(tensors).map(([name, { shape }]) => [name, shape]));

function recordOf(problem: SparseProblem): Layout {
  const { vector, blockSize, hyperSize, latentSize, system } = problem;
  const [hyper, v, W] = [[hyperSize], [1, system.size], vector.with(2, blockSize)];
  const unknown = (shape: number[]): Tensor => new Traced(inputNode(shape));
  const { kept } = stages.matricesAt(problem, unknown(hyper));
  const { factor, ...others } = shapesOf(stages.factorsOf(problem, kept, unknown(W)));
  return {
    exchange: exchangeOf(hyperSize),
    guess: { guess: [latentSize] },
    mode: { mode: [latentSize] },
    posterior: { variance: [latentSize], score: vector, W },
    vectors: {
      ...{
        theta: v,
        a: v,
        g: v,
        deltaTheta: v,
        deltaA: v,
        psi: [],
        decrement: [],
        stepLength: [],
        isSearching: [],
      },
      ...{ priorLogDet: [], lastLogDet: [], hasFactor: [], reusesLeft: [], damping: [] },
      ...{ MA: kept.M.shape, slopesInQ: kept.Q.shape, s2: vector, sHyper: hyper, u: v },
    },
    matrices: { ...shapesOf(kept), ...others, ...(others.rootOfK && { R: others.rootOfK }) },
    factor: { factor },
  };
}

/** Must be called within a trace. */
export function sparseSchedule(problem: SparseProblem, settings: Context['settings']) {
  const stageOf = ({ run, next }: (typeof PHASES)[string]): Stage => ({
    run(state) {
      const result = run(state as Parameters<stages.Stage>[0], problem, settings);
      const cases = Object.entries(next).map(
        ([condition, target]) =>
          [condition === 'otherwise' ? 1 : result[condition], numberOf(target)] as const,
      );
      // What a stage passes on unchanged need not be copied.
      const changed = Object.entries(result).filter(([name, value]) => value !== state[name]);
      return asTensors({ ...Object.fromEntries(changed), phase: firstOf(cases, 0) });
    },
  });
  return {
    layout: recordOf(problem),
    stages: Object.values(PHASES).map(stageOf),
    usualPhases: NAMES.flatMap((name, i) => (PHASES[name].isRare ? [] : [i])),
  };
}
