/** The left side of a formula, with its trials, weights and censoring, checked against the likelihood. */
import type { Columns } from '../formula/columns.js';
import type { Frame } from '../formula/frame.js';
import { errorAt, isCallTo, show, type Expression } from '../formula/syntax.js';
import { asFactor, isFactor, isNumeral, type Factor } from '../formula/values.js';
import { BINARY, COUNT, type Support } from '../library/define.js';
import { SIDE } from '../library/likelihoods/continuous.js';
import { likelihoodFor, OBSERVATION_MODELS, type BaseName } from '../library/observation-models.js';
import type { ObservationModel } from '../library/observation-models/record.js';
import { checkTakes, EXTRA_COLUMNS, type ExtraColumn } from '../library/observation-options.js';
import { censoringOf } from '../model/spec/outcomes.js';
import { range } from '../support/arrays.js';
import type { HyperSpec } from '../model/spec/types.js';
import { DataError } from '../support/lazy.js';
import { advised, type Note } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import { CATEGORICAL, categoricalOutcome } from './categorical.js';
import { ORDERED_LOGISTIC, orderedOutcome } from './ordered.js';
import { familyOf, outcomeOf, type Outcome } from './outcome.js';
import { intervalsOf, survOf, type Surv } from './surv.js';

export type Companion = ExtraColumn | 'weights' | 'variances';

/** The columns that go with the outcome. */
export type Companions = Partial<Record<Companion, Expression>>;

export interface Response {
  readonly outcome: Outcome;
  /** The spec's data. `censored` is 1 where the outcome lies above y, −1 where below, and 2 where between y and `upper`. */
  readonly data: { readonly y: Float64Array } & Partial<
    Record<'trials' | 'weights' | 'censored' | 'upper', Float64Array>
  >;
  /** For a binomial outcome, the number of trials at any rows. */
  readonly trials?: Expression;
  /** How the outcome was read: which of two labels counts as 1, the order of several, or what is censored. */
  readonly remark?: string;
  /** For a binary outcome, such as `chance that y is yes`. */
  readonly event?: string;
  /** On what a user's likelihood was found to be. */
  readonly notes?: readonly Note[];
}

/** What a regression's other options say, before its rows are chosen. */
export interface ResponseSetting {
  readonly columns: Columns;
  readonly left: Expression;
  readonly companions: Companions;
  readonly hyper?: HyperSpec;
  readonly hasZero: boolean;
  readonly hasDispersion: boolean;
}

export interface ResponseReader {
  /** The columns that the likelihood reads, besides the outcome and its companions. */
  readonly inputs: readonly Expression[];
  responseAt(frame: Frame): Response;
}

/** Each category of a categorical outcome has a predictor of its own. */
const MOST_CATEGORIES = { ordered: 100, categorical: 30 };

const NONNEGATIVE: Support = { expected: 'at least 0', holds: (x) => x >= 0 };

export function checked(
  frame: Frame,
  expression: Expression,
  { expected, holds }: Support,
  advice = () => '',
): Float64Array {
  const values = frame.numbers(expression);
  const bad = values.findIndex((value) => !holds(value));
  if (bad < 0) return values;
  throw new DataError(
    `${frame.columns.where(bad)}: ${show(expression)} must be ${expected}, but is ${values[bad]}.${advice()}`,
  );
}

function supported(frame: Frame, expression: Expression, outcome: Outcome): Float64Array {
  const { expected, holds } = outcome.support;
  const zero = outcome.zeroInflated && !holds(0) ? frame.numbers(expression).indexOf(0) : -1;
  if (zero >= 0) {
    const text = `${frame.columns.where(zero)}: ${show(expression)} is 0, which this likelihood allows only as a hurdle, with a chance of its own.`;
    throw advised(new DataError(text), 'unsuited-likelihood', [{ option: 'zero' }]);
  }
  const advice = (): string =>
    ` The likelihood "${likelihoodFor([...frame.numbers(expression)])}" would take these values.`;
  return checked(frame, expression, { expected: `${expected} for this likelihood`, holds }, advice);
}

/** What the left side says, before the weights and the censoring are added. */
interface Reading extends Response {
  /** Whether the weights are spent on the trials, and so do not count rows again. */
  readonly weightsAreTrials?: boolean;
}

