/** The slope and the curvature of each row's log likelihood in a linear predictor. */
import type { Tensor } from '@tensorflow/tfjs';
import { gradient } from '../../autodiff/tape.js';
import { inUserOrder } from '../../fit/delta-method.js';
import { withCompiled, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { Derived } from '../../model/prediction/derived.js';
import type { Theta } from '../../model/spec/field.js';
import { formulasOf, type FormulaModel, type Part } from '../formula-model.js';
import type { PredictorAt } from '../predictor.js';
import type { Named } from '../terms/term.js';

export interface Scores {
  readonly slopes: Float64Array;
  /** Minus the second derivative, or 0 where that is negative. */
  readonly weights: Float64Array;
}

function compileScores(parts: ModelParts, part: Part): Derived {
  const formulas = formulasOf(parts.spec) as FormulaModel;
  const { frame } = formulas.rows;
  const fitted = new Map([...formulas.predictors].map(([name, predictor]) => [name, predictor.at(frame)]));
  const own = fitted.get(part) as PredictorAt;
  function define(given: Theta, h: Named, d: Named): Record<keyof Scores, Tensor> {
    const theta = given as Named;
    function logLikelihood(eta: Tensor): Tensor {
      const predictors = new Map(fitted).set(part, { ...own, mean: () => eta });
      return formulas.termsFrom(predictors, theta, h, d).sum();
    }
    const slopes = (eta: Tensor): Tensor => gradient(logLikelihood, eta);
    const eta = own.mean(theta, h);
    return {
      slopes: slopes(eta),
      weights: gradient((x) => slopes(x).sum(), eta)
        .neg()
        .maximum(0),
    };
  }
  return new Derived(parts, define, parts.data);
}

export function scoresAt(parts: ModelParts, mode: Result, part: Part): Promise<Scores> {
  return withCompiled(
    parts,
    `scores of ${part}`,
    (owner) => compileScores(owner, part),
    async (derived) => {
      const [[slopes, weights]] = await derived.valuesAt([inUserOrder(parts, mode)], mode.varying);
      return { slopes, weights };
    },
  );
}
