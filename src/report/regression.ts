/** The figures that suit a formula, and the residuals that a Gaussian process shares with it. */
import type { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import type { Cell } from '../formula/columns.js';
import { showName } from '../formula/syntax.js';
import { asFactor, isFactor, type Vector } from '../formula/values.js';
import type { Latent, Model } from '../model/spec/types.js';
import type { FormulaModel } from '../regression/formula-model.js';
import { predict } from '../regression/prediction/predict.js';
import { someResiduals } from '../regression/prediction/residuals.js';
import { oneSided } from '../regression/rows.js';
import type { LatentTerm } from '../regression/terms/term.js';
import { columnsIn } from '../formula/columns.js';
import { bandOf } from '../support/normal.js';
import { thinned } from '../support/statistics.js';
import { effectFigures, gridOver, medianOf, type Input } from './effects.js';
import { groupFigure, seriesFigure } from './groups.js';
import { cellOf, residualPlots, type Figure } from './plots.js';

/** Enough for a picture. */
export const PLOTTED = { hyperDraws: 200, rows: 2000, steps: 400, levels: 40 };

export async function residualFigure(model: Model, subject: Optimum | Fit): Promise<Figure> {
  const { fitted, quantile } = await someResiduals(model, subject, { draws: 200 }, PLOTTED);
  return {
    title: 'Residuals',
    caption:
      'Where each outcome falls among simulations of it, given the other rows. If the model is right, the points fill the ' +
      'first plot evenly from bottom to top, and follow the line in the second.',
    plots: residualPlots(fitted, quantile),
  };
}

function inputOf({ rows: { frame }, predictors }: FormulaModel, name: string, asLevels: boolean): Input {
  const expression = oneSided(name, `~ ${showName(name)}`);
  const value = frame.variable(expression, asLevels);
  if (!asLevels && !isFactor(value) && value.kind !== 'logical') {
    const [{ values, kind }, terms] = [
      value as Vector,
      [...predictors.values()].flatMap((each) => each.terms),
    ];
    const steps = terms.find(({ time, grouping }) => time?.name === showName(name) && !grouping)?.time?.steps;
    const isDate = kind === 'dates';
    return {
      name,
      values,
      isDate,
      steps: steps && thinned(steps, PLOTTED.steps),
      typical: cellOf(medianOf(values), isDate),
    };
  }
  const { labels, codes } = asFactor(value, expression);
  const [cells, counts] = [frame.columns.read(name, asLevels) as ArrayLike<Cell>, labels.map(() => 0)];
  const firsts = new Map<number, Cell>();
  codes.forEach((code, row) => counts[code]++ === 0 && firsts.set(code, cells[row]));
  const commonest = counts.reduce((best, count, code) => (count > counts[best] ? code : best), 0);
  const levels = labels.slice(0, PLOTTED.levels).map((label, code) => ({ label, cell: firsts.get(code) }));
  return { name, values: codes, levels, typical: firsts.get(commonest) };
}

/** A column is a quantity if the model can be worked out between its values, and is otherwise shown by level. */
function inputsOf(formulas: FormulaModel, varied: readonly string[]): Input[] {
  const held = formulas.inputs.map((name) => {
    try {
      return inputOf(formulas, name, false);
    } catch {
      return inputOf(formulas, name, true);
    }
  });
  const typical = Object.fromEntries(held.map((input) => [input.name, input.typical]));
  return held.map((input) => {
    if (input.levels || input.steps || !varied.includes(input.name)) return input;
    try {
      const grid = gridOver(input.values).map((x) => cellOf(x, input.isDate));
      const frame = formulas.frameOf(columnsIn('at', { ...typical, [input.name]: grid }));
      for (const predictor of formulas.predictors.values()) predictor.at(frame, true);
      return input;
    } catch {
      return inputOf(formulas, input.name, true);
    }
  });
}

/** Of a term whose values have labels, which is any but a `gp`. */
export function termFigure(term: LatentTerm, summary: { mean: unknown; sd: unknown }): Figure {
  const { text, grouping, effects, time } = term;
  const [mean, sd] = [summary.mean, summary.sd].map((values) => (values as number[][]).flat());
  const labels = grouping?.levels.labels ?? term.labels();
  return time
    ? seriesFigure(text, labels, time, mean)
    : groupFigure(grouping?.name ?? text, labels, effects?.names ?? ['effect'], bandOf(mean, sd));
}

function termFigures({ predictors }: FormulaModel, { fields = {} }: Latent): Figure[] {
  return [...predictors].flatMap(([part, { terms }]) =>
    terms.flatMap((term) => {
      if (term.inputs) return [];
      const figure = termFigure(term, fields[term.key]);
      return part === 'mean' ? figure : { ...figure, title: `${figure.title}, in the ${part} formula` };
    }),
  );
}

export async function regressionFigures(
  model: Model,
  subject: Optimum | Fit,
  formulas: FormulaModel,
  latent: Latent,
): Promise<Figure[]> {
  const { predictors, response, main } = formulas;
  const varied = formulas.inputs.filter((name) =>
    [main, predictors.get('zero')].some((each) => each?.inputs.includes(name)),
  );
  const inputs = inputsOf(formulas, varied);
  const isSmooth = (name: string): boolean =>
    inputs.some((input) => input.name === name && !input.levels && !input.steps);
  const surfaces = main.terms.flatMap(({ inputs: names }) =>
    names?.length === 2 && names.every(isSmooth) ? [names] : [],
  );
  const { y, trials } = response.data;
  const effects = await effectFigures({
    inputs,
    views: [...surfaces, ...varied.filter((name) => !surfaces.flat().includes(name)).map((name) => [name])],
    label: formulas.outcomeLabel,
    observed: main.hasOffset
      ? undefined
      : y.map((value, row) => response.outcome.categories?.values[value] ?? value / (trials?.[row] ?? 1)),
    predict: (at) => predict(model, subject, { at, population: true, hyperDraws: PLOTTED.hyperDraws }),
  });
  return [...effects, ...termFigures(formulas, latent), await residualFigure(model, subject)];
}
