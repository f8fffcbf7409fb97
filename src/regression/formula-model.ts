/** A regression's formulas, read against its data. */
import { concat, type Tensor } from '@tensorflow/tfjs';
import { cellsOf, type Cell, type Columns } from '../formula/columns.js';
import type { Frame } from '../formula/frame.js';
import { parseFormula } from '../formula/parse.js';
import { errorAt, isCallTo, namesIn, show, showName, type Expression } from '../formula/syntax.js';
import { expandTerms } from '../formula/terms.js';
import { POSITIVE } from '../library/define.js';
import { weightedMean } from '../library/extents.js';
import { baseOf, type LikelihoodName } from '../library/observation-models.js';
import type { OwnLikelihood } from '../library/observation-models/record.js';
import type { HyperOptions, HyperSpec, Spec } from '../model/spec/types.js';
import type { Numbers } from '../support/arrays.js';
import type { Note } from '../support/notes/note.js';
import { take } from '../trace/sparse.js';
import { CATEGORICAL, categoryPredictors, withReference } from './categorical.js';
import { locationOf, locationOfDispersion, noNoiseFor, ownHyperOf, termsOf } from './likelihood.js';
import { ORDERED_LOGISTIC } from './ordered.js';
import { familyOf } from './outcome.js';
import { OwnRecord } from './own-likelihood/own-likelihood.js';
import { Predictor, type Location, type PredictorAt } from './predictor.js';
import {
  checked,
  responseOf,
  type Companion,
  type Companions,
  type Response,
  type ResponseReader,
  type ResponseSetting,
} from './response.js';
import { fittedRows, namesRead, newRows, oneSided, respelt, someRows, type FittedRows } from './rows.js';
import { endColumnsOf, survOf } from './surv.js';
import { isLifetime } from './survival/lifetimes.js';
import { Names, type Graph, type Named } from './terms/term.js';

/** The likelihoods that depend on the categories in the data, and so need a formula. */
export const OF_CATEGORIES = { orderedLogistic: ORDERED_LOGISTIC, categorical: CATEGORICAL };

type CategoriesName = keyof typeof OF_CATEGORIES;

const isOfCategories = (name: string): name is CategoriesName => Object.hasOwn(OF_CATEGORIES, name);

export interface Formulas extends Partial<Record<Companion, string | Numbers>> {
  readonly formula: string;
  readonly likelihood?: LikelihoodName | CategoriesName | OwnLikelihood;
  readonly hyper?: HyperSpec;
  readonly zero?: string;
  readonly dispersion?: string;
  readonly graph?: Graph;
  readonly reml?: boolean;
  readonly dropMissing?: boolean;
}

/** A categorical outcome has no mean. Each of its categories but the first has the main formula in its place. */
export type Part = 'mean' | 'zero' | 'dispersion' | `category ${string}`;

export const isSide = (part: Part): part is 'zero' | 'dispersion' => part === 'zero' || part === 'dispersion';

/** Undefined for the other parts. */
export const categoryOf = (part: Part): string | undefined => /^category (.*)/s.exec(part)?.[1];

const COMPANIONS = ['trials', 'weights', 'censored', 'exposure', 'variances'] as const;

/** Those that are given as numbers become columns, under their own names. */
function withCompanions(columns: Columns, formulas: Formulas): [Columns, Companions] {
  const given = COMPANIONS.filter((key) => formulas[key] !== undefined);
  const added: string[] = given.filter((key) => typeof formulas[key] !== 'string');
  const clash = added.find(
    (key) => columns.names.includes(key) && columns.read(key, false) !== formulas[key as Companion],
  );
  if (clash)
    throw new TypeError(
      `\`${clash}\` is both an option and another column of the data. Put it in the data, and give its name.`,
    );
  const named = given.map((key) => {
    const name = added.includes(key) ? key : (formulas[key] as string);
    if (!added.includes(key) && !columns.names.includes(name))
      throw new TypeError(
        `The data have no column ${showName(name)}, which is given for the ${key === 'censored' ? 'censoring' : key}.`,
      );
    return [key, oneSided(key, `~ ${showName(name)}`)];
  });
  const all: Columns = {
    names: [...new Set([...columns.names, ...added])],
    read: (name, asLabels) =>
      added.includes(name) ? (formulas[name as Companion] as Cell) : columns.read(name, asLabels),
    where: (row) => columns.where(row),
    remembered: columns.remembered?.bind(columns),
  };
  return [all, Object.fromEntries(named) as Companions];
}

