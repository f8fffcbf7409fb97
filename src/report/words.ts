/** A model in words: what it is, what its hyperparameters mean, and what labels its latent values. */
import { USUAL_NAMES, usualColumn, type Column } from '../after-fit/columns.js';
import type { Observations } from '../after-fit/observations.js';
import { subjectsOf } from '../after-fit/subjects.js';
import { factsOf } from '../fit/facts.js';
import { CompiledModel } from '../model/model.js';
import { nameOfElement } from '../model/spec/declaration.js';
import type { Hyperparameter } from '../model/spec/hyperparameters.js';
import { categoryOf } from '../regression/formula-model.js';
import { listOf } from '../support/words.js';
import type { Presented } from './presented.js';

/** The columns of the file that the prior reads, if it reads nothing else with rows and has a latent value for each. */
export function inputColumnsOf({ model, table, given }: Presented): string[] {
  if (given.x) return [...given.x];
  const { problem, data } = CompiledModel.partsOf(model);
  const lists = problem.priorEntries.filter((name) => data.get(name)?.shape.length);
  const isColumn = (name: string): boolean => {
    const own = data.get(name)?.values;
    const column = table?.used.get(name) as ArrayLike<number> | undefined;
    return (
      own?.length === model.latentSize &&
      (table?.levels.has(name) || own.every((value, row) => value === column?.[row]))
    );
  };
  return lists.every(isColumn) ? lists : [];
}

/** The column by which the likelihood picks from a field, or from θ if that is '', and its labels. */
export function groupsOf({ model, usage, table }: Presented, field: string, size: number) {
  const term = usage.terms.get(field);
  if (term) return { entry: term.grouping?.name ?? term.text, width: 1, labels: term.labels() };
  const found = usage.groups.get(field);
  if (!found) return subjectsOf(CompiledModel.partsOf(model), field);
  const levels = table?.levels.get(found.entry) ?? [];
  return {
    ...found,
    labels: Array.from({ length: size / found.width }, (_, code) => levels[code] ?? String(code)),
  };
}

/** The column that says whose each observation is: `id`, or else one by which the latent values are picked. */
export function subjectColumnOf({ model, usage }: Presented, observations: Observations): Column | undefined {
  const names = [
    ...[...usage.groups.values()].map(({ entry }) => entry),
    ...[...usage.terms.values()].flatMap(({ grouping }) => grouping?.name ?? []),
  ];
  return usualColumn(CompiledModel.partsOf(model), observations, [...USUAL_NAMES.subject, ...names]);
}

/** For a binary outcome: its column, and the label that counts as 1. */
function eventOf({ model, given, table, usage }: Presented): [name: string, label: string] | undefined {
  const { outcomeEntries } = CompiledModel.partsOf(model).problem;
  const isBinary =
    given.likelihood?.startsWith('bernoulli') ?? [...usage.calls].some((call) => call.includes('.bernoulli'));
  const name = given.y ?? (outcomeEntries.length === 1 ? outcomeEntries[0] : undefined);
  return isBinary && name !== undefined ? [name, table?.levels.get(name)?.[1] ?? '1'] : undefined;
}

export function remarksOn(presented: Presented): string[] {
  const { remark } = presented.model.description.likelihood ?? {};
  const event = presented.formulas ? undefined : eventOf(presented);
  return event ? [`The model is of the chance that ${event.join(' is ')}.`] : remark ? [remark] : [];
}

/** Of a Gaussian process's mean. */
export function outcomeLabelOf(presented: Presented): string {
  const { y = '', exposure, trials } = presented.given;
  const event = eventOf(presented);
  return event
    ? `chance that ${event.join(' is ')}`
    : (exposure ?? trials)
      ? `${y} / ${exposure ?? trials}`
      : y;
}

export const levelsOf = (presented?: Presented): Record<string, readonly string[]> =>
  Object.fromEntries(presented?.table?.levels ?? []);

export const sourceOf = ({ model, given }: Presented): string =>
  `${given.data ? `Data: ${given.data}. ` : ''}Latent values: ${model.latentSize}. Backend: ${model.backend} (${model.device}).`;

/** For a model that was written by hand: the library's functions that it was seen to call. */
function partsUsed({ usage }: Presented): string[] {
  const prefixes = { Likelihood: 'likelihoods.', Covariance: 'covariances.', Fields: 'fields.' };
  return Object.entries(prefixes).flatMap(([title, prefix]) => {
    const names = [...usage.calls]
      .filter((call) => call.startsWith(prefix))
      .map((call) => call.slice(prefix.length));
    return names.length > 0 ? `${title}: ${listOf(names, 8)}` : [];
  });
}

/** What was fitted, in a few lines that are printed with the result. */
export function choicesOf(presented: Presented, subject: 'optimum' | 'posterior'): string[] {
  const facts = factsOf(presented.model.description, subject);
  return [...new Set([...facts, ...remarksOn(presented)])];
}

function titleOf({ model, given }: Presented): string {
  if (given.x) return `Model: a Gaussian process for ${given.y} over ${listOf(given.x, 12)}`;
  const isProcess = model.description.kind === 'gaussianProcess';
  return `Model: ${isProcess ? 'a Gaussian process, from ' : ''}${given.modelFile ?? 'written by hand'}`;
}

