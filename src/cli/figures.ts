/** Chooses the report's figures by the kind of model. */
import { likelihoodNames } from '../library/gaussian-process.js';
import { CompiledModel } from '../model/model.js';
import type { Data, Latent } from '../model/spec/types.js';
import { predict } from '../regression/prediction/predict.js';
import { effectFigures, medianOf, type Input } from '../report/effects.js';
import { groupFigure } from '../report/groups.js';
import { bandPlot, type Figure } from '../report/plots.js';
import { PLOTTED, regressionFigures, residualFigure, termFigure } from '../report/regression.js';
import { MS_PER_DAY } from '../formula/values.js';
import type { Cell } from '../formula/columns.js';
import { bandOf } from '../support/normal.js';
import { groupsOf, inputColumnsOf, outcomeLabelOf } from './description.js';
import { latentOf, type Estimate } from './estimate.js';
import { messageOf } from './failure.js';
import type { Loaded } from './load.js';

const numberOf = (cell: Cell): number => Number(cell) / (typeof cell === 'object' ? MS_PER_DAY : 1);

function inputsOf({ table }: Loaded, names: readonly string[]): Input[] {
  return names.map((name) => {
    const values = table?.used.get(name) as number[];
    return { name, values, isDate: table?.dates.has(name), typical: medianOf(values) };
  });
}

const viewsOf = (names: readonly string[]): (readonly string[])[] =>
  names.length === 2 ? [names] : names.map((name) => [name]);

async function processFigures(
  loaded: Loaded,
  estimate: Estimate,
  names: readonly string[],
): Promise<Figure[]> {
  const { model } = loaded;
  const { data } = CompiledModel.partsOf(model);
  const sizes = (data.get('exposure') ?? data.get('trials'))?.values;
  const effects = await effectFigures({
    ...{ inputs: inputsOf(loaded, names), views: viewsOf(names), label: outcomeLabelOf(loaded) },
    observed: data.get('y')?.values.map((y, row) => y / (sizes?.[row] ?? 1)),
    predict(rows) {
      const x = rows[names[0]].map((_, row) => names.map((name) => numberOf(rows[name][row])));
      return predict(model, estimate, { at: { x, exposure: 1 }, hyperDraws: PLOTTED.hyperDraws });
    },
  });
  return [...effects, await residualFigure(model, estimate)];
}

/** A covariance over columns of the file can be predicted on a grid of them. */
function curvesOf(loaded: Loaded, estimate: Estimate, names: readonly string[]): Promise<Figure[]> {
  return effectFigures({
    ...{ inputs: inputsOf(loaded, names), views: viewsOf(names), label: 'latent function' },
    async predict(rows) {
      const at: Data = Object.fromEntries(names.map((name) => [name, rows[name].map(numberOf)]));
      const { mean, sd } = await latentOf(loaded, estimate, { at }, PLOTTED.hyperDraws);
      return bandOf(mean, sd);
    },
  });
}

const within = (field: string, figure: Figure): Figure =>
  field ? { ...figure, title: `${figure.title}, in the field ${field}` } : figure;

function fieldFigures(loaded: Loaded, latent: Latent): Figure[] {
  const fields = latent.fields ? Object.entries(latent.fields) : [['', latent] as const];
  return fields.map(([field, summary]) => {
    const term = loaded.usage.terms.get(field);
    if (term) return within(field, termFigure(term, summary));
    const [mean, sd] = [summary.mean, summary.sd].map((values) => (values as number[][][]).flat(2));
    const groups = groupsOf(loaded, field, mean.length);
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
      mean.length === loaded.table?.rows
        ? 'observation, from 0'
        : `place in ${field || "the model's order"}, from 0`;
    return {
      title: field ? `The field ${field}` : 'Latent values',
      caption: 'The estimates, with their 95% intervals. No column of the data was seen to label them.',
      plots: [bandPlot({ x: [...mean.keys()], xLabel, yLabel: name, isApart: true, ...bandOf(mean, sd) })],
    };
  });
}

async function figuresFor(loaded: Loaded, estimate: Estimate): Promise<Figure[]> {
  const { model, flags, formulas, table } = loaded;
  const { spec, problem } = CompiledModel.partsOf(model);
  // An entry of a JSON file may be a whole matrix of inputs.
  const areColumns = flags.x?.every((name) => typeof (table?.used.get(name) as unknown[])[0] === 'number');
  if (flags.x && areColumns && likelihoodNames.get(spec)) return processFigures(loaded, estimate, flags.x);
  const names = formulas ? [] : inputColumnsOf(loaded);
  // If the covariance cannot be had at new inputs, the values at the data are still worth showing.
  const curves =
    problem.between && names.length > 0 && !names.some((name) => table?.levels.has(name))
      ? await curvesOf(loaded, estimate, names).catch(() => [])
      : [];
  if (curves.length > 0) return curves;
  const latent = await latentOf(loaded, estimate, {}, PLOTTED.hyperDraws);
  if (latent.message) throw new Error(latent.message);
  return formulas ? regressionFigures(model, estimate, formulas, latent) : fieldFigures(loaded, latent);
}

/** A figure that cannot be made must not cost the user the rest of the report. */
export const figuresOf = (loaded: Loaded, estimate: Estimate): Promise<Figure[]> =>
  figuresFor(loaded, estimate).catch((error: unknown) => [
    { title: 'The fit', caption: `It could not be plotted. ${messageOf(error)}`, plots: [] },
  ]);