/** right + offset(log(exposure)) */
function withExposure(right: Expression, exposure: Expression): Expression {
  const call = (name: string, value: Expression): Expression => ({
    ...exposure,
    kind: 'call',
    name,
    args: [{ value }],
  });
  return {
    ...right,
    kind: 'operation',
    operator: '+',
    operands: [right, call('offset', call('log', exposure))],
  };
}

/** The log of sigma, where it is known. */
function ofKnownVariances(
  variances: Expression,
  { likelihood = 'normal', dispersion }: Formulas,
): Expression {
  if (likelihood !== 'normal')
    throw new TypeError(
      `Known variances need the normal likelihood, but this is ${typeof likelihood === 'string' ? likelihood : 'a custom one'}.`,
    );
  if (dispersion !== undefined)
    throw new TypeError('Known variances take the place of a dispersion formula, so give only one of them.');
  return oneSided('the variances', `~ 0 + offset(log(${show(variances)}) / 2)`);
}

/** Whether a right side has no term at all, as `~ 0` and `~ -1` have none. */
function isEmpty(right: Expression): boolean {
  if (namesIn(right).length > 0) return false;
  const { terms, hasIntercept } = expandTerms(right);
  return terms.length === 0 && !hasIntercept;
}

/** The formulas besides the mean's. As in glmmTMB, an empty one for the extra zeros means that there are none. */
function sideFormulas(formulas: Formulas): (readonly ['zero' | 'dispersion', Expression])[] {
  return (['zero', 'dispersion'] as const).flatMap((part) => {
    const text = formulas[part];
    if (text === undefined) return [];
    const right = oneSided(`the ${part} formula`, text);
    if (part === 'dispersion' || !isEmpty(right)) return [[part, right] as const];
    if (typeof formulas.likelihood === 'string' && /^(zeroInflated|hurdle)/.test(formulas.likelihood))
      throw errorAt(right, `this means no extra zeros, but the likelihood is ${formulas.likelihood}.`);
    return [];
  });
}

function readerFor(
  likelihood: NonNullable<Formulas['likelihood']>,
  setting: ResponseSetting,
): ResponseReader {
  if (typeof likelihood !== 'string') return new OwnRecord(likelihood, setting);
  const { left, companions, hasZero } = setting;
  const [record, isInflated] = isOfCategories(likelihood)
    ? [OF_CATEGORIES[likelihood], false]
    : baseOf(likelihood);
  return {
    inputs: [],
    responseAt: (frame) => responseOf(frame, left, record, isInflated || hasZero, companions),
  };
}

/** The logit of a share of extra zeros is about −1. */
const EXTRA_ZEROS: Location = { centre: -1, spread: 1 };

