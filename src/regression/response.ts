/** The left side of a formula, with its trials, weights and censoring, checked against the likelihood. */
import type { Frame } from '../formula/frame.js';
import { argumentsOf, errorAt, show, type Expression } from '../formula/syntax.js';
import { asFactor, isFactor, isNumeral, type Factor } from '../formula/values.js';
import { BINARY, COUNT, type Support } from '../library/define.js';
import { TAILS } from '../library/likelihoods/continuous.js';
import { familyOf } from '../library/likelihoods/family.js';
import * as likelihoods from '../library/likelihoods/index.js';
import { likelihoodFor } from '../library/observation-models.js';
import { DataError } from '../support/lazy.js';
import { listOf } from '../support/words.js';
import { orderedOutcome, outcomeOf, type BaseName, type Outcome } from './outcome.js';

export type Companion = 'trials' | 'weights' | 'censored' | 'exposure';

/** The columns that go with the outcome. */
export type Companions = Partial<Record<Companion, Expression>>;

export interface Response {
  readonly outcome: Outcome;
  /** The spec's data. `censored` is 1 where the outcome lies above y, and −1 where below. */
  readonly data: { readonly y: Float64Array } & Partial<
    Record<'trials' | 'weights' | 'censored', Float64Array>
  >;
  /** For a binomial outcome, the number of trials at any rows. */
  readonly trials?: Expression;
  /** Which of two labels counts as 1, or the order of several. */
  readonly remark?: string;
  /** For a binary outcome, such as `chance that y is yes`. */
  readonly event?: string;
}

const MOST_CATEGORIES = 100;

const NONNEGATIVE: Support = { expected: 'at least 0', holds: (x) => x >= 0 };
const SIDE: Support = {
  expected: '0, or 1 if the outcome lies above the value given, or −1 if below',
  holds: (x) => x === 0 || Math.abs(x) === 1,
};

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

function supported(frame: Frame, expression: Expression, name: BaseName): Float64Array {
  const { expected, holds } = familyOf(likelihoods[name]).support;
  const advice = (): string =>
    ` The likelihood "${likelihoodFor([...frame.numbers(expression)])}" would take these values.`;
  return checked(frame, expression, { expected: `${expected} for this likelihood`, holds }, advice);
}

function binary(
  frame: Frame,
  expression: Expression,
  name: BaseName,
): Pick<Response, 'data' | 'remark' | 'event'> {
  const value = frame.variable(expression);
  const labels = isFactor(value) ? value.labels : value.kind === 'logical' ? ['FALSE', 'TRUE'] : ['0', '1'];
  if (labels.length !== 2)
    throw errorAt(
      expression,
      `a binary outcome has two labels, but ${show(expression)} has ${labels.length}: ${listOf(labels)}.`,
    );
  const event = `chance that ${show(expression)} is ${labels[1]}`;
  return {
    data: { y: isFactor(value) ? Float64Array.from(value.codes) : supported(frame, expression, name) },
    ...{ event, remark: `The model is of the ${event}, and not ${labels[0]}.` },
  };
}

function ordered(frame: Frame, expression: Expression): Pick<Response, 'outcome' | 'data' | 'remark'> {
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
  if (labels.length < 2 || labels.length > MOST_CATEGORIES)
    throw errorAt(
      expression,
      `an ordered outcome has from 2 to ${MOST_CATEGORIES} categories, but this has ${labels.length}.`,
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

const operation = (operator: string, ...operands: Expression[]): Expression => ({
  ...operands[0],
  kind: 'operation',
  operator,
  operands,
});

/** Successes with their trials: from `cbind`, from `trials`, or as in R from proportions with the trials as weights. */
function binomial(
  frame: Frame,
  expression: Expression,
  given: Companions,
): (Pick<Response, 'data' | 'trials'> & Companions) | undefined {
  if (expression.kind === 'call' && expression.name === 'cbind') {
    if (given.trials || expression.args.length !== 2)
      throw errorAt(
        expression,
        'cbind() takes the successes and the failures, and then there are no `trials` to give.',
      );
    const parts = expression.args.map(({ value }) => value);
    const [[y], trials] = [parts.map((part) => checked(frame, part, COUNT)), operation('+', ...parts)];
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
  const isWhole = (x: number): boolean => Math.abs(x - Math.round(x)) < 1e-3;
  checked(frame, operation('*', expression, given.weights), {
    expected: 'a whole number of successes',
    holds: isWhole,
  });
  return {
    data: { y: shares.map((p, row) => Math.round(p * trials[row])), trials },
    trials: given.weights,
    weights: undefined,
  };
}

/** `Surv(time, event)` is a time that is censored where the event is 0. */
function withoutSurv(expression: Expression, given: Companions, frame: Frame): [Expression, Companions] {
  if (expression.kind !== 'call' || expression.name !== 'Surv') return [expression, given];
  if (given.censored) throw errorAt(expression, 'Surv() says what is censored, so leave `censored` out.');
  const { time, event } = argumentsOf(expression, ['time', 'event'], 2) as Record<string, Expression>;
  checked(frame, event, BINARY, () => ` If 2 marks an event, write ${show(event)} == 2.`);
  return [time, { ...given, censored: operation('!', event) }];
}

export function responseOf(
  frame: Frame,
  left: Expression,
  likelihood: Outcome['name'],
  isInflated: boolean,
  companions: Companions,
): Response {
  const [expression, given] = withoutSurv(left, companions, frame);
  const takes = {
    trials: likelihood.startsWith('binomial'),
    exposure: likelihood === 'poissonLog' || likelihood === 'negativeBinomialLog',
    censored: likelihood in TAILS,
  };
  const others = {
    trials: 'a binomial one',
    exposure: 'one for counts',
    censored: 'normal, logNormal or weibull',
  };
  for (const key of ['trials', 'exposure', 'censored'] as const)
    if (given[key] && !takes[key])
      throw new TypeError(`The ${likelihood} likelihood takes no \`${key}\`, which needs ${others[key]}.`);
  if (expression.kind === 'call' && expression.name === 'cbind' && !takes.trials)
    throw errorAt(expression, 'cbind(successes, failures) needs the binomial likelihood.');

  function read(): Response & Companions {
    if (likelihood === 'orderedLogistic') return ordered(frame, expression);
    const counted = takes.trials ? binomial(frame, expression, given) : undefined;
    if (counted) return { outcome: outcomeOf(likelihood, isInflated), ...counted };
    const name = likelihood.replace('binomial', 'bernoulli') as BaseName;
    const own = name.startsWith('bernoulli')
      ? binary(frame, expression, name)
      : { data: { y: supported(frame, expression, name) } };
    return { outcome: outcomeOf(name, isInflated), ...own };
  }
  const { outcome, data, trials, remark, event, weights, censored } = { ...given, ...read() };
  const extras = {
    ...(weights && { weights: checked(frame, weights, NONNEGATIVE) }),
    ...(censored && { censored: checked(frame, censored, SIDE) }),
  };
  if (extras.weights?.every((weight) => weight === 0))
    throw new DataError('All the weights are 0, so there is nothing to fit.');
  return { outcome, trials, remark, event, data: { ...data, ...extras } };
}
