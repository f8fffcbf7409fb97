/** Two ways to cut later starts short, for a search that needs its maxima only roughly. */
import { noteOf } from '../../../support/notes/note.js';
import { answersTo, type Point, type Search } from '../../target.js';

/** A later start has this many batches in which to come within `NEAR` of the first maximum's height. */
const PATIENCE = 25;
const NEAR = 10;

/** Undefined if the climb is given up. */
export function* unlessSlow<Result>(climb: Search<Result>, first: Point): Search<Result | undefined> {
  let isNear = Boolean(first.failure);
  for (let state = climb.next(), batches = 0; ; batches++) {
    if (state.done) return state.value;
    if (!isNear && batches >= PATIENCE) return undefined;
    const points = yield state.value;
    isNear ||= points.some(({ value }) => value > first.value - NEAR);
    state = climb.next(points);
  }
}

/** How much lower the log prior may be than at the first maximum: this, and this share of the size of its value. */
const REACH = { least: 30, share: 0.1 };

const RULED_OUT = noteOf('density-not-finite', 'The prior all but rules this point out.');

/** Takes points that the prior rules out as failed. They are the slowest to solve, and on a GPU their batch waits for them. */
export function* withinPrior<Result>(search: Search<Result>, first: Point): Search<Result> {
  if (first.failure) return yield* search;
  const [atFirst] = yield [{ position: first.position, isPriorEnough: true }];
  const lowest = atFirst.value - REACH.least - REACH.share * Math.abs(first.value);
  for (let state = search.next(); ;) {
    if (state.done) return state.value;
    const queries = state.value;
    const priors = yield queries.map(({ position }) => ({ position, isPriorEnough: true }));
    const solved = yield* answersTo(queries.filter((_, i) => priors[i].value > lowest));
    let next = 0;
    state = search.next(
      priors.map((prior) =>
        prior.value > lowest ? solved[next++] : { ...prior, value: NaN, failure: RULED_OUT },
      ),
    );
  }
}