export class FormulaModel {
  readonly response: Response;
  readonly predictors: ReadonlyMap<Part, Predictor>;
  /** All the hyperparameters, and the names of the likelihood's own. */
  readonly hyper: Record<string, HyperOptions>;
  readonly ownHyper: readonly string[];
  readonly rows: FittedRows;
  /** Whether the dispersion formula is `~ 0`; and if so, whether the likelihood is normal, and then has no noise. */
  readonly hasEmptyDispersion: boolean;
  readonly isNoiseless: boolean;
  /** The weights' column, as a formula would name it. */
  readonly weightsLabel?: string;
  /** The cells of the outcome's columns, in all the rows that were given. */
  readonly givenOutcome: () => Cell[];
  /** As R would print them. */
  readonly texts: ReadonlyMap<Part, string>;
  readonly readsFile: boolean;
  /** The names of all the columns that it reads, and among them those of the outcome's companions. */
  readonly columnNames: readonly string[];
  readonly companions: Partial<Record<Companion, string>>;
  /** On how the columns were read, if `readTable` gave them. */
  readonly readingNotes: readonly Note[];
  readonly options: Formulas;
  /** For a meta-analysis, each row's sampling variance. */
  readonly knownVariances?: Float64Array;
  readonly left: Expression;
  /** The columns that a user's likelihood reads. */
  private readonly ofLikelihood: readonly Expression[];
  private readonly rights: ReadonlyMap<Part, Expression>;

  constructor(given: Columns, formulas: Formulas) {
    const { likelihood = 'normal', graph, reml } = formulas;
    const { response: left, right } = parseFormula(formulas.formula);
    if (!left) throw errorAt(right, 'the outcome must come before the ~.');
    const others = sideFormulas(formulas);
    const asked = [
      ...[left, right, ...others.map(([, each]) => each)].flatMap(namesIn),
      ...COMPANIONS.map((key) => formulas[key]).filter((name) => typeof name === 'string'),
    ];
    const [columns, companions] = withCompanions(respelt(given, asked), formulas);
    this.texts = new Map([
      ['mean', `${show(left)} ~ ${show(right)}`],
      ...others.map(([part, each]) => [part, `~ ${show(each)}`] as const),
    ]);
    if (companions.variances) others.push(['dispersion', ofKnownVariances(companions.variances, formulas)]);
    const whole = companions.exposure ? withExposure(right, companions.exposure) : right;
    this.left = left;
    this.readsFile = Boolean(given.isFile);
    this.weightsLabel = companions.weights && show(companions.weights);
    this.givenOutcome = () => namesRead(columns, [left]).flatMap((each) => cellsOf(columns, each, true));
    this.rights = new Map<Part, Expression>([['mean', whole], ...others]);
    const observed = [left, ...Object.values(companions)];
    const reader = readerFor(likelihood, {
      columns,
      left,
      companions,
      hyper: formulas.hyper,
      hasZero: this.rights.has('zero'),
      hasDispersion: this.rights.has('dispersion'),
    });
    this.ofLikelihood = reader.inputs;
    const inputs = [...this.rights.values(), ...reader.inputs];
    this.options = { ...formulas };
    this.columnNames = namesRead(columns, [...observed, ...inputs]);
    this.companions = Object.fromEntries(
      Object.entries(companions).map(([key, each]) => [key, namesIn(each)[0]]),
    );
    this.rows = fittedRows(
      columns,
      [...observed, ...inputs],
      formulas.dropMissing ? 'drop' : 'offer',
      companions.weights && namesIn(companions.weights)[0],
      endColumnsOf(columns, left, [...Object.values(companions), ...this.rights.values()]),
    );
    const { frame } = this.rows;

    this.response = reader.responseAt(frame);
    const { outcome } = this.response;
    if (companions.exposure) checked(frame, companions.exposure, POSITIVE);
    this.knownVariances = companions.variances && checked(frame, companions.variances, POSITIVE);
    if (this.rights.has('dispersion') && !outcome.dispersion)
      throw new TypeError(
        `The ${familyOf(outcome.name)} likelihood has no dispersion for a formula to describe.`,
      );

    const names = new Names();
    for (const own of Object.keys(outcome.hyper ?? {})) names.label(names.key(own));
    const outside = new Set(observed.flatMap(namesIn));
    const common = {
      frame,
      graph,
      weights: this.response.data.weights,
      dot: columns.names.filter((each) => !outside.has(each)),
    };
    const ofMean = (): Predictor =>
      new Predictor(whole, {
        ...common,
        names,
        reml,
        hasCutpoints: Boolean(outcome.categories),
        locate: (offset) => locationOf(this.response, offset),
      });
    const predictors = new Map<Part, Predictor>(
      this.isCategorical
        ? categoryPredictors(whole, this.response, { ...common, names, reml })
        : [['mean', ofMean()]],
    );
    const [main] = predictors.values();
    if (main.fixed.terms.includes(show(left)))
      throw errorAt(left, 'the outcome cannot also be one of the terms.');
    const offset = main.offsetAt(frame);
    const ofOutcome = main.location as Location;
    const own = this.isCategorical ? {} : ownHyperOf(this.response, main, ofOutcome, offset);
    this.hasEmptyDispersion = others.some(([part, each]) => part === 'dispersion' && isEmpty(each));
    this.isNoiseless = this.hasEmptyDispersion && Boolean(outcome.isQuadratic);
    if (this.isNoiseless) own.sigma = noNoiseFor(this.response, main);
    for (const [part, each] of others) {
      if (part === 'dispersion' && this.isNoiseless) continue;
      const replaced = part === 'zero' ? 'logitZero' : (outcome.dispersion as string);
      const location = part === 'zero' ? EXTRA_ZEROS : locationOfDispersion(this.response, main, ofOutcome);
      Reflect.deleteProperty(own, replaced);
      const locate = (shift: Float64Array) => ({
        ...location,
        centre: location.centre - weightedMean(shift, common.weights ?? shift.map(() => 1)),
      });
      predictors.set(part, new Predictor(each, { ...common, names: names.within(part), locate }));
    }
    if (
      graph &&
      ![...predictors.values()].some(({ terms }) => terms.some(({ text }) => text.startsWith('bym2(')))
    )
      throw new TypeError('A graph is given, but no term reads it. Add bym2(area) to the formula.');
    this.predictors = predictors;
    this.ownHyper = Object.keys(own);
    this.hyper = Object.assign(
      {},
      ...[...predictors.values()].map(({ hyper }) => hyper),
      own,
    ) as typeof this.hyper;
    this.readingNotes = given.notes?.() ?? [];
  }

