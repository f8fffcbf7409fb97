/** The figures that suit a formula, and the residuals that a Gaussian process shares with it. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import type { Cell } from '../formula/columns.js';
import { showName } from '../formula/syntax.js';
import { asFactor, interactionOf, isFactor, type Vector } from '../formula/values.js';
import type { Latent, Model } from '../model/spec/types.js';
import type { FormulaModel } from '../regression/formula-model.js';
import type { Predictor } from '../regression/predictor.js';
import { predict } from '../regression/prediction/predict.js';
import { someResiduals, type Residuals } from '../regression/prediction/residuals.js';
import { oneSided } from '../regression/rows.js';
import { isRandomByGroup, type LatentTerm } from '../regression/terms/term.js';
import { columnsIn } from '../formula/columns.js';
import { bandOf } from '../support/normal.js';
import { thinned } from '../support/statistics.js';
import { categoryFigure } from './categories.js';
import { curveFigures } from './curves.js';
import { effectFigures, gridOver, medianOf, type Input, type View } from './effects.js';
import { groupFigure, seriesFigure } from './groups.js';
import { observedFigure, panelFigure, type Panels } from './observed.js';
import { cellOf, type Figure } from './plots.js';
import { figureOfResiduals } from './residuals.js';
import { surfaceOf } from './surface.js';
import { survivalFigures } from './survival.js';

/** Enough for a picture. */
export const PLOTTED = { hyperDraws: 200, rows: 2000, steps: 400, levels: 40 };

export const plottedResiduals = (model: Model, subject: Optimum | Fit): Promise<Residuals> =>
  someResiduals(model, subject, { draws: 200 }, PLOTTED);

