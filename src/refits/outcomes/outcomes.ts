/** The outcomes that `optimizeEach` is given, checked against the model. */
import type { ModelParts } from '../../model/compiled/parts.js';
import { originOf } from '../../model/spec/origin.js';
import { formulasOf } from '../../regression/formula-model.js';
import * as check from '../../support/checks.js';
import { listOf } from '../../support/words.js';
import type { Kind, Replacements } from './kind.js';
import { ofFormula } from './of-formula.js';
import { ofProcess, PROCESS_OUTCOMES } from './of-process.js';
import { ofSpec } from './of-spec.js';

interface Maker {
  /** The names that may vary, each with its length. */
  readonly lengths: ReadonlyMap<string, () => number | undefined>;
  readonly noun: string;
  kindFor(model: ModelParts, names: readonly string[]): Kind | Promise<Kind>;
}

/** A spec whose data were replaced after it was made cannot be made again from its options. */
function hasDataAsMade({ spec }: ModelParts): boolean {
  const made = originOf(spec)?.spec.data ?? {};
  return Object.keys({ ...made, ...spec.data }).every((name) => spec.data?.[name] === made[name]);
}

function makerOf(model: ModelParts): Maker {
  const { spec, data, problem } = model;
  const kind = hasDataAsMade(model) ? spec.description?.kind : 'custom';
  const formulas = formulasOf(spec);
  if (formulas && kind === 'regression') {
    const lengths = new Map(formulas.outcomeColumns.map((name) => [name, () => formulas.rows.total]));
    return { lengths, noun: "the columns of the formula's outcome", kindFor: ofFormula };
  }
  const isProcess = kind === 'gaussianProcess';
  const names = problem.entries.filter((name) => !isProcess || PROCESS_OUTCOMES.includes(name));
  const lengths = new Map(names.map((name) => [name, () => data.get(name)?.shape[0]]));
  return isProcess
    ? { lengths, noun: 'the observations', kindFor: ofProcess }
    : { lengths, noun: 'the entries of the data that the model reads', kindFor: ofSpec };
}

/** Throws unless each name may vary, and returns how many rows it has. That is undefined for a single number. */
function lengthsOf(model: ModelParts, names: readonly string[]): (number | undefined)[] {
  const { lengths, noun } = makerOf(model);
  const stranger = names.find((name) => !lengths.has(name));
  if (names.length > 0 && stranger === undefined) return names.map((name) => lengths.get(name)?.());
  const finding = stranger === undefined ? 'Nothing is given' : `${check.describe(stranger)} is given`;
  throw new TypeError(
    `${finding} to vary, but it must be one of ${noun}: ${listOf([...lengths.keys()], 12)}.`,
  );
}

export const kindOf = (model: ModelParts, names: readonly string[]): Kind | Promise<Kind> =>
  makerOf(model).kindFor(model, names);

export interface OutcomeList {
  readonly names: readonly string[];
  readonly count: number;
  at(index: number): Replacements;
}

/** A wrong length is a slip in the call, and is refused at once. A wrong value is left to fail its own fit. */
export function readOutcomes(model: ModelParts, outcomes: unknown): OutcomeList {
  check.checkObject('outcomes', outcomes);
  const names = Object.keys(outcomes);
  const lengths = lengthsOf(model, names);
  const lists = names.map((name, i) => {
    const list = outcomes[name];
    if (!check.isList(list)) throw check.misuse(`outcomes.${name}`, 'an array of outcomes', list);
    for (let k = 0; k < list.length && lengths[i] !== undefined; k++) {
      const outcome = list[k];
      if (!check.isList(outcome) || outcome.length !== lengths[i])
        throw check.misuse(`outcomes.${name}[${k}]`, `an array of length ${lengths[i]}`, outcome);
    }
    return list as ArrayLike<ArrayLike<unknown>>;
  });
  const [{ length: count }] = lists;
  const odd = lists.findIndex(({ length }) => length !== count);
  if (odd >= 0)
    throw new TypeError(
      `outcomes.${names[0]} has ${count} outcomes, but outcomes.${names[odd]} has ${lists[odd].length}.`,
    );
  return { names, count, at: (k) => Object.fromEntries(names.map((name, i) => [name, lists[i][k]])) };
}
