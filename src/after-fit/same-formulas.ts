/** The formulas of a hand-written model, and whether those of a model of other data mean the same. */
import { trace } from '../autodiff/tape.js';
import { Frame } from '../formula/frame.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { traceModel } from '../model/spec/traced-model.js';
import { formulasUsedBy, formulaWith, type UsedFormula } from '../regression/carried.js';

export const formulasIn = ({ spec, data, hyper }: ModelParts): UsedFormula[] =>
  formulasUsedBy(() => trace(() => void traceModel(spec, data, hyper)));

const ADVICE =
  'Give carryOver a function that makes the new spec. If the formula has a series, a process or a map, write the ' +
  'numbers into it instead, as in log(weight / 70).';

/** Two factors may have the same coefficients and other first levels, for example. */
function hasSameColumns(fitted: UsedFormula, { predictor, frame }: UsedFormula): boolean {
  const asFitted = new Frame(frame.columns, frame.rows, fitted.fittedFrame);
  const expected = fitted.predictor.fixed.design.columnsAt(asFitted);
  const found = predictor.fixed.design.columnsAt(frame);
  return found.every((column, j) => column.every((value, row) => value === expected[j]?.[row]));
}

function checkSteps(fitted: UsedFormula, { predictor }: UsedFormula): void {
  predictor.terms.forEach(({ text, description }, i) => {
    const step = description.series?.step;
    const before = fitted.predictor.terms[i]?.description.series?.step;
    if (step?.size === before?.size && step?.unit === before?.unit) return;
    throw new TypeError(
      `${text} has another step on the new rows than it had in the fit. Give it the fit's step.`,
    );
  });
}

/** Throws, with the difference. A formula that was carried over means the same by its making. */
export function checkFormulas(first: ModelParts, second: ModelParts): void {
  const afresh = formulasIn(second).filter(({ frame, fittedFrame }) => frame === fittedFrame);
  const all = afresh.length > 0 ? formulasIn(first) : [];
  for (const formula of afresh) {
    if (formula.frame.hasSummaries)
      throw new TypeError(
        `${formula.text} takes its centre or scale from the rows that it is given, so the estimates would mean ` +
          `something else on new ones. ${ADVICE}`,
      );
    if (!all.some(({ text }) => text === formula.text))
      throw new TypeError(
        `The new model has the formula ${formula.text}, which the one that was fitted does not.`,
      );
    const fitted = formulaWith(formula.text, all);
    if (!fitted) continue;
    checkSteps(fitted, formula);
    if (!hasSameColumns(fitted, formula))
      throw new TypeError(`${formula.text} codes the new rows otherwise than the fit would. ${ADVICE}`);
  }
}
