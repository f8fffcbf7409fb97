/** Where a default may not be what was meant: what was chosen, and what else is likely. */
import { showName } from '../formula/syntax.js';
import { notesOnNormal } from '../library/default-likelihood.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import { categoryCodesIn, CODES } from './category-codes.js';
import type { FormulaModel } from './formula-model.js';

function onSlopes({ predictors, rows }: FormulaModel): Note[] {
  const variables = new Set(
    [...predictors.values()].flatMap(({ fixed, added }) =>
      fixed.terms.filter((term) => !added.includes(term)).flatMap((term) => term.split(':')),
    ),
  );
  return rows.frame.columnsRead().flatMap(({ name, asLabels, value }) => {
    if (asLabels || value.kind !== 'numbers' || !variables.has(showName(name))) return [];
    const codes = categoryCodesIn(value.values);
    if (!codes) return [];
    const text =
      `${name} has only the values ${listOf(codes.map(String), CODES.most)}, and was given one slope. ` +
      `If they are codes for categories, write factor(${showName(name)}).`;
    return noteOf('codes-as-slope', text);
  });
}

function onWeights({ response, weightsLabel }: FormulaModel): Note[] {
  const isWeighted = response.data.weights?.some((weight) => weight !== 1);
  if (!isWeighted || !response.outcome.hasNoise) return [];
  const text =
    'A weight counts its row that many times, as in glmmTMB. For weights that are precisions, as in lm and lme4, ' +
    `use the dispersion formula ~ offset(-log(${weightsLabel}) / 2) in their place.`;
  return [noteOf('weights-count-rows', text)];
}

function onDispersion({ hasEmptyDispersion, isNoiseless, response }: FormulaModel): Note[] {
  if (!hasEmptyDispersion) return [];
  const empty = 'The dispersion formula is empty';
  return isNoiseless
    ? [
        noteOf(
          'noiseless',
          `${empty}, so there is no noise beyond the latent terms. A tiny fixed sigma stands for 0.`,
        ),
      ]
    : [
        noteOf(
          'dispersion-held',
          `${empty}, so the likelihood's ${response.outcome.dispersion} is held at 1.`,
        ),
      ];
}

export function notesOnDefaults(model: FormulaModel, hasDefaultLikelihood: boolean): Note[] {
  const { outcomeLabel, response, isSurvival } = model;
  return [
    ...(hasDefaultLikelihood ? notesOnNormal(outcomeLabel, response.data.y, isSurvival) : []),
    ...(response.outcome.notesOn?.(response.data.y, outcomeLabel) ?? []),
    ...onDispersion(model),
    ...onSlopes(model),
    ...onWeights(model),
  ];
}
