/** Two ways in which a search that is in a hurry cuts its later starts short. */
import { answersTo, type Point, type Search } from '../target.js';

/** A later start has this many batches in which to come within `NEAR` of the first maximum's height. */
const PATIENCE = 25;
const NEAR = 10;

/** Undefined if the climb is given up. */
export function* unlessSlow<Result>(climb: Search<Result>, summit: Point): Search<Result | undefined> {
  let isNear = Boolean(summit.failure);
  for (let state = climb.next(), batches = 0; ; batches++) {
    if (state.done) return state.value;
    if (!isNear && batches >= PATIENCE) return undefined;
    const points = yield state.value;
    isNear ||= points.some(({ value }) => value > summit.value - NEAR);
    state = climb.next(points);
  }
}

/** How much lower the log prior may be than at the first maximum: this, and this share of the size of its value. */
const REACH = { least: 30, share: 0.1 };

const RULED_OUT = 'The prior all but rules this point out.';

/** Takes points that the prior rules out as failed. They are the slowest to solve, and on a GPU their batch waits for them. */
export function* withinPrior<Result>(search: Search<Result>, summit: Point): Search<Result> {
  if (summit.failure) return yield* search;
  const [atSummit] = yield [{ position: summit.position, isPriorEnough: true }];
  const lowest = atSummit.value - REACH.least - REACH.share * Math.abs(summit.value);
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
