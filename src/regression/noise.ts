/** A model with no noise beyond its latent terms, and one whose noise has vanished. */
import type { Optimum } from '../fit/optimum.js';
import type { HyperValues, HyperSpec, Model } from '../model/spec/types.js';
import { noteOf, type Note } from '../support/notes/note.js';
import type { FormulaModel } from './formula-model.js';
import { mayBeUnbounded } from './likelihood.js';

/** Less than this share of the unexplained sd is no noise at all. */
const NO_NOISE = 1e-3;

function vanishedNoise({ main }: FormulaModel, { hyper, status, standardErrors }: Optimum): Note[] {
  const sigma = Number(hyper.sigma);
  if (!main.terms.some(({ sparse }) => sparse) || !(sigma < NO_NOISE * Number(main.unexplained))) return [];
  if (status === 'converged') {
    const text = `sigma is as good as 0, so the latent terms account for all the noise. The search stopped at ${sigma.toPrecision(2)}.`;
    return Number.isNaN(standardErrors.sigma) ? [noteOf('noise-vanished', text)] : [];
  }
  const text =
    'With a random walk or a map that can fit every row, the likelihood has no maximum as sigma falls to 0.';
  return mayBeUnbounded(main) ? [noteOf('unbounded-likelihood', text)] : [];
}

/** The slope of the log marginal in log sigma, which is near 0 if the value that stands for no noise does not matter. */
const MOST_SLOPE = 0.1;

async function neededNoise(
  model: Model,
  { main }: FormulaModel,
  hyper: HyperValues<HyperSpec>,
): Promise<Note[]> {
  const { gradient } = await model.marginal(hyper);
  if (Math.abs(Number(gradient.sigma) * Number(hyper.sigma)) < MOST_SLOPE) return [];
  const text =
    'The fit depends on the tiny sigma that stands for no noise, so do not trust it. The latent terms must be free to fit each ' +
    'row exactly, which they are not if two rows share a group and a time. Leave the dispersion formula out.';
  return [noteOf('noise-needed', text, mayBeUnbounded(main) ? [{ option: 'reml', value: true }] : [])];
}

export async function notesOnNoise(model: Model, formulas: FormulaModel, optimum: Optimum): Promise<Note[]> {
  return formulas.isNoiseless
    ? neededNoise(model, formulas, optimum.hyper)
    : vanishedNoise(formulas, optimum);
}
