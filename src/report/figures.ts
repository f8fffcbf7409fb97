/** Chooses the report's figures by the kind of model. */
import { formulasIn } from '../after-fit/same-formulas.js';
import { CompiledModel } from '../model/model.js';
import { likelihoodOfProcess } from '../model/spec/origin.js';
import type { Data, HyperOptions, Latent } from '../model/spec/types.js';
import { predict } from '../regression/prediction/predict.js';
import { curveFigures } from './curves.js';
import { effectFigures, medianOf, type Input, type View } from './effects.js';
import { groupFigure } from './groups.js';
import type { Surface } from './map-layout.js';
import { bandPlot, type Figure } from './plots.js';
import {
  hasOnlyProcesses,
  PLOTTED,
  plottedResiduals,
  regressionFigures,
  termFigure,
  termFigures,
} from './regression.js';
import { MS_PER_DAY } from '../formula/values.js';
import type { Cell } from '../formula/columns.js';
import { bandOf } from '../support/normal.js';
import { errorQuoting, wordedError } from '../support/notes/note.js';
import type { Vocabulary } from '../support/notes/remedies.js';
import { observedFigure, type Observations } from './observed.js';
import { figureOfResiduals } from './residuals.js';
import { groupsOf, inputColumnsOf, outcomeLabelOf } from './words.js';
import { latentOf, type Estimate } from './estimate.js';
import type { Presented } from './presented.js';

const numberOf = (cell: Cell): number => Number(cell) / (typeof cell === 'object' ? MS_PER_DAY : 1);

function inputsOf({ table }: Presented, names: readonly string[]): Input[] {
  return names.map((name) => {
    const values = table?.used.get(name) as number[];
    return { name, values, isDate: table?.dates.has(name), typical: medianOf(values) };
  });
}

const viewsOf = (names: readonly string[], surface?: Surface): View[] =>
  names.length === 2 ? [{ along: names, surface }] : names.map((name) => ({ along: [name] }));

/** Of a model that `gaussianProcess` made. */
function surfaceOfProcess({ model }: Presented): Surface {
  const rho = CompiledModel.partsOf(model).spec.hyper.rho as HyperOptions;
  return rho.shape?.length ? {} : { units: [1, 1] };
}

/** As the fitted values are: a count with its exposure, and a share of its trials. */
function observationsOf({ model, given }: Presented, fitted: readonly number[]): Observations {
  const { data } = CompiledModel.partsOf(model);
  const trials = data.get('trials')?.values;
  return {
    label: `${trials ? 'share of ' : ''}${given.y}`,
    observed: data.get('y')?.values.map((y, row) => y / (trials?.[row % trials.length] ?? 1)) ?? [],
    fitted,
    isCensored: data.has('censored'),
  };
}

async function processFigures(
  presented: Presented,
  estimate: Estimate,
  names: readonly string[],
): Promise<Figure[]> {
  const { model } = presented;
  const { data } = CompiledModel.partsOf(model);
  const sizes = (data.get('exposure') ?? data.get('trials'))?.values;
  const observed = data.get('y')?.values.map((y, row) => y / (sizes?.[row % sizes.length] ?? 1));
  const effects = await effectFigures({
    inputs: inputsOf(presented, names),
    views: viewsOf(names, surfaceOfProcess(presented)),
    label: outcomeLabelOf(presented),
    observed,
    predict(rows) {
      const x = rows[names[0]].map((_, row) => names.map((name) => numberOf(rows[name][row])));
      return predict(model, estimate, { at: { x, exposure: 1 }, hyperDraws: PLOTTED.hyperDraws });
    },
  });
  const residuals = await plottedResiduals(model, estimate);
  // The curve of one input has the data under it.
  const against = names.length > 1 ? [observedFigure(observationsOf(presented, residuals.fitted))] : [];
  return [...effects, ...against, figureOfResiduals(residuals)];
}

