/** The rows to predict, for a regression or a Gaussian process, as functions of θ and h. */
import type { Tensor } from '@tensorflow/tfjs';
import { columnsIn } from '../../formula/columns.js';
import type { Frame } from '../../formula/frame.js';
import { FormulaError, namesIn, show } from '../../formula/syntax.js';
import type { Conditioning } from '../../laplace/vecchia/conditioning.js';
import { targetsAt, type Targets } from '../../laplace/vecchia/kriging.js';
import type { OutcomeProblem } from '../../laplace/vecchia/outcome.js';
import type { Points } from '../../laplace/vecchia/points.js';
import { COUNT, POSITIVE, type Support } from '../../library/define.js';
import { baseOf, type LikelihoodName } from '../../library/observation-models.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { missingFrom, pointsIn } from '../../model/prediction/new-inputs.js';
import { only, readData } from '../../model/spec/data.js';
import type { Theta } from '../../model/spec/field.js';
import { likelihoodOfProcess, notMadeBy } from '../../model/spec/origin.js';
import { checkEntries } from '../../support/arrays.js';
import { DataError } from '../../support/lazy.js';
import { advised, noteOf, Notes, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import { fill, fromValues } from '../../trace/primitives.js';
import { formulasOf, isSide, type FormulaModel, type Part } from '../formula-model.js';
import { termsOf } from '../likelihood.js';
import { outcomeOf, SLOT, type Outcome } from '../outcome.js';
import { expressionOf } from '../own-likelihood/columns.js';
import type { Predictor, PredictorAt } from '../predictor.js';
import { checked } from '../response.js';
import { groupsAt } from '../terms/groupings.js';
import { isRandomByGroup, type LatentTerm, type Named, type NewGroups } from '../terms/term.js';
import { denseProcess, krigedProcess, type AddedProcess } from './added-process.js';

export interface TargetRows {
  readonly count: number;
  readonly outcome: Outcome;
  /** Matrices that depend on h alone and are dear, which `parameters` is given. */
  weights(h: Named): Tensor[];
  /** For each place in the outcome's vector u, its mean and the variance that is left given θ: one number, or one a row. */
  parameters(theta: Theta, h: Named, weights: Tensor[]): { mean: Tensor; variance: Tensor }[];
  /** At the fitted rows: their log likelihoods, with f in place of the main predictor. */
  terms(f: Tensor, theta: Theta, h: Named, d: Named): Tensor;
  /** A process at new inputs that is to be added to f, if it is not a function of θ. */
  readonly added?: AddedProcess;
  /** The number of trials, for all rows or for each. */
  sizes(): Float64Array;
  /** What makes up the variances in `parameters`: new groups, each with its place in u, and other terms. */
  readonly newGroups: readonly (NewGroups & { readonly slot: number })[];
  readonly undetermined: readonly string[];
  /** The rows that cannot be predicted. */
  readonly unknown: readonly number[];
  readonly notes: readonly Note[];
  /** If they are the fitted rows and some were dropped: their places among all. */
  readonly among?: { readonly kept: readonly number[]; readonly total: number };
}

type FormulaRows = TargetRows & { readonly frame: Frame };

export interface Request {
  readonly at?: unknown;
  readonly population?: boolean;
  /** Whether f is all that is wanted. */
  readonly isLink: boolean;
  /** Whether the outcome's mean is, which most likelihoods' dispersion does not change. */
  readonly isMean?: boolean;
  /** Without `at`: whether to add the rows of weight 0, which were not fitted. */
  readonly withWeightless?: boolean;
  /** Whether each row's own distribution is all that is wanted. */
  readonly isByRow?: boolean;
  /** A term to leave out of `parameters`. */
  readonly apart?: LatentTerm;
}

const ONE = Float64Array.of(1);

const certain = (mean: Tensor): { mean: Tensor; variance: Tensor } => ({ mean, variance: fill(0, []) });

/** u, with those of its places that are hyperparameters filled in. */
function constantsOf({ others, dispersion, isInflated }: Outcome, h: Named) {
  const rest = others?.(h) ?? [];
  const own = [
    undefined,
    dispersion ? h[dispersion]?.log() : undefined,
    isInflated ? h.logitZero : undefined,
  ];
  return [...own.map((mean) => mean ?? fill(0, [])), ...rest].map(certain);
}

const SLOT_OF: Partial<Record<Part, number>> = { mean: SLOT.f, zero: SLOT.zero, dispersion: SLOT.dispersion };

/** The categories' predictors are the first of a model, and come last in u. */
const slotOf = ({ predictors }: FormulaModel, part: Part): number =>
  SLOT_OF[part] ?? SLOT.rest + [...predictors.keys()].indexOf(part);

/** The error for new rows that lack their groups offers the population, if that could be predicted. */
function predictorsAt(
  wanted: readonly [Part, Predictor][],
  frame: Frame,
  { population = false, apart }: Pick<Request, 'population' | 'apart'>,
): [Part, PredictorAt][] {
  try {
    return wanted.map(([part, predictor]) => [part, predictor.at(frame, population, apart)]);
  } catch (error) {
    if (population || !(error instanceof FormulaError)) throw error;
    const terms = wanted.flatMap(([, predictor]) => predictor.terms).filter(isRandomByGroup);
    const read = terms.flatMap(({ grouping }) => grouping?.parts.flatMap(namesIn) ?? []);
    if (read.every((name) => frame.columns.names.includes(name))) throw error;
    // What even the population lacks is the first thing to mend.
    predictorsAt(wanted, frame, { population: true, apart });
    error.message = error.message.replace('\n', ' The population needs no groups.\n');
    throw advised(error, 'groups-missing');
  }
}

function notesOnPopulation(predictors: readonly [Part, PredictorAt][]): Note[] {
  const terms = predictors.flatMap(([part, { leftOut }]) =>
    leftOut.map((text) => (isSide(part) ? `${text} in the ${part} formula` : text)),
  );
  if (terms.length === 0) return [];
  return [
    noteOf(
      'terms-left-out',
      `The prediction is for the population, and leaves out ${listOf([...new Set(terms)], Infinity)}.`,
    ),
  ];
}

/** The last places in u. A column that the result does not depend on need not be there. */
function columnsAt({ columns = [], needs }: Outcome, frame: Frame, isMean = false): Float64Array[] {
  return columns.map((column) => {
    const { name } = column;
    if (!needs?.[isMean ? 'mean' : 'observation'].includes(name)) return Float64Array.of(0);
    if (frame.columns.names.includes(name)) return frame.numbers(expressionOf(column));
    throw new DataError(`The new rows have no column ${name}, which the likelihood reads.`);
  });
}

function atFrame(model: FormulaModel, frame: Frame, request: Request): FormulaRows {
  const { isLink, isMean } = request;
  const { outcome, trials } = model.response;
  const { names } = frame.columns;
  const isWanted = { zero: !isLink, dispersion: !isLink && (!isMean || outcome.meanReadsDispersion) };
  const wanted = [...model.predictors].filter(([part]) => !isSide(part) || isWanted[part]);
  const predictors = predictorsAt(wanted, frame, request);
  const columns = isLink ? [] : columnsAt(outcome, frame, isMean);
  const unknown = [...new Set(predictors.flatMap(([, each]) => each.unknown))];
  return {
    frame,
    count: frame.rows,
    outcome,
    unknown,
    newGroups: predictors.flatMap(([part, { newGroups }]) =>
      newGroups.map((groups) => ({ ...groups, slot: slotOf(model, part) })),
    ),
    undetermined: [...new Set(predictors.flatMap(([, each]) => each.undetermined))],
    weights: (h) => predictors.flatMap(([, each]) => each.weights(h)),
    parameters(theta, h, weights) {
      const u = isLink && !model.isCategorical ? [] : constantsOf(outcome, h);
      u.push(...columns.map((values) => certain(fromValues(values))));
      const left = [...weights];
      for (const [part, each] of predictors) {
        const own = left.splice(0, each.weightCount);
        u[slotOf(model, part)] = { mean: each.mean(theta as Named, h, own), variance: each.variance(h, own) };
      }
      return u;
    },
    terms: (f, theta, h, d) =>
      termsOf(model.response, f, model.parametersFrom(new Map(predictors), theta as Named, h), d),
    sizes() {
      if (!trials) return ONE;
      if (namesIn(trials).every((name) => names.includes(name))) return checked(frame, trials, COUNT);
      if (names.includes('trials')) return checked(frame, { ...trials, kind: 'name', name: 'trials' }, COUNT);
      throw new TypeError(
        `To predict a count, the new rows need its trials: ${show(trials)}, or a column named trials.`,
      );
    },
    notes: [
      ...(frame.fitted ? frame.notes : []),
      ...notesOnPopulation(predictors),
      ...new Notes(predictors.flatMap(([, each]) => each.notes)),
      ...(unknown.length > 0
        ? [
            noteOf(
              'aliased-prediction',
              `${unknown.length} of the rows have no prediction, as it would depend on a column that was dropped as aliased.`,
            ),
          ]
        : []),
    ],
  };
}

export function ofFormulas(model: FormulaModel, request: Request): FormulaRows {
  if (request.at !== undefined) return atFrame(model, model.frameOf(columnsIn('at', request.at)), request);
  function canPredict(rows: Frame): boolean {
    try {
      atFrame(model, rows, request).sizes();
      return true;
    } catch (error) {
      if (error instanceof DataError || error instanceof FormulaError) return false;
      throw error;
    }
  }
  const { frame, kept } = request.withWeightless ? model.rowsToPredict(canPredict) : model.rows;
  return { ...atFrame(model, frame, request), among: { kept, total: model.rows.total } };
}

function noteOnKriging({ text }: LatentTerm, { neighbours }: Conditioning, targets: Targets): Note {
  const [{ size }] = targets;
  const inGaps = targets.find((group) => group.size > size);
  const others = inGaps
    ? `, or ${inGaps.size} for the ${inGaps.rows.length} of the rows that lie in gaps`
    : '';
  return noteOf(
    'vecchia',
    `${text} is predicted at each row from the outcomes at ${size} points around it${others}. The fit has ${neighbours} neighbours.`,
  );
}

/** Where the outcome was approximated, rows are predicted from the outcomes around them, and not through θ. */
function withKriging(
  parts: ModelParts,
  { conditioning }: OutcomeProblem,
  model: FormulaModel,
  request: Request,
): TargetRows {
  const [term] = model.main.terms;
  if (request.population && isRandomByGroup(term)) return ofFormulas(model, request);
  const rows = ofFormulas(model, { ...request, apart: term });
  const points = term.pointsAt?.(rows.frame) as Points;
  const targets = targetsAt(conditioning, points);
  return {
    ...rows,
    added: krigedProcess(parts, conditioning, points, targets),
    notes: [
      ...rows.notes,
      ...(term.grouping ? groupsAt(term.grouping, rows.frame).notes : []),
      ...(conditioning.isExact ? [] : [noteOnKriging(term, conditioning, targets)]),
    ],
  };
}

async function ofProcess(
  parts: ModelParts,
  outcome: Outcome,
  { at, population, isLink }: Request,
): Promise<TargetRows> {
  const { data, spec } = parts;
  if (population) throw new TypeError('A Gaussian process has no groups, so `population` does not apply.');
  const given = at === undefined ? data : await readData('at', at);
  if (!given.has('x')) throw new TypeError(`In predict: ${missingFrom(given, data, ['x']).message}`);
  const count = pointsIn(only(given, ['x']));
  function companion(name: string, { expected, holds }: Support): Float64Array | undefined {
    const entry = given.get(name) ?? (data.get(name)?.shape.length === 0 ? data.get(name) : undefined);
    if (!entry && data.has(name))
      throw new TypeError(`In predict: ${missingFrom(given, data, [name]).message}`);
    if (entry && ![1, count].includes(entry.values.length))
      throw new TypeError(`at.${name} has ${entry.values.length} values, but at.x has ${count}.`);
    if (entry) checkEntries(`at.${name}`, entry, expected, holds);
    return entry?.values;
  }
  const exposure = (outcome.size === 'exposure' ? companion('exposure', POSITIVE) : undefined) ?? ONE;
  const offset = new Float64Array(count).map((_, row) => Math.log(exposure[row % exposure.length]));
  return {
    count,
    outcome,
    unknown: [],
    newGroups: [],
    undetermined: [],
    notes: [],
    weights: () => [],
    added: at === undefined ? undefined : denseProcess(parts, only(given, ['x']), count),
    parameters: (theta, h) => [
      certain(at === undefined ? fromValues(offset).add(theta as Tensor) : fromValues(offset)),
      ...(isLink ? [] : constantsOf(outcome, h).slice(1)),
    ],
    terms: (f, _, h, d) => spec.logLikelihood(f.sub(fromValues(offset)), h, d),
    sizes: () => (outcome.size === 'trials' ? companion('trials', COUNT) : undefined) ?? ONE,
  };
}

export function targetRows(
  parts: ModelParts,
  caller: string,
  request: Request,
): TargetRows | Promise<TargetRows> {
  const formulas = formulasOf(parts.spec);
  const likelihood = likelihoodOfProcess(parts.spec) as LikelihoodName | undefined;
  const { ofOutcome } = parts.problem;
  if (formulas && ofOutcome && request.isByRow) return withKriging(parts, ofOutcome, formulas, request);
  if (formulas) return ofFormulas(formulas, request);
  if (likelihood) return ofProcess(parts, outcomeOf(...baseOf(likelihood)), request);
  throw notMadeBy('regression() or gaussianProcess()', caller, parts.spec);
}
