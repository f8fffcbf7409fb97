/** A search's decisions in the model's own names. */
import { DECISIONS, type Decision } from '../algorithms/search/log.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { listOf } from '../support/words.js';
import type { SearchStep } from './optimum.js';

const MOST_NAMED = 6;

export function stepsOf(
  decisions: readonly Decision[],
  { hyper }: ModelParts,
  space: Unconstrained,
): SearchStep[] {
  const steps = decisions.map(({ code, point, coordinates = [], start = 0 }) => {
    const names = coordinates.map((i) => space.coordinates[i].name);
    const text = DECISIONS[code](names.length > 0 ? listOf(names, MOST_NAMED) : '');
    return {
      start: start + 1,
      code,
      text: point.failure ? `${text} ${point.failure.text}` : text,
      hyper: hyper.unflatten(space.toNatural(point.position)) as SearchStep['hyper'],
      value: point.value,
    };
  });
  return steps.sort((a, b) => a.start - b.start);
}

/** With a header. */
export const rowsOfLog = (log: readonly SearchStep[]): string[][] => [
  ['start', 'value', 'decision'],
  ...log.map(({ start, value, text }) => [
    String(start),
    Number.isFinite(value) ? value.toFixed(4) : '-',
    text,
  ]),
];
