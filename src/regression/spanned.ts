/** Finds a group term's effects that the fixed effects can fit exactly, as in `factor(g) + (1 | g)`. */
import { trace } from '../autodiff/tape.js';
import type { Frame } from '../formula/frame.js';
import { valuesOf } from '../graph/evaluate.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { normals, randomStream } from '../support/random.js';
import { sum } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { fromValues } from '../trace/primitives.js';
import { nodeOf } from '../trace/traced.js';
import type { FormulaModel } from './formula-model.js';
import type { Predictor } from './predictor.js';
import type { LatentTerm } from './terms/term.js';

/** Least squares leaves less than this share of a vector that lies in the columns' span. */
const ROUNDING = 1e-7;

const lengthOf = (x: Float64Array): number => Math.sqrt(sum(x.map((value) => value * value)));

/** The places of those effects. If Zu lies in the span of X for a random u, then so does all of Z. */
export function spannedEffects({ fixed }: Predictor, term: LatentTerm, frame: Frame): number[] {
  const { effects, grouping } = term;
  const groups = grouping?.levels.keys.length ?? 0;
  if (!effects || groups > fixed.names.length + 1) return [];
  const width = effects.names.length;
  const random = normals(randomStream(1), groups * width);
  const atRows = term.at(frame);
  return [...effects.names.keys()].filter((effect) => {
    const u = random.map((value, i) => (i % width === effect ? value : 0));
    const Zu = trace(() =>
      valuesOf(nodeOf(atRows.mean(fromValues(u, width > 1 ? [groups, width] : [groups]), {}))),
    );
    return lengthOf(fixed.leastSquares(Zu).residuals) <= ROUNDING * lengthOf(Zu);
  });
}

export function notesOnSpannedGroups({ predictors, rows }: FormulaModel): Note[] {
  return [...predictors.values()].flatMap((predictor) =>
    predictor.terms.flatMap((term) => {
      const names = spannedEffects(predictor, term, rows.frame).map(
        (effect) => term.effects?.names[effect] ?? '',
      );
      if (names.length === 0) return [];
      const text =
        `In ${term.text}, the sd of ${listOf(names)} is not determined by the data, as the fixed effects already give each ` +
        `${term.grouping?.name} a value of its own. Drop it from the fixed effects or from the group term.`;
      return noteOf('group-not-determined', text);
    }),
  );
}
