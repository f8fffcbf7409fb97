/** One loop takes every subject through its own events. In a turn, each tries a step towards its next event, and acts on that if it arrives. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Lanes } from '../../autodiff/solver.js';
import { and, atMost, below, everywhere, is, not, or } from '../../laplace/method/logic.js';
import { iterate } from '../../trace/iterate.js';
import {
  add,
  div,
  fill,
  fromValues,
  gather,
  map,
  mul,
  reshape,
  select,
  sequence,
  sub,
} from '../../trace/primitives.js';
import { numbered, partsOf, type Named } from '../equations/adaptive.js';
import type { Kinetics, Moment } from './kinetics.js';
import type { Route } from './routes.js';
import { NEVER, type Input, type Mark, type Queue, type Timeline } from './timeline.js';
import { unitOf } from './timing.js';

/** Why a lane stopped early. */
export const FAILURES = { step: 1, steadyState: 2 };

/** Times that differ by this share of their size are the same, as 0.1 + 0.2 and 0.3 are. */
const SAME_TIME = { 32: 2e-7, 64: 1e-13 };

/** Where a subject waits when it has finished. */
const PARKED: Mark = { time: -NEVER, rank: 0, row: 0 };

export interface Course {
  readonly timeline: Timeline;
  readonly initial: readonly Tensor[];
  readonly routes: readonly Route[];
  /** For each covariate that changes, its value at a row. */
  readonly covariates: readonly ((row: number) => number)[];
  /** The most results that a subject has. */
  readonly slots: number;
}

interface Steadying extends Pick<Moment, 'state' | 'rates' | 'memory'> {
  /** 1 where the cycle of doses must be given again. */
  readonly repeats: Tensor;
  readonly hasFailed: Tensor;
}

const lookUp = (values: readonly number[], at: Tensor): Tensor => gather(fromValues(values), at, 0);

const choose = (condition: Tensor, a: readonly Tensor[], b: readonly Tensor[]): Tensor[] =>
  a.map((part, i) => select(condition, part, b[i]));

export class EventLoop {
  private readonly marks: Mark[];
  private readonly lastMarks: Set<Mark | undefined>;
  private readonly queues: Queue[];
  private readonly size: number;
  private readonly zero: Tensor;

  constructor(
    private readonly course: Course,
    private readonly kinetics: Kinetics,
    private readonly lanes: Lanes,
  ) {
    this.marks = [PARKED, ...course.timeline.marks.flat()];
    this.lastMarks = new Set([PARKED, ...course.timeline.marks.map((own) => own.at(-1))]);
    this.queues = course.timeline.queues;
    this.size = course.initial.length;
    this.zero = fill(0, [lanes.count]);
  }

  /** Each compartment's amounts, as `[slots, lanes]`, and then each lane's failure. */
  run(): Tensor[] {
    const { course, lanes, size, zero } = this;
    const recorded = [...Array(size).keys()].filter(lanes.wants);
    const none = fill(0, [course.slots, lanes.count]);
    const slots = reshape(sequence(course.slots), [course.slots, 1]);
    const first: Named = {
      ...this.kinetics.first,
      mark: this.firstMarks(),
      time: zero,
      failure: zero,
      ...numbered('head', Array<Tensor>(this.queues.length).fill(zero)),
      ...numbered('amount', course.initial),
      ...this.zerosFor('rate', (c) => this.isInfused(c)),
      ...this.zerosFor('kept', () => this.superposes()),
      ...this.zerosFor('keptRate', (c) => this.superposes() && this.isInfused(c)),
      ...Object.fromEntries(recorded.map((c) => [`result${c}`, none])),
    };
    const last = iterate(first, (now) => {
      const { next, reached, slot } = this.turn(now);
      const isHere = map('equal', slots, slot);
      const results = recorded.map(
        (c) => [`result${c}`, select(isHere, reached[c], now[`result${c}`])] as const,
      );
      return {
        next: { ...now, ...next, ...Object.fromEntries(results) },
        isDone: everywhere(is(next.mark, 0)),
      };
    });
    return [...partsOf(last, 'result', size), last.failure];
  }

  private firstMarks(): Tensor {
    const firsts: number[] = [];
    let next = 1;
    for (const { length } of this.course.timeline.marks) {
      firsts.push(length > 0 ? next : 0);
      next += length;
    }
    return fromValues(Array.from({ length: this.lanes.count }, (_, lane) => firsts[lane % firsts.length]));
  }