/** A covariance over columns of the file can be predicted on a grid of them. */
function curvesOf(presented: Presented, estimate: Estimate, names: readonly string[]): Promise<Figure[]> {
  return effectFigures({
    inputs: inputsOf(presented, names),
    views: viewsOf(names),
    label: 'latent function',
    async predict(rows) {
      const at: Data = Object.fromEntries(names.map((name) => [name, rows[name].map(numberOf)]));
      const { mean, sd } = await latentOf(presented, estimate, { at }, PLOTTED.hyperDraws);
      return { ...bandOf(mean, sd), sd };
    },
  });
}

const within = (field: string, figure: Figure): Figure =>
  field ? { ...figure, title: `${figure.title}, in the field ${field}` } : figure;

/** Of the linear predictors in a model that was written by hand. */
function curvesOfPredictors({ model }: Presented, estimate: Estimate) {
  const sources = formulasIn(CompiledModel.partsOf(model)).map(({ predictor, fittedFrame, text }) => ({
    predictor,
    frame: fittedFrame,
    part: text.slice(0, text.indexOf('~')).trim(),
  }));
  return curveFigures(model, estimate, sources, PLOTTED.hyperDraws);
}

function fieldFigures(presented: Presented, latent: Latent, drawn: readonly string[]): Figure[] {
  const fields = latent.fields ? Object.entries(latent.fields) : [['', latent] as const];
  return fields
    .filter(([field]) => !drawn.includes(field))
    .map(([field, summary]) => {
      const term = presented.usage.terms.get(field);
      if (term) return within(field, termFigure(term, summary));
      const mean = (summary.mean as number[][][]).flat(2);
      const sd = (summary.sd as number[][][]).flat(2);
      const groups = groupsOf(presented, field, mean.length);
      if (groups) {
        const effects = Array.from(
          { length: groups.width },
          (_, j) => `effect${groups.width > 1 ? ` ${j + 1}` : ''}`,
        );
        const figure = groupFigure(groups.entry, groups.labels, effects, bandOf(mean, sd));
        return within(field, figure);
      }
      const name = field || 'latent value';
      const xLabel =
        mean.length === presented.table?.rows
          ? 'observation, from 0'
          : `place in ${field || "the model's order"}, from 0`;
      return {
        title: field ? `The field ${field}` : 'Latent values',
        caption: 'The estimates, with their 95% intervals. No column of the data was seen to label them.',
        plots: [bandPlot({ x: [...mean.keys()], xLabel, yLabel: name, isApart: true, ...bandOf(mean, sd) })],
      };
    });
}

async function figuresFor(presented: Presented, estimate: Estimate): Promise<Figure[]> {
  const { model, given, formulas, table } = presented;
  const { spec, problem } = CompiledModel.partsOf(model);
  // An entry of a JSON file may be a whole matrix of inputs.
  const areColumns = given.x?.every((name) => typeof (table?.used.get(name) as unknown[])[0] === 'number');
  if (given.x && areColumns && likelihoodOfProcess(spec)) return processFigures(presented, estimate, given.x);
  const names = formulas ? [] : inputColumnsOf(presented);
  // If the covariance cannot be had at new inputs, the values at the data are still worth showing.
  const curves =
    problem.between && names.length > 0 && !names.some((name) => table?.levels.has(name))
      ? await curvesOf(presented, estimate, names).catch(() => [])
      : [];
  if (curves.length > 0) return curves;
  // A process is drawn from predictions, so its many latent values are not needed.
  if (formulas && hasOnlyProcesses(formulas)) return regressionFigures(model, estimate, formulas, []);
  const latent = await latentOf(presented, estimate, {}, PLOTTED.hyperDraws);
  if (latent.message) throw errorQuoting('', latent.notes);
  if (formulas) return regressionFigures(model, estimate, formulas, termFigures(formulas, latent));
  const { figures, fields } = await curvesOfPredictors(presented, estimate);
  return [...figures, ...fieldFigures(presented, latent, fields)];
}

/** A figure that cannot be made must not cost the user the rest of the report. */
export const figuresOf = (
  presented: Presented,
  estimate: Estimate,
  vocabulary: Vocabulary,
): Promise<Figure[]> =>
  figuresFor(presented, estimate).catch((error: unknown) => [
    { title: 'The fit', caption: `It could not be plotted. ${wordedError(error, vocabulary)}`, plots: [] },
  ]);