function binary(frame: Frame, expression: Expression, outcome: Outcome): Reading {
  const value = frame.variable(expression);
  const labels = isFactor(value) ? value.labels : value.kind === 'logical' ? ['FALSE', 'TRUE'] : ['0', '1'];
  if (labels.length !== 2)
    throw errorAt(
      expression,
      `a binary outcome has two labels, but ${show(expression)} has ${labels.length}: ${listOf(labels)}.` +
        (labels.length > 2 ? ' The likelihoods "categorical" and "orderedLogistic" take more.' : ''),
    );
  const event = `chance that ${show(expression)} is ${labels[1]}`;
  return {
    outcome,
    data: { y: isFactor(value) ? Float64Array.from(value.codes) : supported(frame, expression, outcome) },
    event,
    remark: `The model is of the ${event}, and not ${labels[0]}.`,
  };
}

function ordered(frame: Frame, expression: Expression): Reading {
  const value = frame.variable(expression, true);
  if (value.kind === 'text' && !value.keys.every(isNumeral))
    throw errorAt(
      expression,
      `the order of these labels is not known. Write factor(${show(expression)}, levels = c("lowest", …, "highest")).`,
    );
  const spelt = (text: Factor): Float64Array =>
    Float64Array.from(text.codes, (code) => Number(text.keys[code]));
  const { keys, labels, codes } = asFactor(
    value.kind === 'text' ? { kind: 'numbers', values: spelt(value) } : value,
    expression,
  );
  if (labels.length < 2 || labels.length > MOST_CATEGORIES.ordered)
    throw errorAt(
      expression,
      `an ordered outcome has from 2 to ${MOST_CATEGORIES.ordered} categories, but this has ${labels.length}.`,
    );
  const increases = keys.every((key, j) => isNumeral(key) && !(Number(key) <= Number(keys[j - 1])));
  return {
    outcome: orderedOutcome(
      labels,
      keys.map((key, j) => (increases ? Number(key) : j)),
    ),
    data: { y: Float64Array.from(codes) },
    remark: `The categories are ${labels.join(' < ')}.`,
  };
}

function categorical(frame: Frame, expression: Expression): Reading {
  const { keys, labels, codes } = frame.factor(expression);
  if (labels.length < 2 || labels.length > MOST_CATEGORIES.categorical)
    throw errorAt(
      expression,
      `a categorical outcome has from 2 to ${MOST_CATEGORIES.categorical} categories, but this has ${labels.length}.`,
    );
  const numbers = keys.map(Number);
  const areNumbers = keys.every(isNumeral) && new Set(numbers).size === keys.length;
  return {
    outcome: categoricalOutcome(labels, areNumbers ? numbers : range(keys.length)),
    data: { y: Float64Array.from(codes) },
    remark: `The categories are ${labels.join(', ')}. The model is of the log odds of each against the reference, ${labels[0]}.`,
  };
}

const operation = (operator: string, ...operands: Expression[]): Expression => ({
  ...operands[0],
  kind: 'operation',
  operator,
  operands,
});

/** R allows as much, for proportions that were rounded when they were written down. */
const isNearlyWhole = (x: number): boolean => Math.abs(x - Math.round(x)) < 1e-3;

/** Successes with their trials: from `cbind`, from `trials`, or as in R from proportions with the trials as weights. */
function binomial(
  frame: Frame,
  expression: Expression,
  given: Companions,
): Omit<Reading, 'outcome'> | undefined {
  if (isCallTo(expression, 'cbind')) {
    if (expression.args.length !== 2)
      throw errorAt(expression, 'cbind() takes the successes and the failures.');
    if (given.trials)
      throw advised(errorAt(expression, 'cbind() already gives the trials.'), 'given-twice', [
        { option: 'trials', value: false },
      ]);
    const parts = expression.args.map(({ value }) => value);
    const [y] = parts.map((part) => checked(frame, part, COUNT));
    const trials = operation('+', ...parts);
    return { data: { y, trials: frame.numbers(trials) }, trials };
  }
  if (given.trials) {
    checked(frame, operation('-', given.trials, expression), COUNT);
    return {
      data: { y: checked(frame, expression, COUNT), trials: frame.numbers(given.trials) },
      trials: given.trials,
    };
  }
  const value = frame.variable(expression);
  if (isFactor(value) || frame.numbers(expression).every(BINARY.holds)) return undefined;
  if (!given.weights)
    throw errorAt(
      expression,
      'a binomial outcome that is not 0 or 1 needs its trials. Write cbind(successes, failures).',
    );
  const shares = checked(frame, expression, { expected: 'a proportion', holds: (p) => p >= 0 && p <= 1 });
  const trials = checked(frame, given.weights, COUNT);
  checked(frame, operation('*', expression, given.weights), {
    expected: 'a whole number of successes',
    holds: isNearlyWhole,
  });
  return {
    data: { y: shares.map((p, row) => Math.round(p * trials[row])), trials },
    trials: given.weights,
    weightsAreTrials: true,
    remark: `${show(expression)} is read as a share of ${show(given.weights)} trials.`,
  };
}

