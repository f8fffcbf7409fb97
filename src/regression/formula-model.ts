/** A regression's formulas, read against its data. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Cell, Columns, CompleteRows } from '../formula/columns.js';
import type { Frame } from '../formula/frame.js';
import { parseFormula } from '../formula/parse.js';
import { errorAt, namesIn, show, showName, type Expression } from '../formula/syntax.js';
import { POSITIVE } from '../library/define.js';
import type { LikelihoodName } from '../library/observation-models.js';
import { SpecMap } from '../model/spec/spec-map.js';
import type { HyperOptions } from '../model/spec/types.js';
import type { Numbers } from '../support/arrays.js';
import { mean } from '../support/statistics.js';
import { INFLATED, locationOf, ownHyperOf } from './likelihood.js';
import { baseOf } from './outcome.js';
import { Predictor, type Location, type PredictorAt } from './predictor.js';
import { checked, responseOf, type Companion, type Companions, type Response } from './response.js';
import { fittedRows, namesRead, newRows, oneSided, respelt } from './rows.js';
import { Names, type Graph, type Named } from './terms/term.js';

export interface Formulas extends Partial<Record<Companion, string | Numbers>> {
  readonly formula: string;
  readonly likelihood?: LikelihoodName | 'orderedLogistic';
  readonly zero?: string;
  readonly dispersion?: string;
  readonly graph?: Graph;
  readonly reml?: boolean;
}

export type Part = 'mean' | 'zero' | 'dispersion';

const COMPANIONS = ['trials', 'weights', 'censored', 'exposure'] as const;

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
      throw new TypeError(`The data have no column ${showName(name)}, which is given as \`${key}\`.`);
    return [key, oneSided(key, `~ ${showName(name)}`)];
  });
  const all: Columns = {
    names: [...new Set([...columns.names, ...added])],
    read: (name, asLabels) =>
      added.includes(name) ? (formulas[name as Companion] as Cell) : columns.read(name, asLabels),
    where: (row) => columns.where(row),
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

/** The logit of a share of extra zeros is about −1. A dispersion formula is for a log, and centred on the first guess. */
const EXTRA_ZEROS: Location = { centre: -1, spread: 1 };

export class FormulaModel {
  readonly response: Response;
  readonly predictors: ReadonlyMap<Part, Predictor>;
  /** All the hyperparameters, and the names of the likelihood's own. */
  readonly hyper: Record<string, HyperOptions>;
  readonly ownHyper: readonly string[];
  readonly rows: CompleteRows & { readonly frame: Frame };
  /** As R would print them. */
  readonly texts: ReadonlyMap<Part, string>;
  readonly readsFile: boolean;
  private readonly left: Expression;
  private readonly rights: ReadonlyMap<Part, Expression>;

  /** Incomplete rows are dropped, unless there is `advice` on how to ask for that. */
  constructor(given: Columns, formulas: Formulas, advice?: string) {
    const { likelihood = 'normal', graph, reml } = formulas;
    const { response: left, right } = parseFormula(formulas.formula);
    if (!left) throw errorAt(right, 'the outcome must come before the ~.');
    const others = (['zero', 'dispersion'] as const).flatMap((part) =>
      formulas[part] === undefined ? [] : [[part, oneSided(`\`${part}\``, formulas[part])] as const],
    );
    const asked = [
      ...[left, right, ...others.map(([, each]) => each)].flatMap(namesIn),
      ...COMPANIONS.map((key) => formulas[key]).filter((name) => typeof name === 'string'),
    ];
    const [columns, companions] = withCompanions(respelt(given, asked), formulas);
    this.texts = new Map([
      ['mean', `${show(left)} ~ ${show(right)}`],
      ...others.map(([part, each]) => [part, `~ ${show(each)}`] as const),
    ]);
    const whole = companions.exposure ? withExposure(right, companions.exposure) : right;
    [this.left, this.readsFile] = [left, Boolean(given.isFile)];
    this.rights = new Map<Part, Expression>([['mean', whole], ...others]);
    const observed = [left, ...Object.values(companions)];
    this.rows = fittedRows(columns, [...observed, ...this.rights.values()], advice);
    const { frame } = this.rows;

    const [name, isInflated] = likelihood === 'orderedLogistic' ? [likelihood, false] : baseOf(likelihood);
    this.response = responseOf(frame, left, name, isInflated || this.rights.has('zero'), companions);
    const { outcome } = this.response;
    if (companions.exposure) checked(frame, companions.exposure, POSITIVE);
    if (outcome.isInflated && !INFLATED[outcome.name])
      throw new TypeError(
        `\`zero\` needs counts: a poisson or negativeBinomial likelihood, or a binomial one with trials. This is ${outcome.name}.`,
      );
    if (this.rights.has('dispersion') && !outcome.dispersion)
      throw new TypeError(`The ${outcome.name} likelihood has no dispersion for a formula to describe.`);

    const names = new Names();
    for (const own of [
      outcome.dispersion,
      outcome.isInflated && 'logitZero',
      outcome.name === 'studentT' && 'nu',
    ])
      if (own) names.label(names.key(own));
    const outside = new Set(observed.flatMap(namesIn));
    const common = { frame, graph, dot: columns.names.filter((each) => !outside.has(each)) };
    const main = new Predictor(whole, {
      ...{ ...common, names, reml, hasCutpoints: outcome.name === 'orderedLogistic' },
      locate: (offset) => locationOf(this.response, offset),
    });
    if (main.fixed.terms.includes(show(left)))
      throw errorAt(left, 'the outcome cannot also be one of the terms.');
    const offset = main.offsetAt(frame);
    const own = ownHyperOf(this.response, main, locationOf(this.response, offset), offset);
    const predictors = new Map<Part, Predictor>([['mean', main]]);
    for (const [part, each] of others) {
      const replaced = part === 'zero' ? 'logitZero' : (outcome.dispersion as string);
      const location =
        part === 'zero'
          ? EXTRA_ZEROS
          : { centre: Math.log(Number(own[replaced].samplingPrior?.typical)), spread: 1 };
      Reflect.deleteProperty(own, replaced);
      const locate = (shift: Float64Array) => ({ ...location, centre: location.centre - mean(shift) });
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
  }

  get main(): Predictor {
    return this.predictors.get('mean') as Predictor;
  }

  /** What the outcome's mean is of. */
  get outcomeLabel(): string {
    const { event, trials, outcome } = this.response;
    const first =
      this.left.kind === 'call' && ['cbind', 'Surv', 'factor'].includes(this.left.name)
        ? this.left.args[0].value
        : this.left;
    return event ?? `${trials ? 'share of ' : outcome.categories ? 'mean category of ' : ''}${show(first)}`;
  }

  /** The columns that the right sides read. */
  get inputs(): string[] {
    const outcome = namesIn(this.left);
    return namesRead(this.rows.columns, [...this.rights.values()]).filter((name) => !outcome.includes(name));
  }

  frameOf(columns: Columns): Frame {
    return newRows(
      columns,
      [...this.rights.values(), ...(this.response.trials ? [this.response.trials] : [])],
      this.rows.frame,
    );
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

/** Of the specs that `regression` made. */
export const formulaModels = new SpecMap<FormulaModel>();
