/**
 * Records as queues, each in an order that no parameter can change. Lags and durations decide only which queue's head is next.
 * Marks are what happens at fixed times, and inputs are what changes an amount or a rate.
 */
import { withCommas } from '../../model/spec/limits.js';
import { isEndless, type RoutedDose, type RoutedRecord, type Infusion } from './records.js';
import type { Sheet } from './sheet.js';

/** Later than any time, in either precision. */
export const NEVER = 1e30;

const MOST_DOSES = 100_000;

/** If an infusion's length depends on the parameters, a steady state allows for this much F, or so many intervals. */
export const ALLOWED = { bioavailability: 2, intervals: 4 };

/** An endless infusion is repeated in stretches of this many times the subject's records. */
const ENDLESS_STRETCH = 1000;

/** What is known before the parameters are. An infusion lasts its `span` times a unit, which is F, F / rate or the duration. */
export interface Known {
  lag(route: number): number | undefined;
  unit(route: number, infusion: Infusion): number | undefined;
}

/** It comes at `time` + lag + `span` × unit, and of two at once the lower `rank` is first. Each pace is a change in the rate. */
export type Input = Readonly<Record<'time' | 'span' | 'rank' | 'bolus' | Infusion, number>>;

const NO_INPUT: Input = { time: NEVER, span: 0, rank: 0, bolus: 0, given: 0, rate: 0, duration: 0 };

export interface Queue {
  /** 0 for the records' own doses, and n for those that lead up to the nth steady state since a reset. */
  readonly layer: number;
  readonly route: number;
  /** That of its unit, if it holds the ends of infusions whose length is not known. */
  readonly infusion?: Infusion;
  /** Runs of inputs. Before and after each is one that never comes. */
  readonly inputs: Input[];
}

export interface Mark {
  readonly time: number;
  readonly rank: number;
  /** The record whose covariates hold on the way to it. */
  readonly row: number;
  /** Its place among the subject's results. */
  readonly slot?: number;
  /** A restart empties the system. An aside does so too, but leaves other doses pending. A cycle repeats until it is steady. */
  readonly action?: 'restart' | 'aside' | 'cycle';
  /** Where the clock is then put back to, and the queues' heads. */
  readonly from?: number;
  readonly heads?: Map<Queue, number>;
  /** Of an aside: whether what was there is added to the steady state. */
  readonly adds?: boolean;
  /** Of a cycle. */
  readonly layer?: number;
  readonly isEndless?: boolean;
}

/** A steady state holds only for so long a lag, and for so large a unit. */
export interface Limit {
  readonly subject: number;
  readonly record: RoutedRecord & { readonly dose: RoutedDose };
  readonly unit: number;
}

type Entry = Omit<Queue, 'inputs'> & { readonly input: Input };

const spanOf = ({ infusion, amount, rate }: RoutedDose): number =>
  infusion === 'given' ? amount / rate : infusion === 'rate' ? amount : 1;

function paceOf({ infusion, amount, rate }: RoutedDose, sign: number): Partial<Input> {
  return infusion === 'given'
    ? { given: sign * rate }
    : infusion === 'rate'
      ? { rate: sign }
      : { duration: sign * amount };
}

export class Timeline {
  /** For each subject. Each starts with a restart. */
  readonly marks: Mark[][];
  readonly limits: Limit[] = [];
  private readonly byKey = new Map<string, Queue>();

  /** `covariateRow` is given if some covariate changes, and then every record is a mark. */
  constructor(
    private readonly sheet: Sheet,
    subjects: readonly (readonly RoutedRecord[])[],
    private readonly known: Known,
    private readonly covariateRow?: (record: RoutedRecord, before: RoutedRecord) => number,
  ) {
    this.marks = subjects.map((records, subject) => this.marksOf(records, subject));
  }

  get queues(): Queue[] {
    return [...this.byKey.values()];
  }

  private marksOf(all: readonly RoutedRecord[], subject: number): Mark[] {
    const records = all.slice(0, all.findLastIndex(({ isWanted }) => isWanted) + 1);
    const starts = records.flatMap(({ resets, dose }, i) =>
      i === 0 || resets || dose?.steady === 1 ? [i] : [],
    );
    let slots = 0;
    return starts.flatMap((start, i) =>
      this.period(records.slice(start, starts[i + 1]), subject, () => slots++),
    );
  }

