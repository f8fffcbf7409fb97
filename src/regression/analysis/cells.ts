/** The cells that marginal means are of, each as an average of the linear predictor over the rest of the grid. */
import type { Tensor } from '@tensorflow/tfjs';
import { moved, scaled } from '../../algorithms/vectors.js';
import { columnsIn, type Cell } from '../../formula/columns.js';
import type { Frame } from '../../formula/frame.js';
import { namesIn } from '../../formula/syntax.js';
import { MS_PER_DAY, dateOf } from '../../formula/values.js';
import { withCommas } from '../../model/spec/limits.js';
import { range } from '../../support/arrays.js';
import { listOf } from '../../support/words.js';
import { fill, reshape } from '../../trace/primitives.js';
import type { FormulaModel } from '../formula-model.js';
import { isRandomByGroup, type LatentTerm, type Named } from '../terms/term.js';
import { levelsAt, sizeOfGrid, type Axis } from './grid.js';

/** The columns along which a latent term is a curve of the population. Undefined if it is not one. */
export const axesOfTerm = (term: LatentTerm): readonly string[] | undefined =>
  isRandomByGroup(term) ? undefined : (term.inputs ?? term.time?.columns);

export const columnsOfTerm = (term: LatentTerm): string[] => [
  ...(axesOfTerm(term) ?? []),
  ...(term.by ? namesIn(term.by) : []),
  ...(term.grouping?.parts.flatMap(namesIn) ?? []),
];

/** In the rows of a grid times the columns of the design. */
const MOST_NUMBERS = 2 ** 25;

export interface Grid {
  readonly formulas: FormulaModel;
  /** Those whose combinations are the cells, and the others. */
  readonly kept: readonly Axis[];
  readonly averaged: readonly Axis[];
  /** The latent terms that count. */
  readonly terms: readonly LatentTerm[];
  /** For slopes in place of means: the quantity that they are along. */
  readonly along?: Axis;
}

export interface Cells {
  readonly count: number;
  /** For each, the average of every column of the design, and of the offset. */
  readonly rows: readonly Float64Array[];
  readonly offsets: Float64Array;
  /** The latent terms' part of each, and the most variance that θ leaves in them. Must be called within a trace. */
  latent(theta: Named, h: Named): { means: Tensor; open: Tensor };
}

const shifted = (cell: Cell, by: number): Cell =>
  cell instanceof Date ? dateOf(cell.getTime() / MS_PER_DAY + by) : Number(cell) + by;

/** The cells, again for each combination of the other axes that some columns have. The rest stay at their first level. */
function frameOver(
  { formulas, kept, averaged, along }: Grid,
  names: readonly string[],
  shift: number,
): Frame {
  const varied = [...kept, ...averaged.filter(({ name }) => names.includes(name))];
  const size = sizeOfGrid(varied);
  const most = Math.floor(MOST_NUMBERS / Math.max(1, formulas.main.fixed.design.names.length));
  if (size > most)
    throw new RangeError(
      `The levels of ${listOf(varied.map(({ name }) => name))} have ${withCommas(size)} combinations, and the limit for this model is ${withCommas(most)}.`,
    );
  const rows = range(size).map((place) => levelsAt(varied, place));
  const columns = [...kept, ...averaged].map((axis) => {
    const cells = rows.map((levels) => (levels[varied.indexOf(axis)] ?? axis.levels[0]).cell);
    return [axis.name, axis === along ? cells.map((cell) => shifted(cell, shift)) : cells] as const;
  });
  const given = columnsIn('The means', columns.length > 0 ? Object.fromEntries(columns) : { row: [1] });
  return formulas.frameOf({ ...given, where: () => 'Where the means are taken' });
}

const averageOf = (values: Float64Array, count: number): Float64Array => {
  const totals = new Float64Array(count);
  values.forEach((value, row) => (totals[row % count] += value));
  return scaled(totals, count / values.length);
};

function cellsAt(grid: Grid, shift: number): Cells {
  const { main } = grid.formulas;
  const { design } = main.fixed;
  const count = sizeOfGrid(grid.kept);
  const rows = range(count).map(() => new Float64Array(design.names.length).fill(1));
  for (const { label, variables } of design.structure) {
    const columns = design.columnsAt(
      frameOver(
        grid,
        variables.flatMap(({ expression }) => namesIn(expression)),
        shift,
      ),
    );
    design.terms.forEach(
      (term, j) => term === label && averageOf(columns[j], count).forEach((x, cell) => (rows[cell][j] = x)),
    );
  }
  const effects = grid.terms.map((term) => ({
    key: term.key,
    ...term.at(frameOver(grid, columnsOfTerm(term), shift)),
  }));
  return {
    count,
    rows,
    offsets: averageOf(main.offsetAt(frameOver(grid, main.offsetInputs, shift)), count),
    latent(theta, h) {
      let means: Tensor = fill(0, [count]);
      let open: Tensor = fill(0, []);
      for (const effect of effects) {
        const weights = effect.weights?.(h);
        const values = effect.mean(theta[effect.key], h, weights);
        means = means.add(reshape(values, [values.size / count, count]).mean(0));
        open = open.add(effect.variance?.(h, weights).max() ?? 0);
      }
      return { means, open };
    },
  };
}

/** Of the central difference that gives a slope, as a share of the quantity's range. */
const STEP = 1e-4;

export function cellsOf(grid: Grid): Cells {
  if (!grid.along?.range) return cellsAt(grid, 0);
  const [least, greatest] = grid.along.range;
  const step = STEP * (greatest - least);
  const above = cellsAt(grid, step / 2);
  const below = cellsAt(grid, -step / 2);
  const slopeOf = (a: Float64Array, b: Float64Array): Float64Array => scaled(moved(a, -1, b), 1 / step);
  return {
    count: above.count,
    rows: above.rows.map((row, cell) => slopeOf(row, below.rows[cell])),
    offsets: slopeOf(above.offsets, below.offsets),
    latent(theta, h) {
      const { means, open } = above.latent(theta, h);
      return { means: means.sub(below.latent(theta, h).means).div(step), open };
    },
  };
}
