/** What a regression adds to its optimum: plain words for a singular fit or separation, and a table to print. */
import type { Extremes } from '../fit/caveats.js';
import type { Optimum } from '../fit/optimum.js';
import type { Model } from '../model/spec/types.js';
import { listOf } from '../support/words.js';
import { coefficients, formulaModelOf, type Coefficient } from './coefficients.js';
import type { FormulaModel } from './formula-model.js';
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

function separations({ response, main, hyper }: FormulaModel, { runningOff }: Extremes): string[] {
  const labels = main.beta && !main.reml ? (hyper[main.beta].labels ?? []) : [];
  const terms = new Set(main.fixed.terms.filter((_, j) => runningOff.has(labels[j])));
  if (!response.outcome.isDiscrete || terms.size === 0) return [];
  if (terms.size > 1) terms.delete('(Intercept)');
  return [
    `Separation: ${listOf([...terms])} can predict some outcomes perfectly, as when a level has only zeros. Merge or drop ` +
      'levels, or give `beta` a prior.',
  ];
}

const accounts = new WeakMap<object, Account>();

/** Of an optimum that `optimize` has just given for a regression. */
export const accountFor = (optimum: object): Account | undefined => accounts.get(optimum);

/** Under REML the coefficients are latent values, and take some solves. */
async function integratedCoefficients(model: Model, optimum: Optimum): Promise<Coefficient[]> {
  const hasErrors = optimum.covariance.names.length > 0 || optimum.parameters === 0;
  return optimum.status === 'converged' && hasErrors ? coefficients(model, optimum) : [];
}

export async function explain(model: Model, plain: Optimum, extremes: Extremes): Promise<Optimum> {
  const formulas = formulaModelOf(model, 'optimize');
  const { main, predictors, rows } = formulas;
  const terms = [...predictors.values()].flatMap((predictor) => predictor.terms);
  const message = [
    ...rows.frame.notes,
    ...singularities(formulas, extremes),
    ...separations(formulas, extremes),
    ...(plain.status === 'converged' ? terms.flatMap((term) => term.caveatsAt?.(plain.hyper) ?? []) : []),
    ...(plain.message ? [plain.message] : []),
  ];
  // As in lme4 and glmmTMB, REML's AIC counts the coefficients.
  const integrated = main.reml ? main.fixed.names.length : 0;
  const optimum = {
    ...plain,
    ...{ parameters: plain.parameters + integrated, aic: plain.aic + 2 * integrated },
    ...(main.reml && { restrictedTo: main.fixed.digest() }),
    ...(message.length > 0 && { message: message.join(' ') }),
  };
  const account = accountOf(
    formulas,
    optimum,
    main.reml ? await integratedCoefficients(model, plain) : undefined,
    message,
  );
  accounts.set(optimum, account);
  // They are not enumerable, so the optimum stays plain data to JSON and to structuredClone.
  const printing = { value: () => formatAccount(account) };
  return Object.defineProperties(optimum, {
    toString: printing,
    [Symbol.for('nodejs.util.inspect.custom')]: printing,
  });
}
