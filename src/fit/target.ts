/** A model as a target for inference, as a function of the unconstrained hyperparameters. */
import type { Evaluation, Point, Query, Target } from '../inference/target.js';
import { compileJoint } from '../model/joint.js';
import { solve, type ModelParts } from '../model/parts.js';
import type { Unconstrained } from '../model/unconstrained.js';

export interface TargetOptions {
  /** With the Jacobian it is the posterior of the unconstrained values. Without, its maximum is the natural scale's. */
  readonly jacobian: boolean;
  /** Whether to return modes, from which the next solves can start. */
  readonly warm?: boolean;
  /** For each search, the values of the fixed hyperparameters, if they are not the model's. */
  readonly fixed?: readonly Float64Array[];
  readonly signal?: AbortSignal;
}

/** The error of a log marginal: from Newton's tolerance, and in proportion to its size. */
const NOISE = { 64: { absolute: 1e-8, relative: 1e-13 }, 32: { absolute: 1e-3, relative: 2e-6 } };

/** The part of the density that is not the prior, on the natural scale. `extra` is its gradient past the hyperparameters. */
type Likelihood = (
  natural: Float64Array[],
  queries: readonly Query[],
) => Promise<(Evaluation & { extra?: Float64Array })[]>;

function withPrior(
  parts: ModelParts,
  space: Unconstrained,
  options: TargetOptions,
  likelihood: Likelihood,
): Target {
  const { absolute, relative } = NOISE[parts.device.precision];
  return {
    noise: (value) => absolute + relative * Math.abs(value),
    async evaluate(queries) {
      parts.approximation.assertUsable(options.signal);
      const natural = queries.map(({ position, search = 0 }) =>
        space.toNatural(position, options.fixed?.[search]),
      );
      const [results, priors] = await Promise.all([
        likelihood(natural, queries),
        parts.logPrior.evaluate(natural),
      ]);
      return results.map((result, row): Point => {
        const { position } = queries[row];
        const [logPrior, priorGradient] = priors[row];
        let value = result.value + logPrior[0];
        const gradient = new Float64Array(position.length);
        space.coordinates.forEach((coordinate, i) => {
          const slope = coordinate.slope(position[i]);
          gradient[i] = (result.gradient[coordinate.index] + priorGradient[coordinate.index]) * slope;
          if (!options.jacobian) return;
          value += Math.log(Math.abs(slope));
          gradient[i] += coordinate.logSlopeGradient(position[i]);
        });
        if (result.extra) gradient.set(result.extra, space.coordinates.length);
        if (!result.failure && Number.isFinite(value) && gradient.every(Number.isFinite)) {
          return { position, value, gradient, latent: result.latent };
        }
        const failure = result.failure ?? 'The log prior or a gradient is not finite.';
        return { position, value: NaN, gradient: gradient.fill(NaN), failure };
      });
    },
  };
}

export function marginalTarget(parts: ModelParts, space: Unconstrained, options: TargetOptions): Target {
  const request = { goal: 'gradient', mode: options.warm, signal: options.signal } as const;
  return withPrior(parts, space, options, async (natural, queries) => {
    const results = await solve(
      parts,
      natural,
      queries.map(({ guess }) => guess),
      request,
    );
    return results.map(({ logMarginal, gradient, message, mode }) => ({
      value: logMarginal,
      gradient,
      failure: message,
      latent: options.warm ? mode : undefined,
    }));
  });
}

export function priorTarget(parts: ModelParts, space: Unconstrained, signal?: AbortSignal): Target {
  const flat = { value: 0, gradient: new Float64Array(parts.hyper.size) };
  return withPrior(parts, space, { jacobian: true, signal }, (natural) =>
    Promise.resolve(natural.map(() => flat)),
  );
}

const JOINT_FAILURE =
  'The joint density is not defined here. It needs a finite likelihood and a Cholesky factor of K: if K is singular, ' +
  'add covariances.whiteNoise to it.';

/** Positions hold the hyperparameters and then the whitened latent values. Dispose of it afterwards. */
export function jointTarget(
  parts: ModelParts,
  space: Unconstrained,
  options: TargetOptions,
): Target & { dispose(): void } {
  const compiled = compileJoint(parts);
  const target = withPrior(parts, space, options, async (natural, queries) => {
    const outputs = await compiled.call(
      natural.map((h, i) => [h, queries[i].position.subarray(space.coordinates.length)]),
    );
    return outputs.map(([isDefined, value, gradient, extra, latent]) => ({
      ...{ value: value[0], gradient, extra, latent },
      failure: isDefined[0] === 1 ? undefined : JOINT_FAILURE,
    }));
  });
  return { ...target, dispose: () => compiled.dispose() };
}
