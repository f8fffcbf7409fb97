/** A regression's smooths, each with its place in the model. */
import type { Spec } from '../../model/spec/types.js';
import { formulasOf, type Part } from '../formula-model.js';
import type { Predictor } from '../predictor.js';
import { isSmooth, type SmoothTerm } from './smooth.js';

export interface PlacedSmooth {
  /** With the name of its formula, unless that is the mean's. */
  readonly name: string;
  readonly term: SmoothTerm;
  readonly part: Part;
  readonly predictor: Predictor;
  /** The places of its unpenalised coefficients among the fixed effects. */
  readonly slopes: Int32Array;
  /** The number of all its coefficients. */
  readonly size: number;
}

export function placedSmoothsOf(spec: Spec): PlacedSmooth[] {
  return [...(formulasOf(spec)?.predictors ?? [])].flatMap(([part, predictor]) =>
    predictor.terms.filter(isSmooth).map((term) => {
      const slopes = Int32Array.from(
        predictor.fixed.terms.flatMap((label, j) => (label === term.text ? j : [])),
      );
      const name = part === 'mean' ? term.text : `${part}:${term.text}`;
      return { name, term, part, predictor, slopes, size: slopes.length + term.smooth.basis.size };
    }),
  );
}
