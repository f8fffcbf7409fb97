/** What a regression adds to its optimum: plain words for a singular fit or separation, and a table to print. */
import type { Extremes } from '../fit/caveats.js';
import type { Optimum } from '../fit/optimum.js';
import { INTERCEPT } from '../formula/design.js';
import type { Model } from '../model/spec/types.js';
import { listOf } from '../support/words.js';
import { coefficients, formulaModelOf, type Coefficient } from './coefficients.js';
import type { FormulaModel } from './formula-model.js';
import { mayBeUnbounded } from './likelihood.js';
import { formatAccount, accountOf, type Account } from './account.js';

function singularities({ predictors }: FormulaModel, { atBounds }: Extremes): string[] {
  return [...predictors.values()].flatMap(({ terms }) =>
    terms.flatMap(({ text, hyper, effects }) => {
      if (!effects) return [];
      const atBound = (key?: string): string[] =>
        (key ? hyper[key].labels : [])?.filter((label) => atBounds.includes(label)) ?? [];
      const vanished = effects.names.filter((_, j) =>
        atBound(effects.sd).includes(hyper[effects.sd].labels?.[j] ?? ''),
      );
      if (vanished.length > 0)
        return `Singular fit: in ${text}, the sd of ${listOf(vanished)} is estimated as 0, so the groups differ in that no more than chance would make them. Simplify the term, or give it a prior.`;
      return atBound(effects.correlation).length > 0
        ? `Singular fit: the effects in ${text} are estimated as perfectly correlated, so the data cannot support them all. Simplify the term, as with ||, or give it a prior.`
        : [];
    }),
  );
}

function separations({ response, predictors }: FormulaModel, { runningOff }: Extremes): string[] {
  return [...predictors].flatMap(([part, { beta, fixed, hyper }]) => {
    const labels = hyper[beta ?? '']?.labels ?? [];
    const terms = new Set(fixed.terms.filter((_, j) => runningOff.has(labels[j])));
    if (terms.size > 1) terms.delete(INTERCEPT);
    if (!response.outcome.isDiscrete || part === 'dispersion' || terms.size === 0) return [];
    const cause =
      part === 'zero'
        ? 'some rows have no extra zeros, or nothing else'
        : 'some outcomes are predicted perfectly, as when a level has only zeros';
    return `Separation in ${listOf([...terms])}: ${cause}. Merge levels or drop the term, or give \`${beta}\` a prior.`;
  });
}

/** Less than this share of the unexplained sd is no noise at all. */
const NO_NOISE = 1e-3;

function vanishedNoise({ main }: FormulaModel, { hyper, status, standardErrors }: Optimum): string[] {
  const sigma = Number(hyper.sigma);
  if (!main.terms.some(({ sparse }) => sparse) || !(sigma < NO_NOISE * Number(main.unexplained))) return [];
  if (status === 'converged')
    return Number.isNaN(standardErrors.sigma)
      ? [
          `sigma is as good as 0, so the latent terms account for all the noise. The search stopped at ${sigma.toPrecision(2)}.`,
        ]
      : [];
  return mayBeUnbounded(main)
    ? [
        'With a random walk or a map that can fit every row, the likelihood has no maximum as sigma falls to 0. Fit by REML.',
      ]
    : [];
}

const accounts = new WeakMap<object, Account>();

/** Of an optimum that `optimize` has just given for a regression. */
export const accountFor = (optimum: object): Account | undefined => accounts.get(optimum);

/** Under REML the coefficients are latent values, and take some solves. If those fail, `warnings` hears why. */
async function integratedCoefficients(
  model: Model,
  optimum: Optimum,
  warnings: string[],
): Promise<Coefficient[]> {
  const hasErrors = optimum.covariance.names.length > 0 || optimum.parameters === 0;
  if (optimum.status !== 'converged' || !hasErrors) return [];
  return coefficients(model, optimum).catch((error: unknown) => {
    warnings.push(`The coefficients could not be worked out. ${(error as Error).message}`);
    return [];
  });
}

export async function explain(model: Model, plain: Optimum, extremes: Extremes): Promise<Optimum> {
  const formulas = formulaModelOf(model, 'optimize');
  const { main, predictors, rows } = formulas;
  const terms = [...predictors.values()].flatMap((predictor) => predictor.terms);
  const message = [
    ...rows.frame.notes,
    ...singularities(formulas, extremes),
    ...separations(formulas, extremes),
    ...vanishedNoise(formulas, plain),
    ...(plain.status === 'converged' ? terms.flatMap((term) => term.caveatsAt?.(plain.hyper) ?? []) : []),
    ...(plain.message ? [plain.message] : []),
  ];
  const estimates = main.reml ? await integratedCoefficients(model, plain, message) : undefined;
  // As in lme4 and glmmTMB, REML's AIC counts the coefficients.
  const integrated = main.reml ? main.fixed.names.length : 0;
  const optimum = {
    ...plain,
    ...{ parameters: plain.parameters + integrated, aic: plain.aic + 2 * integrated },
    ...(main.reml && { restrictedTo: main.fixed.digest() }),
    ...(message.length > 0 && { message: message.join(' ') }),
  };
  const account = accountOf(formulas, optimum, estimates, message);
  accounts.set(optimum, account);
  // They are not enumerable, so the optimum stays plain data to JSON and to structuredClone.
  const printing = { value: () => formatAccount(account) };
  return Object.defineProperties(optimum, {
    toString: printing,
    [Symbol.for('nodejs.util.inspect.custom')]: printing,
  });
}
