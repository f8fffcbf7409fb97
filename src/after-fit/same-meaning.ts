/** Whether a model of other data gives the hyperparameters the meaning that they were estimated with. */
import { sameShape } from '../../kernels/memory.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { isWrittenByHand } from '../model/spec/origin.js';
import { heldIn } from '../refits/simulation/simulator.js';
import { largest } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { levelsIn } from './columns.js';
import { checkFormulas } from './same-formulas.js';

function checkHyperparameters({ hyper: first }: ModelParts, { hyper: second }: ModelParts): void {
  const names = first.elementNames();
  const others = second.elementNames();
  const lacking = names.filter((name) => !others.includes(name));
  const added = others.filter((name) => !names.includes(name));
  const differences = [
    ...(lacking.length > 0 ? [`lacks ${listOf(lacking)}`] : []),
    ...(added.length > 0 ? [`adds ${listOf(added)}`] : []),
  ];
  if (differences.length > 0)
    throw new TypeError(
      `The new model has other hyperparameters than the one that was fitted: it ${differences.join(', and ')}. If a ` +
        'formula lost a level or a column on the new rows, give carryOver a function that makes the new spec.',
    );
  const reshaped = first.list.find(
    ({ name, shape }, i) => name !== second.list[i]?.name || !sameShape(shape, second.list[i].shape),
  );
  if (reshaped || names.some((name, i) => name !== others[i]))
    throw new TypeError(
      'The new model has the hyperparameters in another order than the one that was fitted.',
    );
  const refixed = first.list.find(
    ({ fixed }, i) => !fixed.every((x, j) => Object.is(x, second.list[i].fixed[j])),
  );
  if (refixed) throw new TypeError(`The two models do not hold ${refixed.name} at the same value.`);
}

function checkFields(first: ModelParts, second: ModelParts): void {
  const describe = ({ problem }: ModelParts): string =>
    listOf(
      [...(problem.layout ?? [])].map(([name]) => name),
      Infinity,
    ) || 'none';
  if (describe(first) !== describe(second))
    throw new TypeError(
      `The fields of the new model are ${describe(second)}, but those that were fitted are ${describe(first)}.`,
    );
  if (heldIn(first.problem).length > 0)
    throw new TypeError(
      'A flat field or a smooth holds values of the population, which the new data alone would estimate again. Make them hyperparameters.',
    );
}

/** For each field, whether it has as many groups as there are labels. */
function fieldsSizedBy({ problem }: ModelParts, { length }: readonly string[]): boolean[] {
  if (!problem.layout) return [problem.latentSize % length === 0];
  return [...problem.layout.values()].map(([groups]) => groups === length);
}

/** Indices that were taken as they stood are their own labels. Other numbers have none. */
export function numeralsIn({ data }: ModelParts, name: string): string[] {
  const entry = data.get(name);
  if (entry?.dtype !== 'int32') return [];
  return Array.from({ length: largest(entry.values) + 1 }, (_, code) => String(code));
}

/** Text is coded in sorted order, so a file that lacks a label gives the others other codes. */
function checkCodes(first: ModelParts, second: ModelParts): void {
  for (const name of first.problem.entries.filter((entry) => second.problem.entries.includes(entry))) {
    const others = levelsIn(second, name);
    if (!others) continue;
    const levels = levelsIn(first, name) ?? numeralsIn(first, name);
    // The subjects' own column is meant to have new labels. It is known by a field whose size follows it.
    const after = fieldsSizedBy(second, others);
    if (levels.length > 2 && fieldsSizedBy(first, levels).some((matches, i) => matches && after[i])) continue;
    const moved = others.find((label, code) => levels[code] !== label);
    if (moved === undefined) continue;
    const before = levels.includes(moved) ? `had the code ${levels.indexOf(moved)} in` : 'is not in';
    throw new TypeError(
      `In ${name}, ${JSON.stringify(moved)} has the code ${others.indexOf(moved)} in the new data, but ${before} the ` +
        'data that were fitted. Give the column as the numbers that the fit had.',
    );
  }
}

/** Throws, with the difference. */
export function checkSameMeaning(first: ModelParts, second: ModelParts): void {
  if ([first, second].some(({ spec }) => !isWrittenByHand(spec)))
    throw new TypeError(
      'carryOver needs models that were written by hand. For a formula or a Gaussian process, give the new rows as `at`.',
    );
  checkHyperparameters(first, second);
  checkFormulas(first, second);
  checkFields(first, second);
  checkCodes(first, second);
}