  get isCategorical(): boolean {
    return Boolean(this.response.outcome.categories?.isNominal);
  }

  /** The main formula's: one, or one for each category but the reference. They have the same columns and terms. */
  get mains(): Predictor[] {
    return [...this.predictors].filter(([part]) => !isSide(part)).map(([, predictor]) => predictor);
  }

  /** The first of those. */
  get main(): Predictor {
    return this.mains[0];
  }

  /** Of the main formula's parametric coefficients. Those of a category start with its label. */
  get coefficientNames(): string[] {
    return [...this.predictors].flatMap(([part, { fixed }]) => {
      const category = categoryOf(part);
      if (category !== undefined) return fixed.parametric.map((name) => `${category}:${name}`);
      return isSide(part) ? [] : fixed.parametric;
    });
  }

  /** Their places among all the coefficients of `mains`, which include the slopes of smooths. */
  get coefficientPlaces(): number[] {
    return this.mains.flatMap(({ fixed }, i) => fixed.parametric.map((_, j) => i * fixed.names.length + j));
  }

  /** Their values. There must be some. */
  coefficientsFrom(theta: Named, h: Named): Tensor {
    const all = concat(this.mains.map((predictor) => predictor.coefficients(theta, h)));
    return take(all, Int32Array.from(this.coefficientPlaces));
  }

  /** What the outcome's mean is of. */
  get outcomeLabel(): string {
    const { event, trials, outcome } = this.response;
    if (this.isCategorical) return show(this.left);
    const surv = survOf(this.left);
    if (surv) return 'ends' in surv ? `value between ${surv.ends.map(show).join(' and ')}` : show(surv.time);
    const first =
      this.left.kind === 'call' && ['cbind', 'factor'].includes(this.left.name)
        ? this.left.args[0].value
        : this.left;
    return event ?? `${trials ? 'share of ' : outcome.categories ? 'mean category of ' : ''}${show(first)}`;
  }

