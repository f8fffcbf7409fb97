/** The figures that set a hand-written model beside its observations. */
import * as Plot from '@observablehq/plot';
import { labelAt } from '../after-fit/columns.js';
import { fittedFor, simulatedFor, type Fitted, type Simulated } from '../after-fit/diagnosis.js';
import { observationsIn } from '../after-fit/observations.js';
import { rowsOfGroups, type PredictiveCheck } from '../after-fit/predictive-check.js';
import { CompiledModel } from '../model/model.js';
import { isWrittenByHand } from '../model/spec/origin.js';
import { normalQuantile } from '../support/normal.js';
import { wordedError } from '../support/notes/note.js';
import type { Vocabulary } from '../support/notes/remedies.js';
import { thinned } from '../support/statistics.js';
import type { Estimate } from './estimate.js';
import { CENSORED, extentOf, panelFigure } from './observed.js';
import { MOST_POINTS, RED, scatterPlot, type Figure } from './plots.js';
import { figureOfCheck, MOST_ENDPOINTS } from './predictive-check.js';
import type { Presented } from './presented.js';
import { subjectColumnOf } from './words.js';

const HEIGHT = 260;

/** The rows of one endpoint that count, and its name if there are several. */
interface Endpoint {
  readonly name: string;
  readonly rows: readonly number[];
}

const titled = (title: string, { name }: Endpoint): string => (name ? `${title}, for ${name}` : title);

function withLine(
  points: [number, number][],
  labels: [string, string],
  line: Plot.Markish,
): Plot.PlotOptions {
  const scatter = scatterPlot(thinned(points, MOST_POINTS), ...labels);
  return { ...scatter, height: HEIGHT, marks: [...(scatter.marks ?? []), line] };
}

function againstDiagonal(points: [number, number][], ...labels: [string, string]): Plot.PlotOptions {
  const same = (value: number): number => value;
  return withLine(
    points,
    labels,
    Plot.line(extentOf(points.map(([x]) => x)), { x: same, y: same, stroke: RED }),
  );
}

const cutNote = ({ length }: readonly number[]): string =>
  length > MOST_POINTS ? ` These are ${MOST_POINTS} of ${length} observations.` : '';

function fitFigures(presented: Presented, fitted: Fitted, endpoint: Endpoint): Figure[] {
  const { observations, along } = fitted;
  const { rows } = endpoint;
  const pick = (values: readonly number[]): number[] => rows.map((row) => values[row]);
  const observed = pick(observations.rows.map(({ y, trials }) => y / trials));
  const isCensored = rows.some((row) => observations.rows[row].side !== 0);
  const against = {
    title: titled('The data against the fit', endpoint),
    caption:
      'Each observation against its mean for the population, with the latent values at their prior mean, and against its ' +
      `own, with them at their estimates. On the line the two are equal.${cutNote(rows)}${isCensored ? CENSORED : ''}`,
    plots: (['population', 'individual'] as const).map((kind) =>
      againstDiagonal(
        rows.map((row, i) => [fitted[kind][row], observed[i]]),
        `${kind} prediction`,
        'observed',
      ),
    ),
  };
  const subject = subjectColumnOf(presented, observations);
  if (!subject || !along) return [against];
  const ofRows = rows.map((row) => labelAt(subject, row));
  const codes = new Map([...new Set(ofRows)].map((label, code) => [label, code]));
  const panels = panelFigure(
    {
      label: 'outcome',
      observed,
      fitted: pick(fitted.individual),
      population: pick(fitted.population),
      isCensored,
    },
    {
      name: subject.name,
      labels: [...codes.keys()],
      codes: ofRows.map((label) => codes.get(label) as number),
      along: { name: along.name, values: pick(along.values), typical: NaN },
    },
  );
  return [{ ...panels, title: titled(panels.title, endpoint) }, against];
}

