/** A model as a target for inference, as a function of the unconstrained hyperparameters. */
import type { Evaluation, Point, Query, Target } from '../algorithms/target.js';
import { moved } from '../algorithms/vectors.js';
import { compileJoint } from '../model/compiled/joint.js';
import { assertUsable, solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import { keepsBestModes } from '../model/spec/problem.js';
import type { Role } from '../model/spec/roles.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { noteOf } from '../support/notes/note.js';
import { hasEquations } from './few-starts.js';

export interface TargetOptions {
  /**
   * With the Jacobian it is the posterior of the unconstrained values. Without, it is what `optimize` climbs: its maximum
   * is the natural scale's, and the priors that are only for sampling are left out.
   */
  readonly jacobian: boolean;
  /** Whether to return modes, from which the next solves can start. */
  readonly warm?: boolean;
  /** For each search, the values of the fixed hyperparameters, if they are not the model's. */
  readonly fixed?: readonly Float64Array[];
  /** For each search, its data, if the model's vary. */
  readonly varying?: readonly Float64Array[];
  /** Whether a point's last bits must not depend on what else is in its batch. */
  readonly isRepeatable?: boolean;
  readonly signal?: AbortSignal;
}

export interface ModelTarget extends Target {
  readonly precision: 32 | 64;
  readonly roles: readonly Role[];
  readonly hasJumps: boolean;
}

/** The error of a log marginal: from Newton's tolerance, and in proportion to its size. */
const NOISE = { 64: { absolute: 1e-8, relative: 1e-13 }, 32: { absolute: 1e-3, relative: 2e-6 } };

/** What an equation's changing steps add to that, at the usual tolerance. */
const NOISE_OF_STEPS = 1e-6;

/** The part of the density that is not the prior, on the natural scale. `extra` is its gradient past the hyperparameters. */
type Part = Evaluation & { extra?: Float64Array };

type Likelihood = (natural: Float64Array[], queries: readonly Query[]) => Promise<Part[]>;

function withPrior(
  parts: ModelParts,
  space: Unconstrained,
  options: TargetOptions,
  likelihood?: Likelihood,
): ModelTarget {
  const { precision } = parts.backend.device;
  const { absolute, relative } = NOISE[precision];
  const ofSteps = hasEquations(parts) ? NOISE_OF_STEPS : 0;
  const flat = { value: 0, gradient: new Float64Array(parts.hyper.size) };
  return {
    precision,
    roles: parts.problem.roles,
    // Without the best modes, the jumps are too large to average over.
    hasJumps: likelihood !== undefined && keepsBestModes(parts.problem),
    noise: (value) => absolute + ofSteps + relative * Math.abs(value),
    async evaluate(queries) {
      assertUsable(parts, options.signal);
      const mapped = queries.map(({ position, search = 0 }) =>
        space.constrain(position, options.fixed?.[search]),
      );
      const naturals = mapped.map(({ natural }) => natural);
      const [results, priors] = await Promise.all([
        likelihood && !queries.every(({ isPriorEnough }) => isPriorEnough)
          ? likelihood(naturals, queries)
          : naturals.map((): Part => flat),
        (options.jacobian ? parts.logPrior : parts.penalty).evaluate(naturals),
      ]);
      return results.map((result, row): Point => {
        const { position, isValueEnough } = queries[row];
        const { natural, logJacobian } = mapped[row];
        const [logPrior, priorGradient] = priors[row];
        const value = result.value + logPrior[0] + (options.jacobian ? logJacobian : 0);
        const gradient = isValueEnough
          ? new Float64Array(position.length).fill(NaN)
          : space.pullback(position, natural, moved(result.gradient, 1, priorGradient), options.jacobian);
        if (result.extra) gradient.set(result.extra, space.coordinates.length);
        if (!result.failure && Number.isFinite(value) && (isValueEnough || gradient.every(Number.isFinite))) {
          return { position, value, gradient, latent: result.latent };
        }
        const failure =
          result.failure ?? noteOf('density-not-finite', 'The log prior or a gradient is not finite.');
        return { position, value: NaN, gradient: gradient.fill(NaN), failure };
      });
    },
  };
}

/**
 * The iterative solver's gradient is estimated apart from its value, and is not exactly that value's slope. Over a step, the
 * two differ by less than this, and a share of the value's own error.
 */
const MISMATCH = { absolute: 1e-3, share: 0.5 };

export function marginalTarget(parts: ModelParts, space: Unconstrained, options: TargetOptions): ModelTarget {
  let mismatch = 0;
  const target = withPrior(parts, space, options, async (natural, queries) => {
    const results = await solve(
      parts,
      natural,
      queries.map(({ guess }) => guess),
      {
        goal: queries.every(({ isValueEnough }) => isValueEnough) ? 'value' : 'gradient',
        mode: options.warm,
        isRepeatable: options.isRepeatable,
        signal: options.signal,
      },
      options.varying && queries.map(({ search = 0 }) => options.varying?.[search]),
    );
    const errors = results.flatMap(({ logMarginalError }) => (logMarginalError > 0 ? logMarginalError : []));
    if (errors.length > 0) mismatch = MISMATCH.absolute + MISMATCH.share * Math.min(...errors);
    return results.map(({ logMarginal, gradient, note, mode }) => ({
      value: logMarginal,
      gradient,
      failure: note,
      latent: options.warm ? mode : undefined,
    }));
  });
  return { ...target, noise: (value) => target.noise(value) + mismatch };
}

/** Values alone, each with a correction added to its log marginal. */
export function correctedTarget(
  parts: ModelParts,
  space: Unconstrained,
  options: TargetOptions,
  correction: { at(mode: Result): Promise<number> },
): ModelTarget {
  const { isRepeatable, signal } = options;
  return withPrior(parts, space, options, async (natural, queries) => {
    const guesses = queries.map(({ guess }) => guess);
    const evaluations: Evaluation[] = [];
    for (const result of await solve(parts, natural, guesses, { goal: 'posterior', isRepeatable, signal })) {
      const { logMarginal, gradient, note, mode } = result;
      const value = note ? NaN : logMarginal + (await correction.at(result));
      const failure =
        note ??
        (Number.isFinite(value) ? undefined : noteOf('density-not-finite', 'The correction is not finite.'));
      evaluations.push({ value, gradient, failure, latent: mode });
    }
    return evaluations;
  });
}

export const priorTarget = (parts: ModelParts, space: Unconstrained, signal?: AbortSignal): ModelTarget =>
  withPrior(parts, space, { jacobian: true, signal });

const JOINT_FAILURE = noteOf(
  'density-not-finite',
  'The joint density is not defined here. It needs a finite likelihood and a Cholesky factor of K: if K is singular, ' +
    'add covariances.whiteNoise to it.',
);

/** Positions hold the hyperparameters and then the whitened latent values. Dispose of it afterwards. */
export function jointTarget(
  parts: ModelParts,
  space: Unconstrained,
  options: TargetOptions,
): Target & { overlap(): number; dispose(): void } {
  const compiled = compileJoint(parts);
  const target = withPrior(parts, space, options, async (natural, queries) => {
    const calls = natural.map((h, i) => [h, queries[i].position.subarray(space.coordinates.length)]);
    const outputs = await compiled.use((joint) => joint.call(calls, { isRepeatable: options.isRepeatable }));
    return outputs.map(([isDefined, value, gradient, extra, latent]) => ({
      value: value[0],
      gradient,
      extra,
      latent,
      failure: isDefined[0] === 1 ? undefined : JOINT_FAILURE,
    }));
  });
  return { ...target, overlap: () => compiled.current.overlap, dispose: () => compiled.dispose() };
}
