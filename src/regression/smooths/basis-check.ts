/** Whether a smooth's basis is large enough for the data. */
import type { Frame } from '../../formula/frame.js';
import { show } from '../../formula/syntax.js';
import { pointsAt } from '../../laplace/vecchia/points.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { chiSquaredTail } from '../../support/tails.js';
import { listOf } from '../../support/words.js';
import { cellsOf } from './cells.js';
import type { PlacedSmooth } from './placed.js';
import type { Scores } from './scores.js';
import type { Smooth } from './smooth.js';

/** With this share of its degrees of freedom in use, k does the smoothing and not the penalty. */
const NEARLY_ALL = 0.95;

/** The cells must be finer than the basis can follow. */
const CELLS = { forEachFunction: 4, fewestRows: 4 };

/** A pattern counts when chance would make it less often than this. */
const RARE = 1e-3;

/**
 * The p-value of the score test that would give each of many small cells a level of its own. A cell's variance is the greater
 * of the likelihood's and its rows' own, so that neither overdispersion nor rare events pass for a pattern.
 */
function patternTest(smooth: Smooth, frame: Frame, { slopes, weights }: Scores, edf: number): number {
  const rows = smooth.rowsIn(frame);
  const multiples = smooth.multiplier.at(frame);
  const count = Math.min(
    CELLS.forEachFunction * smooth.settings.k,
    Math.floor(rows.length / CELLS.fewestRows),
  );
  const df = count - Math.floor(edf);
  if (df < 1) return 1;
  let statistic = 0;
  for (const cell of cellsOf(pointsAt(smooth.basis.points, rows), count)) {
    let total = 0;
    let expected = 0;
    let observed = 0;
    for (const member of cell) {
      const row = rows[member];
      const score = slopes[row] * multiples[row];
      total += score;
      observed += score * score;
      expected += weights[row] * multiples[row] ** 2;
    }
    if (total !== 0) statistic += (total * total) / Math.max(expected, observed);
  }
  return chiSquaredTail(statistic, df);
}

export function notesOnBasis(
  { name, term, size }: PlacedSmooth,
  frame: Frame,
  scores: Scores,
  edf: number,
): Note[] {
  const { settings, basis } = term.smooth;
  const { k, inputs } = settings;
  // With a function for each distinct input, it can take any shape.
  if (k >= basis.distinct) return [];
  const isFull = edf > NEARLY_ALL * size;
  const hasPattern = patternTest(term.smooth, frame, scores, edf) < RARE;
  if (!isFull && !hasPattern) return [];
  const signs = [
    ...(isFull ? [`it uses ${edf.toFixed(1)} of its ${size} degrees of freedom`] : []),
    ...(hasPattern ? [`the residuals still have a pattern along ${listOf(inputs.map(show))}`] : []),
  ];
  const text =
    `k = ${k} may be too small for ${name}, as ${signs.join(', and ')}. Try k = ${Math.min(2 * k, basis.distinct)}, and see whether the curve changes.` +
    (hasPattern ? ' Errors that are correlated between near rows make such a pattern too.' : '');
  return [noteOf('basis-too-small', text)];
}
