/** Scores of two models can be compared only if they are of the same observations. */
import type { Companion, Digests, Outcomes } from '../model/spec/outcomes.js';
import { noteOf, type Note } from '../support/notes/note.js';

type Order = keyof Digests;

function differenceInValues(first: Outcomes, second: Outcomes, order: Order): string | undefined {
  if (first.count > 0 && second.count > 0 && first.count !== second.count)
    return `there are ${first.count} and ${second.count} of them`;
  if (first[order] === '' || second[order] === '' || first[order] === second[order]) return undefined;
  return first.unordered === second.unordered
    ? 'they are in another order'
    : 'they have other values. To compare a model of log y with one of y, use likelihoods.logNormal on y itself';
}

const DIFFERENCES: Record<Companion, string> = {
  weights: 'they have other weights',
  censored: 'they are censored differently',
  upper: 'their intervals have other upper ends',
  trials: 'they have other numbers of trials',
};

function differenceInCompanions(first: Outcomes, second: Outcomes, order: Order): string | undefined {
  // A likelihood that was written by hand does not show its trials. If it is certain, it has no weights, and shows any censoring.
  const shows = ({ companions, isCertain }: Outcomes, name: Companion): boolean =>
    companions !== undefined || (isCertain && name !== 'trials');
  const differing = (Object.keys(DIFFERENCES) as Companion[]).find(
    (name) =>
      shows(first, name) &&
      shows(second, name) &&
      first.companions?.[name]?.[order] !== second.companions?.[name]?.[order],
  );
  return differing && DIFFERENCES[differing];
}

/** Binary outcomes are often the same as a whole when the rows are not. */
function differenceInRows({ selection: a }: Outcomes, { selection: b }: Outcomes): string | undefined {
  if (!a || !b || a.from !== b.from || a.leftOut === b.leftOut) return undefined;
  return 'the fits left out different rows. Fit both to the rows that are complete for both';
}

/** Throws if two models are known to have different observations, and warns if they seem to. */
export function checkSameOutcomes(
  first: Outcomes | undefined,
  second: Outcomes | undefined,
  order: Order,
): Note[] {
  if (!first || !second) return [];
  const how =
    differenceInValues(first, second, order) ??
    differenceInRows(first, second) ??
    differenceInCompanions(first, second, order);
  if (how && first.isCertain && second.isCertain)
    throw new RangeError(`The models must have the same observations, but the observations differ: ${how}.`);
  if (how) {
    const text = `The models' observations seem to differ: ${how}. The comparison holds only if both likelihoods are densities of the same outcome.`;
    return [noteOf('observations-may-differ', text)];
  }
  const notes: Note[] = [];
  if ((first.selection ?? second.selection) && first.ordered !== second.ordered) {
    const text =
      'Rows were left out, and the outcomes that are left are not in the same order. The comparison holds only if both fits kept the same rows.';
    notes.push(noteOf('observations-may-differ', text));
  }
  if (
    first.isDiscrete !== undefined &&
    second.isDiscrete !== undefined &&
    (first.isDiscrete !== second.isDiscrete || first.isMixed !== second.isMixed)
  ) {
    const text =
      'One likelihood gives probabilities and the other densities, so the comparison is at best rough.';
    notes.push(noteOf('density-against-probability', text));
  }
  return notes;
}

/** A third model would otherwise be ignored in silence. */
export function checkOnlyTwo(caller: string, others: readonly unknown[]): void {
  if (others.length > 0)
    throw new TypeError(
      `${caller} takes two models, but got ${others.length + 2} arguments. Compare them in pairs.`,
    );
}