  private isInfused(compartment: number): boolean {
    const changesRate = ({ given, rate, duration }: Input): boolean =>
      given !== 0 || rate !== 0 || duration !== 0;
    return this.queues.some(
      (queue) =>
        this.course.routes[queue.route].compartment === compartment && queue.inputs.some(changesRate),
    );
  }

  private superposes(): boolean {
    return this.marks.some(({ adds }) => adds);
  }

  /** The loop carries only the parts that can be other than 0. */
  private zerosFor(prefix: string, isCarried: (compartment: number) => boolean): Named {
    return Object.fromEntries(
      [...Array(this.size).keys()].filter(isCarried).map((c) => [prefix + c, this.zero]),
    );
  }

  private carried(now: Named, prefix: string): Tensor[] {
    return Array.from({ length: this.size }, (_, c) => (prefix + c in now ? now[prefix + c] : this.zero));
  }

  private ofMark(now: Named, value: (mark: Mark, at: number) => number | boolean): Tensor {
    return lookUp(
      this.marks.map((mark, at) => Number(value(mark, at))),
      now.mark,
    );
  }

  private ofHead(now: Named, q: number, key: keyof Input): Tensor {
    return lookUp(
      this.queues[q].inputs.map((input) => input[key]),
      now[`head${q}`],
    );
  }

  private isBefore(a: Tensor, b: Tensor): Tensor {
    return below(add(a, mul(SAME_TIME[this.lanes.precision], map('abs', a))), b);
  }

  /** The time of the next event, and its queue, which is −1 for a mark. */
  private nextEvent(now: Named): { time: Tensor; queue: Tensor } {
    const cycle = this.ofMark(now, ({ layer }) => layer ?? 0);
    let time = this.ofMark(now, (mark) => mark.time);
    let rank = this.ofMark(now, (mark) => mark.rank);
    let queue: Tensor = fill(-1, time.shape);
    for (const [q, { route, infusion, layer }] of this.queues.entries()) {
      const timing = this.course.routes[route];
      const length = infusion ? mul(this.ofHead(now, q, 'span'), unitOf(timing, infusion)) : 0;
      const own = add(add(this.ofHead(now, q, 'time'), timing.lag), length);
      const ownRank = this.ofHead(now, q, 'rank');
      const isSooner = or(this.isBefore(own, time), and(not(this.isBefore(time, own)), below(ownRank, rank)));
      const isNext = and(isSooner, or(is(cycle, 0), is(cycle, layer)), below(-NEVER / 2, time));
      [time, rank, queue] = choose(isNext, [own, ownRank, fill(q, [])], [time, rank, queue]);
    }
    return { time, queue };
  }

  /** The amounts and rates after the inputs whose turn it is. */
  private dosed(now: Named, state: readonly Tensor[], rates: readonly Tensor[], isTaken: readonly Tensor[]) {
    const after = { state: [...state], rates: [...rates] };
    for (const [q, { route }] of this.queues.entries()) {
      const { compartment: c, bioavailability, rate, duration } = this.course.routes[route];
      const taken = (key: keyof Input): Tensor => mul(isTaken[q], this.ofHead(now, q, key));
      after.state[c] = add(after.state[c], mul(taken('bolus'), bioavailability));
      const modelled = add(mul(taken('rate'), rate), mul(taken('duration'), div(bioavailability, duration)));
      after.rates[c] = add(after.rates[c], add(taken('given'), modelled));
    }
    return after;
  }

  /** 1 where the lane has arrived at a mark with this action. */
  private does(now: Named, isAtMark: Tensor, action: Mark['action']): Tensor {
    return mul(
      isAtMark,
      this.ofMark(now, (mark) => mark.action === action),
    );
  }