  /** From one restart to the next. */
  private period(records: readonly RoutedRecord[], subject: number, nextSlot: () => number): Mark[] {
    const [first] = records;
    const end = records[records.length - 1].time;
    const heads = this.enqueue(records.flatMap((record) => this.ownDoses(record, end)));
    const marks: Mark[] = [
      { time: -NEVER, rank: 0, row: first.row, action: 'restart', from: first.time, heads },
    ];
    let layer = 0;
    for (const [i, record] of records.entries()) {
      const { time, row, dose, isWanted } = record;
      const mark = { time, rank: row, row: this.covariateRow?.(record, records[i - 1] ?? record) ?? row };
      if (dose?.steady) {
        const length = dose.interval || ENDLESS_STRETCH * Math.max(1, end - first.time);
        const earlier = this.earlierDoses({ ...record, dose }, subject, ++layer);
        const again = { from: time - length, heads: this.enqueue(earlier) };
        marks.push({ ...mark, ...again, action: 'aside', adds: dose.steady === 2 });
        marks.push({ ...mark, ...again, row, action: 'cycle', layer, isEndless: isEndless(dose) });
      } else if (isWanted) marks.push({ ...mark, slot: nextSlot() });
      else if (this.covariateRow) marks.push(mark);
    }
    return marks;
  }

  /** Those that are given by the `end` of their period. */
  private ownDoses({ dose, time, row }: RoutedRecord, end: number): Entry[] {
    if (!dose || isEndless(dose)) return [];
    const count = 1 + (dose.further && Math.min(dose.further, Math.ceil((end - time) / dose.interval)));
    this.checkCount(count, row);
    return Array.from({ length: count }, (_, k) =>
      this.entriesOf(dose, time + k * dose.interval, row, 0),
    ).flat();
  }

  /** The dose of the interval before a steady state, and those before it that may still be running. */
  private earlierDoses(record: Limit['record'], subject: number, layer: number): Entry[] {
    const { dose, time, row } = record;
    const { route, infusion, interval } = dose;
    if (isEndless(dose)) return [{ layer, route, input: { ...NO_INPUT, ...paceOf(dose, 1), time: -NEVER } }];
    const span = spanOf(dose);
    const allowed = infusion === 'given' ? ALLOWED.bioavailability : (ALLOWED.intervals * interval) / span;
    const unit = infusion && span > 0 ? (this.known.unit(route, infusion) ?? allowed) : Infinity;
    this.limits.push({ subject, record, unit });
    const lag = Math.min(this.known.lag(route) ?? interval, interval);
    const count = unit < Infinity ? Math.max(1, Math.ceil((lag + span * unit) / interval)) : 1;
    this.checkCount(count, row);
    return Array.from({ length: count }, (_, k) =>
      this.entriesOf(dose, time - (k + 1) * interval, row - 1, layer),
    ).flat();
  }

  private checkCount(count: number, row: number): void {
    if (count > MOST_DOSES)
      throw this.sheet.fault(
        row,
        `it stands for ${withCommas(count)} doses, and the limit is ${withCommas(MOST_DOSES)}.`,
      );
  }

  /** They rank after their own record's marks. */
  private entriesOf(dose: RoutedDose, time: number, row: number, layer: number): Entry[] {
    const { route, infusion } = dose;
    const start = { ...NO_INPUT, time, rank: row + 0.25 };
    if (!infusion) return [{ layer, route, input: { ...start, bolus: dose.amount } }];
    const stop = { ...start, ...paceOf(dose, -1), rank: row + 0.5 };
    const unit = this.known.unit(route, infusion);
    return [
      { layer, route, input: { ...start, ...paceOf(dose, 1) } },
      unit === undefined
        ? { layer, route, infusion, input: { ...stop, span: spanOf(dose) } }
        : { layer, route, input: { ...stop, time: time + spanOf(dose) * unit } },
    ];
  }

  /** Adds a run to each queue that is needed, and returns where they start. An end may follow only one that is no longer. */
  private enqueue(entries: Entry[]): Map<Queue, number> {
    const heads = new Map<Queue, number>();
    entries.sort(({ input: a }, { input: b }) => a.time - b.time || a.rank - b.rank);
    for (const { input, ...kind } of entries) {
      for (let chain = 0; ; chain++) {
        const key = [kind.layer, kind.route, kind.infusion, chain].join();
        const queue = this.byKey.get(key) ?? { ...kind, inputs: [NO_INPUT] };
        this.byKey.set(key, queue);
        if (queue.inputs[queue.inputs.length - 1].span > input.span) continue;
        if (!heads.has(queue)) heads.set(queue, queue.inputs.length);
        queue.inputs.push(input);
        break;
      }
    }
    for (const { inputs } of heads.keys()) inputs.push(NO_INPUT);
    return heads;
  }
}
