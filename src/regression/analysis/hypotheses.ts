/** For each term of a formula, the combinations of coefficients that are 0 if the term has no effect. */
import { orthogonalised, residualOf, type Row } from '../../algorithms/rows.js';
import type { DesignTerm } from '../../formula/design.js';
import { show } from '../../formula/syntax.js';
import { range } from '../../support/arrays.js';
import { once } from '../../support/once.js';
import type { FormulaModel } from '../formula-model.js';
import { sumOfRows, unitRows, type Sampling } from './sampling.js';

export interface Hypothesis {
  readonly term: string;
  /** Empty if all its columns were dropped. */
  readonly combinations: readonly Float64Array[];
  /** The numbers that it interacts with, and at whose zero it is tested. */
  readonly atZero: readonly string[];
}

/** The variables that `outer` has besides all those of `inner`. None if it lacks one. */
function surplus(outer: DesignTerm, inner: DesignTerm): DesignTerm['variables'] {
  const own = inner.variables.map(({ expression }) => show(expression));
  const others = outer.variables.filter(({ expression }) => !own.includes(show(expression)));
  return others.length + own.length === outer.variables.length ? others : [];
}

/** By its rows. A categorical outcome repeats the coefficients for each category, and a term is tested in all at once. */
function blockDiagonal(block: readonly Float64Array[], copies: number): Float64Array[] {
  return range(copies).flatMap((copy) =>
    block.map((row) => {
      const whole = new Float64Array(copies * row.length);
      whole.set(row, copy * row.length);
      return whole;
    }),
  );
}

/**
 * Each hypothesis is what is left of a term's coefficients after those of the terms that contain it, in some metric.
 *
 * - Type 3 is SAS's: the plain metric of a model that has a column for every level, so that levels count equally.
 * - Type 2 by F is lmerTest's: the metric of least squares.
 * - Type 2 by χ² is car's: the metric of the estimates. There a term is also contained in its product with a number.
 */
export function hypothesesOf(
  { main: { fixed }, mains, rows }: FormulaModel,
  type: 2 | 3,
  sampling: Sampling,
): Hypothesis[] {
  const structure = fixed.parametricTerms;
  const units = unitRows(mains.length * fixed.names.length);
  const labels = mains.flatMap(() => fixed.terms);
  const followsCar = type === 2 && !sampling.logRates;
  const leastSquares = once(() => blockDiagonal(fixed.leastSquaresRoot(), mains.length));
  const expansions = new Map(
    structure.map((term) => [
      term,
      once(() => term.indicatorsAt(rows.frame).map((column) => fixed.leastSquares(column).coefficients)),
    ]),
  );

  function hypothesisOf(term: DesignTerm): Hypothesis {
    const outer = structure.filter((other) => surplus(other, term).length > 0);
    const containing = outer.filter(
      (other) => followsCar || surplus(other, term).every(({ isFactor }) => isFactor),
    );
    const levels = once(() => {
      const columns = [term, ...containing].flatMap((each) => expansions.get(each)?.() ?? []);
      const block = fixed.names.map((_, j) => Float64Array.from(columns, (column) => column[j]));
      return blockDiagonal(block, mains.length);
    });
    function imageOf(j: number): Float64Array {
      if (type === 2) return (followsCar ? sampling.root : leastSquares())[j];
      return containing.length > 0 ? levels()[j] : units[j];
    }
    const rowsOf = (terms: readonly DesignTerm[]): Row[] =>
      labels.flatMap((label, j) =>
        terms.some((each) => each.label === label) ? { image: imageOf(j), source: units[j] } : [],
      );
    const later = orthogonalised(rowsOf(containing));
    const own = rowsOf([term]).map((row) => residualOf(row, later));
    // F's degrees of freedom depend a little on the basis, and lmerTest's is then sequential.
    const isSequential = !followsCar && ((type === 2 && containing.length > 0) || structure.length === 1);
    const sequential = (): Row[] =>
      orthogonalised(
        own.map(({ source }) => ({ image: sumOfRows(leastSquares(), source), source })).reverse(),
      );
    const numbers = outer
      .filter((other) => !containing.includes(other))
      .flatMap((other) => surplus(other, term).filter(({ isFactor }) => !isFactor));
    return {
      term: term.label,
      combinations: (isSequential ? sequential() : own).map(({ source }) => source),
      atZero: [...new Set(numbers.map(({ expression }) => show(expression)))],
    };
  }
  return structure.map(hypothesisOf);
}