  /** What a mark does that sets the amounts aside for a steady state, or that ends a cycle of its doses. */
  private towardsSteadyState(now: Named, moment: Moment, isAtMark: Tensor): Steadying {
    const { state, rates } = moment;
    if (!this.marks.some(({ action }) => action === 'cycle'))
      return { state, rates, repeats: this.zero, hasFailed: this.zero, memory: {} };
    const ofMark = (value: (mark: Mark) => number | boolean): Tensor => this.ofMark(now, value);
    const endsCycle = this.does(now, isAtMark, 'cycle');
    const interval = ofMark(({ action, time, from = 0 }) => (action === 'cycle' ? time - from : 1));
    const settling = this.kinetics.settle(moment, interval);
    const settles = mul(endsCycle, settling.isSettled);
    const repeats = mul(endsCycle, not(settling.isSettled));
    const remembered = Object.entries(settling.memory).map(
      ([key, value]) => [key, select(endsCycle, value, now[key])] as const,
    );

    const adds = ofMark((mark) => mark.adds ?? false);
    const setAside = (parts: readonly Tensor[], prefix: string): Named => {
      const added = parts.map((part) => mul(adds, part));
      return numbered(prefix, choose(this.does(now, isAtMark, 'aside'), added, this.carried(now, prefix)));
    };
    const goesOn = ofMark(({ isEndless }) => !isEndless);
    const steady = settling.state.map((part, c) => add(part, this.carried(now, 'kept')[c]));
    const running = rates.map((rate, c) => add(mul(goesOn, rate), this.carried(now, 'keptRate')[c]));
    return {
      state: choose(settles, steady, state),
      rates: choose(settles, running, rates),
      repeats,
      hasFailed: mul(repeats, settling.hasFailed),
      memory: {
        ...Object.fromEntries(remembered),
        ...setAside(state, 'kept'),
        ...setAside(rates, 'keptRate'),
      },
    };
  }

  /** Each queue's head moves past the input that was taken, or goes where a mark that `rewinds` says. */
  private headsAfter(now: Named, isTaken: readonly Tensor[], rewinds: Tensor): Tensor[] {
    return this.queues.map((queue, q) => {
      const head = this.ofMark(now, (mark) => mark.heads?.get(queue) ?? (mark.action === 'restart' ? 0 : -1));
      return select(and(rewinds, atMost(0, head)), head, add(now[`head${q}`], isTaken[q]));
    });
  }

  private turn(now: Named): { next: Named; reached: readonly Tensor[]; slot: Tensor } {
    const { course, kinetics, queues, size } = this;
    const ofMark = (value: (mark: Mark, at: number) => number | boolean): Tensor => this.ofMark(now, value);
    const event = this.nextEvent(now);
    const moment = {
      time: now.time,
      state: partsOf(now, 'amount', size),
      rates: this.carried(now, 'rate'),
      covariates: course.covariates.map((valueAt) => ofMark(({ row }) => valueAt(row))),
      memory: now,
    };
    // An event whose time has passed happens at once.
    const span = select(this.isBefore(event.time, now.time), 0, sub(event.time, now.time));
    const step = kinetics.step(moment, span);
    const isTaken = queues.map((_, q) => and(step.hasArrived, is(event.queue, q)));
    const isAtMark = and(step.hasArrived, is(event.queue, -1));
    const dosed = this.dosed(now, step.state, moment.rates, isTaken);
    const steadying = this.towardsSteadyState(now, { ...moment, ...dosed }, isAtMark);

    const empties = add(this.does(now, isAtMark, 'restart'), this.does(now, isAtMark, 'aside'));
    const rewinds = add(empties, steadying.repeats);
    const following = ofMark((mark, at) => (this.lastMarks.has(mark) ? 0 : at + 1));
    const failure = map(
      'max',
      mul(step.hasFailed, FAILURES.step),
      mul(steadying.hasFailed, FAILURES.steadyState),
    );
    const restartsAt = ofMark(({ from }) => from ?? 0);
    const next = {
      ...step.memory,
      ...steadying.memory,
      mark: select(failure, 0, select(and(isAtMark, not(steadying.repeats)), following, now.mark)),
      time: select(rewinds, restartsAt, add(now.time, step.taken)),
      failure: select(now.mark, failure, now.failure),
      ...numbered('head', this.headsAfter(now, isTaken, rewinds)),
      ...numbered('amount', choose(empties, course.initial, steadying.state)),
      ...numbered(
        'rate',
        steadying.rates.map((rate) => select(rewinds, 0, rate)),
      ),
    };
    const slot = ofMark((mark) => mark.slot ?? -1);
    return { next, reached: step.state, slot: select(isAtMark, slot, -1) };
  }
}