function numeric(
  frame: Frame,
  expression: Expression,
  record: ObservationModel,
  isInflated: boolean,
  given: Companions,
): Reading {
  const outcome = outcomeOf(record, isInflated);
  const { size } = record;
  const counted = size === 'trials' ? binomial(frame, expression, given) : undefined;
  if (counted) return { outcome, ...counted };
  if (record.binary)
    return binary(frame, expression, outcomeOf(OBSERVATION_MODELS[record.binary as BaseName], false));
  if (outcome.support === BINARY) return binary(frame, expression, outcomeOf(record, false));
  return { outcome, data: { y: supported(frame, expression, outcome) } };
}

/** A time with its censoring. */
function timed(frame: Frame, surv: Surv, outcome: Outcome): Reading {
  if ('ends' in surv) return { outcome, data: intervalsOf(frame, surv.ends, outcome.support) };
  const { time, event, side } = surv;
  const advice = (): string =>
    ` If 2 marks an event, write ${show(event as Expression)} == 2. For the ends of an interval, add type = "interval2".`;
  const events = event && checked(frame, event, BINARY, advice);
  const censored = events?.map((isEvent) => (isEvent ? 0 : side));
  const { expected, holds } = outcome.support;
  const y = checked(frame, time, { expected: `${expected} for this likelihood`, holds });
  return { outcome, data: { y, ...(censored && { censored }) } };
}

function checkSuits(model: ObservationModel, left: Expression, companions: Companions): void {
  const subject = `The ${familyOf(model.name)} likelihood`;
  for (const key of EXTRA_COLUMNS) if (companions[key]) checkTakes(subject, model, key);
  if (isCallTo(left, 'Surv'))
    checkTakes(subject, model, 'censored', [{ option: 'likelihood', value: 'weibull' }]);
  if (isCallTo(left, 'Surv') && companions.censored)
    throw advised(errorAt(left, 'Surv() already says what is censored.'), 'given-twice', [
      { option: 'censored', value: false },
    ]);
  if (isCallTo(left, 'cbind') && model.size !== 'trials')
    throw advised(
      errorAt(left, 'cbind(successes, failures) needs the binomial likelihood.'),
      'unsuited-likelihood',
      [{ option: 'likelihood', value: 'binomial' }],
    );
}

export function responseOf(
  frame: Frame,
  left: Expression,
  likelihood: ObservationModel,
  isInflated: boolean,
  companions: Companions,
): Response {
  checkSuits(likelihood, left, companions);
  function read(): Reading {
    if (likelihood === ORDERED_LOGISTIC) return ordered(frame, left);
    if (likelihood === CATEGORICAL) return categorical(frame, left);
    const surv = survOf(left);
    if (surv) return timed(frame, surv, outcomeOf(likelihood, isInflated));
    return numeric(frame, left, likelihood, isInflated, companions);
  }
  const { weightsAreTrials, ...reading } = read();
  const { outcome } = reading;
  if (isInflated) {
    const subject =
      outcome.name === likelihood.name
        ? `The ${familyOf(likelihood.name)} likelihood`
        : 'An outcome with no trials';
    checkTakes(subject, outcome, 'zero');
  }
  const weights =
    companions.weights && !weightsAreTrials ? checked(frame, companions.weights, NONNEGATIVE) : undefined;
  const censored = companions.censored ? checked(frame, companions.censored, SIDE) : reading.data.censored;
  return {
    ...reading,
    remark: censored ? censoringOf(censored) : reading.remark,
    data: { ...reading.data, ...(weights && { weights }), ...(censored && { censored }) },
  };
}
