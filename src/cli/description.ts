/** A loaded model in words: what it is, what its hyperparameters mean, and what labels its latent values. */
import { likelihoodNames } from '../library/gaussian-process.js';
import { CompiledModel } from '../model/model.js';
import { nameOfElement } from '../model/spec/declaration.js';
import type { Hyperparameter } from '../model/spec/hyperparameters.js';
import { descriptionOf } from '../regression/account.js';
import { baseOf, outcomeOf } from '../regression/outcome.js';
import { listOf } from '../support/words.js';
import type { Loaded } from './load.js';

/** The columns of the file that the prior reads, if it reads nothing else with rows and has a latent value for each. */
export function inputColumnsOf({ model, table, flags }: Loaded): string[] {
  if (flags.x) return [...flags.x];
  const { problem, data } = CompiledModel.partsOf(model);
  const lists = problem.priorEntries.filter((name) => data.get(name)?.shape.length);
  const isColumn = (name: string): boolean => {
    const [own, column] = [data.get(name)?.values, table?.used.get(name) as ArrayLike<number> | undefined];
    return (
      own?.length === model.latentSize &&
      (table?.levels.has(name) || own.every((value, row) => value === column?.[row]))
    );
  };
  return lists.every(isColumn) ? lists : [];
}

/** The column by which the likelihood picks from a field, or from θ if that is '', and its labels. */
export function groupsOf({ usage, table }: Loaded, field: string, size: number) {
  const term = usage.terms.get(field);
  if (term) return { entry: term.grouping?.name ?? term.text, width: 1, labels: term.labels() };
  const found = usage.groups.get(field);
  if (!found) return undefined;
  const levels = table?.levels.get(found.entry) ?? [];
  return {
    ...found,
    labels: Array.from({ length: size / found.width }, (_, code) => levels[code] ?? String(code)),
  };
}

/** For a binary outcome: its column, and the label that counts as 1. */
function eventOf({ model, flags, table, usage }: Loaded): [name: string, label: string] | undefined {
  const { outcomeEntries } = CompiledModel.partsOf(model).problem;
  const isBinary =
    flags.likelihood?.startsWith('bernoulli') ?? [...usage.calls].some((call) => call.includes('.bernoulli'));
  const name = flags.y ?? (outcomeEntries.length === 1 ? outcomeEntries[0] : undefined);
  return isBinary && name !== undefined ? [name, table?.levels.get(name)?.[1] ?? '1'] : undefined;
}

export function remarksOn(loaded: Loaded): string[] {
  const { remark } = loaded.formulas?.response ?? {};
  const event = loaded.formulas ? undefined : eventOf(loaded);
  return event ? [`The model is of the chance that ${event.join(' is ')}.`] : remark ? [remark] : [];
}

/** Of a Gaussian process's mean. */
export function outcomeLabelOf(loaded: Loaded): string {
  const [{ y = '', exposure, trials }, event] = [loaded.flags, eventOf(loaded)];
  return event
    ? `chance that ${event.join(' is ')}`
    : (exposure ?? trials)
      ? `${y} / ${exposure ?? trials}`
      : y;
}

export const levelsOf = (loaded?: Loaded): Record<string, readonly string[]> =>
  Object.fromEntries(loaded?.table?.levels ?? []);

export const sourceOf = ({ model, flags }: Loaded): string =>
  `${flags.data ? `Data: ${flags.data}. ` : ''}Latent values: ${model.latentSize}. Backend: ${model.backend} (${model.device}).`;

function kindOf({ model, flags, usage }: Loaded): string[] {
  const likelihood = likelihoodNames.get(CompiledModel.partsOf(model).spec);
  const link = likelihood && outcomeOf(...baseOf(likelihood)).link.name;
  const ofProcess = likelihood ? [`Likelihood: ${likelihood}, with the ${link} link`] : [];
  if (flags.x)
    return [
      `Model: a Gaussian process for ${flags.y} over ${listOf(flags.x, 12)}`,
      `Kernel: ${flags.kernel ?? 'matern52'}`,
      ...ofProcess,
    ];
  const used = Object.entries({
    Likelihood: 'likelihoods.',
    Covariance: 'covariances.',
    Fields: 'fields.',
  }).flatMap(([title, prefix]) => {
    const names = [...usage.calls]
      .filter((call) => call.startsWith(prefix))
      .map((call) => call.slice(prefix.length));
    return names.length > 0 ? `${title}: ${listOf(names, 8)}` : [];
  });
  return [`Model: ${likelihood ? 'a Gaussian process, from ' : ''}${flags.modelFile}`, ...ofProcess, ...used];
}

export function factsOf(loaded: Loaded): string[] {
  if (loaded.formulas) return [...descriptionOf(loaded.formulas), sourceOf(loaded)];
  const levels = Object.entries(levelsOf(loaded)).map(
    ([name, all]) => `Levels of ${name}, from 0: ${listOf(all, 20)}.`,
  );
  return [
    ...kindOf(loaded),
    ...remarksOn(loaded),
    sourceOf(loaded),
    ...(loaded.table?.notes ?? []),
    ...levels,
  ];
}

const OF_LIKELIHOODS: Record<string, string | undefined> = {
  sigma: 'The scale of the noise in one observation',
  nu: 'Degrees of freedom of the noise. Small values mean heavy tails.',
  dispersion: 'The variance of a count is mean + mean² / dispersion.',
  logitZero: 'The logit of the chance of an extra zero',
  shape: 'The shape of the distribution. Larger values mean less scatter.',
  precision: 'Larger values mean less scatter in a proportion.',
  cutpoints: 'The thresholds between categories, on the logit scale',
};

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

function meaningOf({ model, formulas }: Loaded, { name, offset }: Hyperparameter): string {
  const { spec, problem } = CompiledModel.partsOf(model);
  if (!formulas && !likelihoodNames.get(spec))
    return problem.roles[offset].isInCovariance
      ? "Sets the latent values' covariance"
      : 'Enters the likelihood or the mean';
  const [, part, role] = /^(?:(zero|dispersion)_)?([a-zA-Z]+)/.exec(name) as (string | undefined)[];
  return OF_LIKELIHOODS[name] ?? `${OF_TERMS[role ?? ''] ?? ''}${part ? `, in the ${part} formula` : ''}`;
}

/** An element's name, with the column of a length scale that has one for each. */
export function withColumn({ flags: { x } }: Loaded, name: string): string {
  const axis = x && /^rho\[(\d+)\]$/.exec(name)?.[1];
  return axis ? `${name} (${x[Number(axis)]})` : name;
}

/** A row for each hyperparameter. Priors that are only for sampling do not count in an optimum. */
export function glossaryOf(loaded: Loaded, isOptimum: boolean): string[][] {
  const { spec, hyper } = CompiledModel.partsOf(loaded.model);
  const rows = hyper.list.map((each) => {
    const { name, labels, prior, isFixed, isPriorForSampling, size } = each;
    const names =
      labels || loaded.flags.x
        ? Array.from({ length: size }, (_, i) => withColumn(loaded, nameOfElement(each, i)))
        : [name];
    const own =
      prior && !(isOptimum && isPriorForSampling) ? (prior.description ?? "The model's own") : undefined;
    return [
      listOf(
        each.constraint === 'correlation' && labels
          ? names.filter((_, at) => at % each.shape[0] > at / each.shape[0])
          : names,
      ),
      meaningOf(loaded, each),
      isFixed ? 'Fixed' : (own ?? (spec.logPrior ? "The model's own" : 'Flat')),
    ];
  });
  return [['', 'Meaning', 'Prior'], ...rows];
}