function inputOf({ rows: { frame }, predictors }: FormulaModel, name: string, asLevels: boolean): Input {
  const expression = oneSided(name, `~ ${showName(name)}`);
  const value = frame.variable(expression, asLevels);
  if (!asLevels && !isFactor(value) && value.kind !== 'logical') {
    const { values, kind } = value as Vector;
    const terms = [...predictors.values()].flatMap((each) => each.terms);
    const steps = terms.find((term) => term.time?.name === showName(name) && !isRandomByGroup(term))?.time
      ?.steps;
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
  const cells = frame.columns.read(name, asLevels) as ArrayLike<Cell>;
  const counts = labels.map(() => 0);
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

/** Of a term whose values have labels, which is any but a `gp` or a smooth. */
export function termFigure(term: LatentTerm, summary: { mean: unknown; sd: unknown }): Figure {
  const { text, grouping, effects, time } = term;
  const mean = (summary.mean as number[][]).flat();
  const sd = (summary.sd as number[][]).flat();
  const labels = grouping?.levels.labels ?? term.labels();
  return time
    ? seriesFigure(text, labels, time, mean)
    : groupFigure(grouping?.name ?? text, labels, effects?.names ?? ['effect'], bandOf(mean, sd));
}

/** Whether it is drawn as a curve or a surface, and not by its latent values. */
const isCurve = (term: LatentTerm): boolean => Boolean(term.inputs ?? (term.time && !isRandomByGroup(term)));

export function hasOnlyProcesses({ predictors }: FormulaModel): boolean {
  const terms = [...predictors.values()].flatMap((each) => each.terms);
  return terms.length > 0 && terms.every(isCurve);
}

export function termFigures({ predictors }: FormulaModel, { fields = {} }: Latent): Figure[] {
  return [...predictors].flatMap(([part, { terms }]) =>
    terms.flatMap((term) => {
      if (isCurve(term)) return [];
      const figure = termFigure(term, fields[term.key]);
      return part === 'mean' ? figure : { ...figure, title: `${figure.title}, in the ${part} formula` };
    }),
  );
}

const distinctValues = ({ values }: Input): number => new Set(Array.from(values)).size;

/** A quantity goes along the axis. Of two alike, the one with more values does. */
function comparison(a: Input, b: Input): View {
  const lead = Number(!b.levels) - Number(!a.levels) || distinctValues(b) - distinctValues(a);
  return lead > 0 ? { along: [b.name], by: a.name } : { along: [a.name], by: b.name };
}

/** A map for each pair of quantities that a process or a smooth of the population reads. */
function mapsOf({ main, rows }: FormulaModel, varied: readonly Input[], isPosterior: boolean): View[] {
  const quantities = varied.filter(({ levels, steps }) => !levels && !steps);
  const terms = main.terms.filter((term) => !isRandomByGroup(term));
  return terms.flatMap(({ inputs: along, description: { process } }, i) => {
    if (along?.length !== 2 || terms.findIndex(({ inputs }) => inputs?.join() === along.join()) < i)
      return [];
    const axes = along.flatMap((name) => quantities.filter((input) => input.name === name));
    if (axes.length !== 2) return [];
    return { along, surface: process && surfaceOf(process, axes, rows.frame, isPosterior) };
  });
}

/** An input that is part of a map or an interaction has no curve of its own, which would hold the other at one value. */
function viewsOf(predictors: readonly Predictor[], varied: readonly Input[], maps: readonly View[]): View[] {
  const together = predictors.flatMap(({ interactions }) => interactions);
  const meet = (a: Input, b: Input): boolean =>
    together.some((names) => names.includes(a.name) && names.includes(b.name));
  const pairs = varied.flatMap((a, i) =>
    varied.slice(i + 1).flatMap((b) => (meet(a, b) ? comparison(a, b) : [])),
  );
  const joint: View[] = [...maps, ...pairs];
  const alone = varied.filter(
    ({ name }) => !joint.some(({ along, by }) => by === name || along.includes(name)),
  );
  return [...joint, ...alone.map(({ name }) => ({ along: [name] }))];
}

/** The first groups within which a quantity varies. One that has a slope or a series in each group comes first. */
function panelsOf({ main, rows }: FormulaModel, inputs: readonly Input[]): Panels | undefined {
  const quantities = inputs.filter(({ levels }) => !levels);
  for (const { grouping, effects, time, inputs: axes } of main.terms) {
    if (!grouping) continue;
    const { labels, codes } = interactionOf(grouping.parts.map((part) => rows.frame.factor(part)));
    const variesWithin = ({ values }: Input): boolean => {
      const firsts = new Map<number, number>();
      return codes.some(
        (code, row) => (firsts.get(code) ?? firsts.set(code, values[row]).get(code)) !== values[row],
      );
    };
    const own = quantities.filter(
      ({ name }) =>
        axes?.includes(name) === true || [time?.name, ...(effects?.names ?? [])].includes(showName(name)),
    );
    const along = [...own, ...quantities.filter(({ name }) => main.inputs.includes(name))].find(variesWithin);
    if (along) return { name: grouping.name, labels, codes, along };
  }
  return undefined;
}

export async function regressionFigures(
  model: Model,
  subject: Optimum | Fit,
  formulas: FormulaModel,
  ofTerms: readonly Figure[],
): Promise<Figure[]> {
  const { predictors, response, main, outcomeLabel: label } = formulas;
  const ofMean = [main, predictors.get('zero') ?? []].flat();
  const names = formulas.inputs.filter((name) => ofMean.some((each) => each.inputs.includes(name)));
  const { needs, lacks } = response.outcome;
  const ofPredictors = [...predictors.values()].flatMap((each) => [...each.inputs, ...each.offsetInputs]);
  const ofPopulation = [...ofPredictors, ...(needs?.mean ?? [])];
  const inputs = inputsOf(formulas, names).map((input) => ({
    ...input,
    isLeftOut: !ofPopulation.includes(input.name),
  }));
  const { y, trials, censored } = response.data;
  const observed = y.map(
    (value, row) => response.outcome.categories?.values[value] ?? value / (trials?.[row] ?? 1),
  );
  const varied = inputs.filter(({ name }) => names.includes(name));
  const { hyperDraws } = PLOTTED;
  const ofCategories = response.outcome.categories
    ? [
        await categoryFigure(inputs, varied, (at) =>
          predict(model, subject, { at, population: true, hyperDraws }),
        ),
      ]
    : [];
  const sources = [...predictors].map(([part, predictor]) => ({
    predictor,
    frame: formulas.rows.frame,
    weights: response.data.weights,
    part: part === 'mean' ? undefined : part,
  }));
  const { figures: curves } = await curveFigures(model, subject, sources, hyperDraws);
  if (formulas.isCategorical) return [...ofCategories, ...curves, ...ofTerms];
  const ofTimes = formulas.isOfTimes
    ? await survivalFigures(model, subject, { inputs, varied, hyperDraws })
    : [];
  const scale = lacks?.mean ? 'link' : 'response';
  const effects = await effectFigures({
    inputs,
    views: viewsOf(ofMean, varied, mapsOf(formulas, varied, subject instanceof Fit)),
    label: lacks?.mean ? 'linear predictor' : label,
    observed: main.hasOffset || lacks?.mean || needs?.mean.length ? undefined : observed,
    predict: (at) => predict(model, subject, { at, scale, population: true, hyperDraws: PLOTTED.hyperDraws }),
  });
  if (lacks?.mean) return [...effects, ...ofTerms];
  const residuals = await plottedResiduals(model, subject);
  const observations = { label, observed, fitted: residuals.fitted, isCensored: censored !== undefined };
  const panels = panelsOf(formulas, inputs);
  return [
    ...ofTimes,
    ...effects,
    ...ofCategories,
    ...curves,
    ...(panels ? [panelFigure(observations, panels)] : []),
    observedFigure(observations),
    ...ofTerms,
    ...(lacks?.simulate ? [] : [figureOfResiduals(residuals)]),
  ];
}
