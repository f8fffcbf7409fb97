/** A model's lags, bioavailabilities, rates and durations, and the values of them that a design allows. */
import type { Tensor } from '@tensorflow/tfjs';
import { uniformValue } from '../../graph/node.js';
import { atMost, below, not, or } from '../../laplace/method/logic.js';
import { guarded } from '../../trace/guards.js';
import { div, fill, fromValues } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import type { TensorLike } from '../define.js';
import type { DosingRecord, Infusion } from './records.js';
import type { Sheet } from './sheet.js';
import { ALLOWED, NEVER, type Known, type Limit } from './timeline.js';

/** A list has an entry for each compartment. One value alone is the first compartment's. */
type ByCompartment = Tensor | number | readonly TensorLike[];

export interface Timing {
  readonly lag?: ByCompartment;
  readonly bioavailability?: ByCompartment;
  /** For doses whose RATE is −1. */
  readonly rate?: ByCompartment;
  /** For doses whose RATE is −2. */
  readonly duration?: ByCompartment;
}

export const TIMING = ['lag', 'bioavailability', 'rate', 'duration'] as const;

export type Compartment = Readonly<Record<keyof Timing | 'initial', Tensor>>;

export function unitOf({ bioavailability, rate, duration }: Compartment, infusion: Infusion): Tensor {
  return infusion === 'given' ? bioavailability : infusion === 'rate' ? div(bioavailability, rate) : duration;
}

export const knownOf = (compartments: readonly Compartment[]): Known => ({
  lag: (c) => uniformValue(nodeOf(compartments[c].lag)),
  unit: (c, infusion) => uniformValue(nodeOf(unitOf(compartments[c], infusion))),
});

/** `read` checks one value. A rate or a duration that no dose uses is 1. */
export function compartmentsOf(
  timing: Timing,
  initial: readonly Tensor[],
  { sheet, records }: { sheet: Sheet; records: readonly DosingRecord[] },
  read: (name: string, value: TensorLike) => Tensor,
): Compartment[] {
  const listed = (name: keyof Timing): readonly (TensorLike | undefined)[] => {
    const given = timing[name];
    if (!Array.isArray(given)) return [given as TensorLike | undefined];
    if (given.length === initial.length) return given as TensorLike[];
    throw new TypeError(
      `${name} has ${given.length} entries, and must have one for each of the ${initial.length} compartments.`,
    );
  };
  const used = new Set<string>();
  for (const { dose, row } of records) {
    if (!dose) continue;
    const { compartment: c, infusion } = dose;
    if (c >= initial.length)
      throw sheet.fault(row, `CMT is ${c + 1}, and the model has only ${initial.length}.`);
    if (infusion !== 'rate' && infusion !== 'duration') continue;
    if (listed(infusion)[c] === undefined)
      throw sheet.fault(
        row,
        `RATE is ${dose.rate}, but the model gives no ${infusion} for compartment ${c + 1}.`,
      );
    used.add(`${infusion} ${c}`);
  }
  return initial.map((start, c) => {
    const value = (name: keyof Timing, usual: number): Tensor => read(name, listed(name)[c] ?? usual);
    const pace = (name: keyof Timing): Tensor => (used.has(`${name} ${c}`) ? value(name, 1) : fill(1, []));
    return {
      initial: start,
      lag: value('lag', 0),
      bioavailability: value('bioavailability', 1),
      rate: pace('rate'),
      duration: pace('duration'),
    };
  });
}

const anyOf = (conditions: readonly Tensor[]): Tensor => conditions.reduce(or, fill(0, []));

/** Makes results `[slots, subjects]` no number for a subject whose timing is impossible. */
export function timingGuard(
  compartments: readonly Compartment[],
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
  for (const [c, compartment] of compartments.entries()) {
    const own = limits.filter(({ record }) => record.dose.compartment === c);
    if (own.length === 0) continue;
    const lag = knownOf(compartments).lag(c) ?? 0;
    const late = own.find(({ record }) => record.dose.interval <= lag)?.record;
    if (late)
      throw sheet.fault(
        late.row,
        `a steady state needs a lag that is shorter than II, and the lag is ${lag}.`,
      );
    tooLate.push(
      atMost(
        least(own, ({ record }) => record.dose.interval),
        compartment.lag,
      ),
    );
    for (const infusion of new Set(own.flatMap(({ record }) => record.dose.infusion ?? []))) {
      const alike = own.filter(({ record }) => record.dose.infusion === infusion);
      tooLong.push(
        below(
          least(alike, ({ unit }) => unit),
          unitOf(compartment, infusion),
        ),
      );
    }
  }
  const impossible = compartments.flatMap(({ lag, bioavailability, rate, duration }) =>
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
