/** A model with no noise beyond its latent terms, and one whose noise has vanished. */
import type { Optimum } from '../fit/optimum.js';
import type { Model } from '../model/spec/types.js';
import { noteOf, type Note } from '../support/notes/note.js';
import type { FormulaModel } from './formula-model.js';
import { mayBeUnbounded } from './likelihood.js';

/** Less than this share of the unexplained sd is no noise at all. */
const NO_NOISE = 1e-3;

/** The slope in log sigma is near 0 if a tiny sigma's value does not matter. One row that repeats exactly makes it −1. */
const SLOPE = { level: 0.1, endless: -0.5 };

async function slopeInNoise(model: Model, { hyper }: Optimum): Promise<number> {
  const { gradient } = await model.marginal(hyper);
  return Number(gradient.sigma) * Number(hyper.sigma);
}

async function vanishedNoise(model: Model, { main }: FormulaModel, optimum: Optimum): Promise<Note[]> {
  const { hyper, status, standardErrors } = optimum;
  const sigma = Number(hyper.sigma);
  if (!main.terms.some(({ sparse }) => sparse) || !(sigma < NO_NOISE * Number(main.unexplained))) return [];
  if (status !== 'converged') {
    const text =
      'With a random walk or a map that can fit every row, the likelihood has no maximum as sigma falls to 0.';
    return mayBeUnbounded(main) ? [noteOf('unbounded-likelihood', text)] : [];
  }
  if (!Number.isNaN(standardErrors.sigma)) return [];
  const stop = `The search stopped at ${sigma.toPrecision(2)}.`;
  if ((await slopeInNoise(model, optimum)) > SLOPE.endless)
    return [
      noteOf(
        'noise-vanished',
        `sigma is as good as 0, so the latent terms account for all the noise. ${stop}`,
      ),
    ];
  const text =
    'Do not trust this fit: the likelihood rises without end as sigma falls to 0. The latent terms can fit every row, as when ' +
    `rows repeat exactly or a weight counts one more than once. ${stop}`;
  return [noteOf('unbounded-likelihood', text, [{ option: 'prior', of: 'sigma' }])];
}

async function neededNoise(model: Model, { main }: FormulaModel, optimum: Optimum): Promise<Note[]> {
  if (Math.abs(await slopeInNoise(model, optimum)) < SLOPE.level) return [];
  const text =
    'The fit depends on the tiny sigma that stands for no noise, so do not trust it. The latent terms must be free to fit each ' +
    'row exactly, which they are not if two rows share a group and a time. Leave the dispersion formula out.';
  return [noteOf('noise-needed', text, mayBeUnbounded(main) ? [{ option: 'reml', value: true }] : [])];
}

export const notesOnNoise = (model: Model, formulas: FormulaModel, optimum: Optimum): Promise<Note[]> =>
  (formulas.isNoiseless ? neededNoise : vanishedNoise)(model, formulas, optimum);
