/** A process at new inputs, where it is predicted by the solver and not as a function of θ. */
import type { Conditioning } from '../../laplace/vecchia/conditioning.js';
import { roughTargetsAt, type Kriged, type Targets } from '../../laplace/vecchia/kriging.js';
import type { OutcomeApproximation } from '../../laplace/vecchia/outcome-approximation.js';
import type { Points } from '../../laplace/vecchia/points.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { momentsOf } from '../../model/prediction/latent.js';
import type { LatentState } from '../../model/prediction/moments.js';
import type { Dataset } from '../../model/spec/data.js';
import { randomStream } from '../../support/random.js';

export interface AddedProcess {
  /** What a state must have besides h. */
  readonly needs: 'nothing' | 'posterior';
  /** Its mean and variance at each row, under each state. */
  under(states: readonly LatentState[], signal?: AbortSignal): Promise<Kriged[]>;
}

/**
 * The first state is predicted with many neighbours. What another state changes is small, and is found with few: the mean
 * moves as theirs does, and the variance is scaled as theirs is.
 */
export function krigedProcess(
  { approximation }: ModelParts,
  conditioning: Conditioning,
  points: Points,
  targets: Targets,
): AddedProcess {
  const rough = roughTargetsAt(conditioning, points);
  let first: { fine: Kriged; rough: Kriged } | undefined;
  return {
    needs: 'nothing',
    async under(states, signal) {
      const solver = approximation.current as OutcomeApproximation;
      const all = await solver.krige(rough, states, signal);
      first ??= {
        fine: (await solver.krige(targets, [states[0]], signal))[0],
        rough: all[0],
      };
      const { fine, rough: base } = first;
      return all.map(({ mean, variance }) => ({
        mean: fine.mean.map((value, i) => value + (mean[i] - base.mean[i])),
        variance: fine.variance.map((value, i) =>
          base.variance[i] > 0 ? value * (variance[i] / base.variance[i]) : variance[i],
        ),
      }));
    },
  };
}

export const denseProcess = (parts: ModelParts, at: Dataset, count: number): AddedProcess => ({
  needs: 'posterior',
  async under(states, signal) {
    const all = states.map(() => ({ mean: new Float64Array(count), variance: new Float64Array(count) }));
    const request = { at, covariance: false, draws: 0, random: randomStream(0), signal };
    let first = 0;
    for await (const piece of momentsOf(parts, states, request)) {
      let state = 0;
      let length = 0;
      for await (const { mean, variance } of piece) {
        all[state].mean.set(mean, first);
        all[state++].variance.set(variance, first);
        length = mean.length;
      }
      first += length;
    }
    return all;
  },
});
