/** The table of a regression's smooths. */
import { orthogonalised } from '../../algorithms/rows.js';
import { gramOf } from './symmetric.js';
import { dot } from '../../algorithms/vectors.js';
import { directionsOf } from '../../fit/delta-method.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { checkSameData, contentsFor, solveOptimum } from '../../fit/subject.js';
import type { Frame } from '../../formula/frame.js';
import { inFloat64, solve, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import type { HyperSpec, Model } from '../../model/spec/types.js';
import { range } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { errorQuoting, noteOf, Notes, type Note } from '../../support/notes/note.js';
import { brief, printingAs, shownP, withDecimals, type Tables } from '../../support/printing.js';
import type { Watching } from '../../support/progress.js';
import { quantile, sum, thinned } from '../../support/statistics.js';
import { isLinearNormal } from '../analysis/sampling.js';
import { doubtsAbout, formulaModelOf } from '../analysis/subject.js';
import type { FormulaModel, Part } from '../formula-model.js';
import { notesOnBasis } from './basis-check.js';
import { momentsAt } from './moments.js';
import { placedSmoothsOf, type PlacedSmooth } from './placed.js';
import { scoresAt, type Scores } from './scores.js';
import { testOf } from './tests.js';

export interface SmoothTest {
  /** As mgcv names it, after `zero:` or `dispersion:` in those formulas. */
  readonly term: string;
  /** Its effective degrees of freedom, which are 1 for a straight line; and the most that its basis allows. */
  readonly edf: number;
  readonly maxEdf: number;
  /** The test that it is 0 everywhere: a χ² statistic and its mean under that hypothesis. NaN for a posterior. */
  readonly referenceDf: number;
  readonly statistic: number;
  readonly pValue: number;
}

/** A row for each smooth. It prints as a table. */
export type Smooths = SmoothTest[] & { readonly notes: Note[] };

/** Where the smooths are judged, and some vectors whose products are the covariance of the hyperparameters. */
interface Summary {
  readonly mode: Result;
  readonly spread: readonly Float64Array[];
}

const MOST_DRAWS = 1000;

async function summaryOfFit(parts: ModelParts, fit: Fit, signal?: AbortSignal): Promise<Summary> {
  const draws = thinned(contentsFor(parts, fit).chains.flat(), MOST_DRAWS).map(({ hyper }) => hyper);
  const medians = draws[0].map((_, i) => quantile(Float64Array.from(draws, (draw) => draw[i]).sort(), 0.5));
  const [mode] = await solve(parts, [medians], [], { goal: 'posterior', signal });
  if (mode.note) throw errorQuoting("The solver failed at the posterior's medians.", [mode.note]);
  const root = Math.sqrt(draws.length);
  return { mode, spread: draws.map((draw) => draw.map((x, i) => (x - medians[i]) / root)) };
}

async function summaryOfOptimum(parts: ModelParts, optimum: Optimum, signal?: AbortSignal): Promise<Summary> {
  const mode = await solveOptimum(parts, optimum, signal);
  const needed = coefficientPlaces(parts).length > 0 ? directionsOf(parts, optimum, 'smooths') : [];
  return { mode, spread: needed.filter(({ isFlat }) => !isFlat).map(({ vector }) => vector) };
}

/** Among the flat hyperparameters. Cutpoints count, as they stand for an intercept. */
function coefficientPlaces(parts: ModelParts): number[] {
  const { predictors, response } = formulaModelOf(parts, 'smooths');
  const names = [
    ...[...predictors.values()].map(({ beta }) => beta),
    response.outcome.categories && 'cutpoints',
  ];
  return parts.hyper.list
    .filter(({ name }) => names.includes(name))
    .flatMap(({ offset, size }) => range(size).map((j) => offset + j));
}

/** Independent directions that move the coefficients alone, each by a standard error. */
function directionsIn(parts: ModelParts, { spread }: Summary): Float64Array[] {
  const places = coefficientPlaces(parts);
  const rows = places.map((place) => Float64Array.from(spread, (vector) => vector[place]));
  return orthogonalised(rows.map((image) => ({ image, source: new Float64Array(0) }))).map(({ image }) => {
    const direction = new Float64Array(parts.hyper.size);
    const length = Math.sqrt(dot(image, image));
    places.forEach((place, j) => (direction[place] = dot(rows[j], image) / length));
    return direction;
  });
}

/** Where a normal outcome's variance is estimated, its estimate is the residuals' sum of squares over these. */
function residualDf(formulas: FormulaModel, { slopes, weights }: Scores): number {
  const { main, knownVariances, isNoiseless } = formulas;
  if (!isLinearNormal(formulas) || knownVariances || isNoiseless) return Infinity;
  const squares = sum(slopes.map((slope, row) => (weights[row] > 0 ? (slope * slope) / weights[row] : 0)));
  return Math.max(squares - (main.reml ? 0 : main.fixed.names.length), 1);
}

function gramFor({ term: { smooth }, predictor, slopes }: PlacedSmooth, frame: Frame, { weights }: Scores) {
  const { rows, columns } = smooth.penalisedAt(frame);
  const own = (values: Float64Array): Float64Array =>
    new Float64Array(rows.length).map((_, i) => values[rows[i]]);
  const { unpenalised } = smooth;
  const all = unpenalised.columnsAt(frame);
  const kept = Array.from(slopes, (j) => own(all[unpenalised.names.indexOf(predictor.fixed.names[j])]));
  return gramOf([...kept, ...columns], own(weights));
}

const NO_TEST = { referenceDf: NaN, statistic: NaN, pValue: NaN };

/** The rows, and the warnings on their bases. */
export function testedSmooths(
  given: ModelParts,
  subject: Optimum | Fit,
  signal?: AbortSignal,
): Promise<{ rows: SmoothTest[]; notes: Note[] }> {
  const formulas = formulaModelOf(given, 'smooths');
  const { frame } = formulas.rows;
  const fit = Fit.contentsOf(subject) && (subject as Fit);
  if (fit) checkSameData(given, fit);
  return inFloat64(given, async (parts) => {
    const summary = await (fit
      ? summaryOfFit(parts, fit, signal)
      : summaryOfOptimum(parts, subject as Optimum, signal));
    const { mode } = summary;
    const moments = await momentsAt(parts, mode, directionsIn(parts, summary), signal);
    const hyper = parts.hyper.unflatten(mode.hyper);
    const scoresOf = new Map<Part, Scores>();
    const rows: SmoothTest[] = [];
    const notes: Note[] = [];
    for (const [i, smooth] of placedSmoothsOf(parts.spec).entries()) {
      const { name, term, part, slopes, size } = smooth;
      const scores = scoresOf.get(part) ?? (await scoresAt(parts, mode, part));
      scoresOf.set(part, scores);
      const { edf, ...test } = testOf(moments[i], {
        unpenalised: slopes.length,
        sd: Number(hyper[term.sd]),
        gram: gramFor(smooth, frame, scores),
        denominatorDf: part === 'mean' ? residualDf(formulas, scores) : Infinity,
      });
      rows.push({ term: name, edf, maxEdf: size, ...(fit ? NO_TEST : test) });
      notes.push(...notesOnBasis(smooth, frame, scores, edf));
    }
    return { rows, notes };
  });
}

export function tableOfSmooths(tests: readonly SmoothTest[]): Tables['tables'][number] {
  const isTested = tests.some(({ pValue }) => !Number.isNaN(pValue));
  const rows = tests.map(({ term, edf, maxEdf, referenceDf, statistic, pValue }) => [
    term,
    withDecimals(edf, 2),
    String(maxEdf),
    ...(isTested ? [withDecimals(referenceDf, 2), brief(statistic), shownP(pValue)] : []),
  ]);
  const header = ['', 'edf', 'At most', ...(isTested ? ['Reference df', 'Chi-squared', 'p'] : [])];
  return { title: 'Smooths', rows: [header, ...rows], labelColumns: 1 };
}

const OF_OPTIMUM = noteOf(
  'tests-of-smooths',
  'Each test is of a smooth being 0 everywhere, and not of its being straight. The p-values take the smoothness as known, and so are a little too small.',
);

const OF_POSTERIOR = noteOf(
  'tests-of-smooths',
  "The degrees of freedom are those at the posterior's medians. A posterior has no p-values.",
);

/** Each smooth's effective degrees of freedom, and its test, as in mgcv's summary. */
export async function smooths<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: Pick<Watching, 'signal'> = {},
): Promise<Smooths> {
  const parts = CompiledModel.partsOf(model);
  formulaModelOf(parts, 'smooths');
  check.checkOptions('options', options, { signal: check.WATCHING.signal });
  const hasSmooths = placedSmoothsOf(parts.spec).length > 0;
  const { rows, notes } = hasSmooths
    ? await testedSmooths(parts, subject, options.signal)
    : { rows: [], notes: [] };
  const meaning = Fit.contentsOf(subject) ? OF_POSTERIOR : OF_OPTIMUM;
  const all = hasSmooths ? [...new Notes([meaning, ...notes, ...doubtsAbout(subject)])] : [];
  const result = Object.defineProperty(rows, 'notes', { value: all }) as Smooths;
  return printingAs(result, () => ({ facts: [], tables: [tableOfSmooths(rows)], notes: all }));
}
