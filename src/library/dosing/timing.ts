/** The lags, bioavailabilities, rates and durations that a design allows. */
import type { Tensor } from '@tensorflow/tfjs';
import { uniformValue } from '../../graph/node.js';
import { atMost, below, not, or } from '../../laplace/method/logic.js';
import { guarded } from '../../trace/guards.js';
import { div, fill, fromValues } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import type { Infusion } from './records.js';
import type { Route } from './routes.js';
import type { Sheet } from './sheet.js';
import { ALLOWED, NEVER, type Known, type Limit } from './timeline.js';

export function unitOf({ bioavailability, rate, duration }: Route, infusion: Infusion): Tensor {
  return infusion === 'given' ? bioavailability : infusion === 'rate' ? div(bioavailability, rate) : duration;
}

export const knownOf = (routes: readonly Route[]): Known => ({
  lag: (r) => uniformValue(nodeOf(routes[r].lag)),
  unit: (r, infusion) => uniformValue(nodeOf(unitOf(routes[r], infusion))),
});

const anyOf = (conditions: readonly Tensor[]): Tensor => conditions.reduce(or, fill(0, []));

/** Makes results `[slots, subjects]` no number for a subject whose timing is impossible. */
export function timingGuard(
  routes: readonly Route[],
  limits: readonly Limit[],
  sheet: Sheet,
  subjects: number,
): (values: Tensor[]) => Tensor[] {
  const tooLate: Tensor[] = [];
  const tooLong: Tensor[] = [];
  const least = (some: readonly Limit[], value: (limit: Limit) => number): Tensor => {
    const values = Array<number>(subjects).fill(NEVER);
    for (const limit of some) values[limit.subject] = Math.min(values[limit.subject], value(limit));
    return fromValues(values);
  };
  for (const [r, route] of routes.entries()) {
    const own = limits.filter(({ record }) => record.dose.route === r);
    if (own.length === 0) continue;
    const lag = knownOf(routes).lag(r) ?? 0;
    const late = own.find(({ record }) => record.dose.interval <= lag)?.record;
    if (late)
      throw sheet.fault(
        late.row,
        `a steady state needs a lag that is shorter than II, and the lag is ${lag}.`,
      );
    tooLate.push(
      atMost(
        least(own, ({ record }) => record.dose.interval),
        route.lag,
      ),
    );
    for (const infusion of new Set(own.flatMap(({ record }) => record.dose.infusion ?? []))) {
      const alike = own.filter(({ record }) => record.dose.infusion === infusion);
      tooLong.push(
        below(
          least(alike, ({ unit }) => unit),
          unitOf(route, infusion),
        ),
      );
    }
  }
  const impossible = routes.flatMap(({ lag, bioavailability, rate, duration }) =>
    [atMost(0, lag), atMost(0, bioavailability), below(0, rate), below(0, duration)].map(not),
  );
  const causes: [Tensor[], string][] = [
    [impossible, 'a lag or a bioavailability is negative, or a rate or a duration is not positive'],
    [tooLate, 'a lag at a steady state is as long as its interval'],
    [
      tooLong,
      `an infusion at a steady state has a bioavailability over ${ALLOWED.bioavailability}, or a modelled length of over ${ALLOWED.intervals} intervals`,
    ],
  ];
  return (values) =>
    causes.reduce((all, [conditions, cause]) => guarded(all, anyOf(conditions), cause), values);
}