/** An endpoint that has no NPDE is shown by the normal scores of its quantiles. */
function residualFigure(
  { along, population, individual }: Fitted,
  { residuals }: Simulated,
  endpoint: Endpoint,
): Figure {
  const { npde, pearson, quantile, notes } = residuals;
  const rows = endpoint.rows.filter((row) => !Number.isNaN(quantile[row]));
  const hasNpde = rows.every((row) => !Number.isNaN(npde[row]));
  const label = hasNpde ? 'NPDE' : 'normal score';
  const scores = rows.map((row) => (hasNpde ? npde[row] : normalQuantile(quantile[row])));
  const against = (name: string, values: readonly number[]): Plot.PlotOptions =>
    withLine(
      rows.map((row, i) => [values[row], scores[i]]),
      [name, label],
      Plot.ruleY([0], { stroke: RED }),
    );
  const weighted = rows.filter((row) => !Number.isNaN(pearson[row]));
  const ofIndividuals = withLine(
    weighted.map((row) => [individual[row], pearson[row]]),
    ['individual prediction', 'Pearson residual'],
    Plot.ruleY([0], { stroke: RED }),
  );
  const sorted = scores.toSorted((a, b) => a - b);
  const meaning = hasNpde
    ? "Normalised prediction distribution errors: where each observation falls among its simulations, once each subject's are decorrelated."
    : "Where each observation falls among its simulations, as a normal score. One subject's are correlated.";
  return {
    title: titled('Residuals', endpoint),
    caption:
      `${meaning} If the model is right, they are standard normal, with no trend, and follow the line in the last plot. ` +
      "A Pearson residual is the distance from the individual prediction, in sds of the observation's error. " +
      `${notes.map(({ text }) => text).join(' ')}${cutNote(rows)}`,
    plots: [
      ...(along ? [against(along.name, along.values)] : []),
      against('population prediction', population),
      ...(weighted.length > 0 ? [ofIndividuals] : []),
      againstDiagonal(
        sorted.map((score, i) => [normalQuantile((i + 0.5) / sorted.length), score]),
        'normal quantile',
        `sorted ${label}`,
      ),
    ],
  };
}

export function figuresOfDiagnosis(presented: Presented, fitted: Fitted, simulated?: Simulated): Figure[] {
  const all = [...rowsOfGroups(fitted.observations, fitted.groups)];
  const endpoints = all.slice(0, MOST_ENDPOINTS).map(([name, rows]) => ({ name, rows }));
  const figures = endpoints.flatMap((endpoint) => [
    ...fitFigures(presented, fitted, endpoint),
    ...(simulated ? [residualFigure(fitted, simulated, endpoint)] : []),
  ]);
  if (all.length > endpoints.length) {
    const caption = `The figures above are of the first ${endpoints.length} of ${all.length} groups of observations.`;
    figures.push({ title: 'The other observations', caption, plots: [] });
  }
  return simulated?.check ? [...figures, figureOfCheck(simulated.check)] : figures;
}

/** So that a report stays quick. */
const USUAL = { draws: 500, hyperDraws: 100, observations: 20_000 };

/** What every report of a hand-written model has. What cannot be made is said, and costs the user nothing else. */
export async function usualDiagnosis(
  presented: Presented,
  estimate: Estimate,
  vocabulary: Vocabulary,
  given?: PredictiveCheck,
): Promise<Figure[]> {
  const parts = CompiledModel.partsOf(presented.model);
  const last = given ? [figureOfCheck(given)] : [];
  const lacking = (title: string, cause: string): Figure => ({ title, caption: cause, plots: [] });
  const failed = (title: string, error: unknown): Figure =>
    lacking(title, `They could not be plotted. ${wordedError(error, vocabulary)}`);
  let fitted: Fitted | undefined;
  try {
    const observations = isWrittenByHand(presented.model) ? observationsIn(parts) : undefined;
    if (!observations) return last;
    fitted = await fittedFor(parts, observations, estimate, { hyperDraws: USUAL.hyperDraws });
    if (observations.rows.length > USUAL.observations) {
      const cause = `With over ${USUAL.observations} observations, they are simulated only on request.`;
      return [...figuresOfDiagnosis(presented, fitted), lacking('Residuals', cause), ...last];
    }
    const { residuals, check } = await simulatedFor(parts, fitted, estimate, { draws: USUAL.draws });
    return figuresOfDiagnosis(presented, fitted, { residuals, check: given ?? check });
  } catch (error) {
    if (!fitted) return [failed('The observations', error), ...last];
    return [...figuresOfDiagnosis(presented, fitted), failed('Residuals', error), ...last];
  }
}
