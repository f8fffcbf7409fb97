/** A `gp` term by Vecchia's approximation, with a latent value at each distinct input. */
import type { Tensor } from '@tensorflow/tfjs';
import { range } from '../../../kernels/sparse/indices.js';
import type { Conditioning } from '../../laplace/vecchia/conditioning.js';
import type { Points } from '../../laplace/vecchia/points.js';
import { vecchiaDistribution } from '../../library/fields/vecchia.js';
import { defineField } from '../../model/spec/field.js';
import { withCommas } from '../../model/spec/limits.js';
import { once } from '../../support/once.js';
import { fill, reshape, slice } from '../../trace/primitives.js';
import { take } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import type { Process, ProcessValues } from './process-values.js';
import type { Effect, Named } from './term.js';

/**
 * Under a smooth kernel, near points all but fix each other, and each then loses ε over its share of white noise. So that
 * share of the variance grows with their number.
 */
const JITTER_PER_SITE = 5e-11;

interface Choices {
  readonly isSmooth: boolean;
  /** Whether the latent values are to be approximated, even if the outcome could be. */
  readonly isLatent: boolean;
  /** For a process in each group: whether the neighbours are enough to hold any of them. */
  readonly hasWholeGroups: boolean;
}

export function onNeighbours(process: Process, conditioning: Conditioning, choices: Choices): ProcessValues {
  const { sites, asked, isExact } = conditioning;
  const { count } = sites.points;
  const jitter = choices.isSmooth ? JITTER_PER_SITE * count : 0;
  const kernelAt = (h: Named) => (points: Tensor) => process.between(points, points, h);
  const eachSite = range(count);

  /** A new point takes the process's conditional mean and variance, given the sites that predict it. */
  function at(rows: Points): Effect {
    if (rows === process.rows) return { mean: (theta) => take(theta, sites.ofRow) };
    const { numbers, fresh } = conditioning.placed(rows);
    if (fresh.count === 0) return { mean: (theta) => take(theta, numbers) };
    const conditionals = once(() => conditioning.predicting(fresh));
    function partsOf(weights?: Tensor) {
      const c = reshape(weights as Tensor, [fresh.count, conditionals().pairs.sets.starts[1]]);
      return { c, own: slice(c, 1, Number(c.shape[1]) - 1, 1).flatten() };
    }
    return {
      weights: (h) => conditionals().rows(conditionals().pairwise(kernelAt(h), jitter)),
      mean(theta, _, weights) {
        const { c, own } = partsOf(weights);
        const padded = concat([theta, fill(0, [fresh.count])], 0);
        const around = reshape(take(padded, conditionals().pairs.sets.members), c.shape);
        return take(concat([theta, c.mul(around).sum(1).div(own).neg()], 0), numbers);
      },
      variance: (_, weights) => take(concat([fill(0, [count]), partsOf(weights).own.pow(-2)], 0), numbers),
    };
  }

  const field = (h: Named) =>
    defineField('vecchia', (_data, _fitted, refine) => {
      const { text } = process;
      const isOfOutcome = !choices.isLatent;
      return vecchiaDistribution(
        { conditioning: refine(conditioning), kernel: kernelAt(h), jitter, text, isOfOutcome },
        eachSite,
      );
    });

  return {
    points: sites.points,
    description: { approximation: 'vecchia', neighbours: asked },
    words:
      isExact || choices.hasWholeGroups
        ? `is exact at its ${withCommas(count)} distinct inputs, as each has all the others${isExact ? '' : ' of its group'} for neighbours`
        : `is approximated with ${asked} neighbours for each of its ${withCommas(count)} distinct inputs`,
    field,
    at,
  };
}