  /** The columns that the left side reads, and those of its trials, weights and censoring. */
  get outcomeColumns(): string[] {
    const { trials, weights, censored } = this.companions;
    const companions = [trials, weights, censored].filter((name) => name !== undefined);
    return [...new Set([...namesRead(this.rows.columns, [this.left]), ...companions])];
  }

  /** The columns that the right sides read, the outcome's included. */
  get predictorColumns(): string[] {
    return [...this.rights.values()].flatMap(namesIn);
  }

  get isSurvival(): boolean {
    return isCallTo(this.left, 'Surv');
  }

  /** Whether the outcome is plainly a time to an event, and not a measurement with a limit of detection. */
  get isOfTimes(): boolean {
    const { outcome, data } = this.response;
    if (!isLifetime(outcome) || outcome.support.holds(0)) return false;
    const surv = survOf(this.left);
    if (surv) return 'ends' in surv || surv.side > 0;
    return outcome.name === 'weibullLog' && Boolean(data.censored?.includes(1));
  }

  /** The columns that the right sides read, and any that the likelihood needs for an observation. */
  get inputs(): string[] {
    const outcome = namesIn(this.left);
    const read = namesRead(this.rows.columns, [...this.rights.values()]);
    const all = new Set([...read, ...(this.response.outcome.needs?.observation ?? [])]);
    return [...all].filter((name) => !outcome.includes(name));
  }

  /** The fitted rows, and those of weight 0 that can be predicted as new ones, with their places among all. */
  rowsToPredict(canPredict: (frame: Frame) => boolean): { frame: Frame; kept: readonly number[] } {
    const { given, kept, weightless } = this.rows;
    const frameAt = (rows: readonly number[]): Frame => this.frameOf(someRows(given, rows));
    // By halves, as most often all of them can be or few.
    const usable = (rows: readonly number[]): readonly number[] => {
      if (rows.length === 0 || canPredict(frameAt(rows))) return rows;
      const half = rows.length >> 1;
      return half > 0 ? [...usable(rows.slice(0, half)), ...usable(rows.slice(half))] : [];
    };
    const extra = usable(weightless);
    if (extra.length === 0) return this.rows;
    const all = [...kept, ...extra].sort((a, b) => a - b);
    return { frame: frameAt(all), kept: all };
  }

  frameOf(columns: Columns): Frame {
    return newRows(
      columns,
      [
        ...this.rights.values(),
        ...this.ofLikelihood,
        ...(this.response.trials ? [this.response.trials] : []),
      ],
      this.rows.frame,
    );
  }

  /** The log likelihood of each row. `predictors` are all the model's, at the fitted rows. */
  termsFrom(predictors: ReadonlyMap<Part, PredictorAt>, theta: Named, h: Named, d: Named): Tensor {
    const mains = [...predictors].filter(([part]) => !isSide(part)).map(([, each]) => each.mean(theta, h));
    const eta = this.isCategorical ? withReference(mains) : mains[0];
    return termsOf(this.response, eta, this.parametersFrom(predictors, theta, h), d);
  }

  /** The hyperparameters, with a value for each row in place of those that have a formula. */
  parametersFrom(predictors: ReadonlyMap<Part, PredictorAt>, theta: Named, h: Named): Named {
    const [zero, dispersion] = (['zero', 'dispersion'] as const).map((part): Tensor | undefined =>
      predictors.get(part)?.mean(theta, h),
    );
    return {
      ...h,
      ...(zero && { logitZero: zero }),
      ...(dispersion && { [this.response.outcome.dispersion as string]: dispersion.exp() }),
    };
  }
}

/** Of a compiled model's spec, if `regression` made it and its functions still do what they did. */
export const formulasOf = ({ description, origin }: Spec): FormulaModel | undefined =>
  description?.kind === 'regression' ? (origin as { formulas: FormulaModel }).formulas : undefined;