/** The same at more length, for a report. */
export function reportedFactsOf(presented: Presented, subject: 'optimum' | 'posterior'): string[] {
  const { kind, kernel } = presented.model.description;
  const choices = choicesOf(presented, subject);
  if (kind === 'regression') return [...choices, sourceOf(presented)];
  const levels = Object.entries(levelsOf(presented)).map(
    ([name, all]) => `Levels of ${name}, from 0: ${listOf(all, 20)}.`,
  );
  const parts = kind === 'custom' ? partsUsed(presented) : [`Kernel: ${kernel}`];
  return [titleOf(presented), ...parts, ...choices, sourceOf(presented), ...levels];
}

const OF_LIKELIHOODS: Record<string, string | undefined> = {
  sigma: 'The scale of the noise in one observation',
  nu: 'Degrees of freedom of the noise. Small values mean heavy tails.',
  dispersion: 'The variance of a count is mean + mean² / dispersion.',
  logitZero: 'The logit of the chance of an extra zero',
  shape: 'The shape of the distribution. Larger values mean less scatter.',
  precision: 'Larger values mean less scatter in a proportion.',
  power:
    'The variance is dispersion × mean^power. Near 1 the outcome is like a count, and near 2 like a gamma.',
  cutpoints: 'The thresholds between categories, on the logit scale',
};

/** Where a likelihood gives a name another meaning. */
const OF_FAMILIES: [family: RegExp, name: string, meaning: string][] = [
  [/^negativeBinomial1$/, 'dispersion', 'The variance of a count is mean × (1 + dispersion).'],
  [/^tweedie$/, 'dispersion', 'The variance is dispersion × mean^power.'],
  [
    /^(truncated|hurdle)/,
    'dispersion',
    'Before truncation, the variance of a count is mean + mean² / dispersion.',
  ],
  [/^hurdle/, 'logitZero', 'The logit of the chance of a zero'],
];

const OF_TERMS: Record<string, string | undefined> = {
  mean: 'The average level of the process, on the link scale',
  alpha: 'The sd of the process around that level',
  beta: "Coefficients: the change on the link scale for a unit of each column, or from a factor's first level",
  sd: 'The sd of the effects, on the link scale',
  cor: "The correlations of a group's effects",
  rho: 'Length scale: how far apart inputs must be, in their own units, for the process to differ much',
  phi: 'The correlation of neighbouring times',
  mixing: 'The share of the variance that is spatial',
  period: 'The period, in the units of the input',
  kernelShape: 'Small values mix in a wide range of length scales.',
  shape: 'Small values mix in a wide range of length scales.',
};

const ON_SPHERE = 'Length scale: how far apart places must be, in kilometres, for the process to differ much';

const OF_SMOOTH = 'How far the smooth is expected to depart from a straight line, on the link scale';

function meaningInTerm({ formulas }: Presented, name: string, role = ''): string | undefined {
  const terms = [...(formulas?.predictors.values() ?? [])].flatMap((each) => each.terms);
  const term = terms.find(({ hyper }) => name in hyper)?.description;
  if (term?.smooth) return OF_SMOOTH;
  return role === 'rho' && term?.process?.sphere ? ON_SPHERE : OF_TERMS[role];
}

function meaningOf(presented: Presented, { name, offset }: Hyperparameter): string {
  const { model } = presented;
  const { problem } = CompiledModel.partsOf(model);
  if (model.description.kind === 'custom')
    return problem.roles[offset].isInCovariance
      ? "Sets the latent values' covariance"
      : 'Enters the likelihood or the mean';
  const [part = 'mean'] =
    [...(presented.formulas?.predictors ?? [])].find(([, { hyper }]) => name in hyper) ?? [];
  // The keys of any part but the mean start with the words of its name.
  const skipped = part === 'mean' ? 0 : ((categoryOf(part) ?? part).match(/[\p{L}\p{N}]+/gu)?.length ?? 0);
  const [role] = /^[a-zA-Z]+/.exec(name.split('_')[skipped]) ?? [];
  const ofTerm = meaningInTerm(presented, name, role);
  const likelihood = model.description.likelihood?.name ?? '';
  const ofFamily = OF_FAMILIES.find(([family, key]) => key === name && family.test(likelihood))?.[2];
  return (
    ofFamily ?? OF_LIKELIHOODS[name] ?? `${ofTerm ?? ''}${part === 'mean' ? '' : `, in the ${part} formula`}`
  );
}

/** An element's name, with the column of a length scale that has one for each. */
export function withColumn({ given: { x } }: Presented, name: string): string {
  const axis = x && /^rho\[(\d+)\]$/.exec(name)?.[1];
  return axis ? `${name} (${x[Number(axis)]})` : name;
}

/** A row for each hyperparameter. Priors that are only for sampling do not count in an optimum. */
export function glossaryOf(presented: Presented, isOptimum: boolean): string[][] {
  const { spec, hyper } = CompiledModel.partsOf(presented.model);
  const rows = hyper.list.map((each) => {
    const { name, labels, prior, isFixed, isPriorForSampling, size } = each;
    const names =
      labels || presented.given.x
        ? Array.from({ length: size }, (_, i) => withColumn(presented, nameOfElement(each, i)))
        : [name];
    const own =
      prior && !(isOptimum && isPriorForSampling) ? (prior.description ?? "The model's own") : undefined;
    return [
      listOf(
        each.constraint === 'correlation' && labels
          ? names.filter((_, at) => at % each.shape[0] > at / each.shape[0])
          : names,
      ),
      meaningOf(presented, each),
      isFixed ? 'Fixed' : (own ?? (spec.logPrior ? "The model's own" : 'Flat')),
    ];
  });
  return [['', 'Meaning', 'Prior'], ...rows];
}
