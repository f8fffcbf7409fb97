/** The records of all subjects, and their solution by some kinetics. */
import type { Tensor } from '@tensorflow/tfjs';
import { solved, type Lanes } from '../../autodiff/solver.js';
import { showShape } from '../../graph/node.js';
import { is } from '../../laplace/method/logic.js';
import { largest } from '../../support/statistics.js';
import { Closure } from '../../trace/closure.js';
import { guarded } from '../../trace/guards.js';
import { fromValues, gather, reshape, transpose } from '../../trace/primitives.js';
import { toTensor, type TensorLike } from '../define.js';
import { MISSED_TOLERANCE, noteOnSteps } from '../equations/adaptive.js';
import { unknown } from '../equations/calls.js';
import { NO_STEADY_STATE } from './by-equations.js';
import { EventLoop, FAILURES } from './event-loop.js';
import type { Kinetics } from './kinetics.js';
import { subjectsIn, type DosingRecord } from './records.js';
import { movingIn, noteOnRecords } from './remarks.js';
import type { Sheet } from './sheet.js';
import { Timeline } from './timeline.js';
import { compartmentsOf, knownOf, timingGuard, type Compartment, type Timing } from './timing.js';

/** The columns by their names in lower case, each with an element for each subject. */
export type Covariates = Readonly<Record<string, Tensor>>;

/** A model's function, whose last inputs are the covariates that it reads and that change within a subject. */
export interface Reading {
  readonly closure: Closure;
  readonly changing: ReadonlyMap<string, Tensor>;
}

export interface System extends Reading {
  readonly initial: readonly Tensor[];
  readonly timing: Timing;
  /** None for a closed form. */
  readonly tolerance?: number;
  /** What the rate of absorption is made of, if that is known. */
  readonly absorption?: readonly Tensor[];
  kinetics(lanes: Lanes): Kinetics;
}

export class Design {
  readonly subjects: DosingRecord[][];
  /** The records that have results, each with its subject and its place among that subject's. */
  readonly wanted: { readonly row: number; readonly subject: number; readonly slot: number }[];

  constructor(
    readonly sheet: Sheet,
    readonly predictAll: boolean,
    readonly carry: 'backward' | 'forward',
  ) {
    this.subjects = subjectsIn(sheet, predictAll);
    this.wanted = this.subjects.flatMap((records, subject) =>
      records.filter(({ isWanted }) => isWanted).map(({ row }, slot) => ({ row, subject, slot })),
    );
  }

  /** With one element, or one for each subject. */
  parameter(name: string, value: TensorLike): Tensor {
    const tensor = toTensor(name, value);
    const { length } = this.subjects;
    if (tensor.rank === 1 && tensor.size === length) return tensor;
    if (tensor.size === 1) return reshape(tensor, []);
    throw new TypeError(
      `${name} must be a number or have an element for each of the ${length} subjects, but has shape ${showShape(tensor.shape)}.`,
    );
  }

  /** Runs a function of so many tensors, and of the covariates. */
  reading(name: string, count: number, f: (args: Tensor[], covariates: Covariates) => Tensor[]): Reading {
    const { sheet, subjects } = this;
    const shape = [subjects.length];
    const changing = new Map<string, Tensor>();
    const covariate = (column: string): Tensor => {
      const values = subjects.map((records) => records.map(({ row }) => sheet.number(column, row)));
      if (values.every((own) => own.every((value) => value === own[0])))
        return fromValues(values.map(([first]) => first));
      return changing.set(column, unknown(shape)).get(column) as Tensor;
    };
    const args = Array.from({ length: count }, () => unknown(shape));
    const outputs = f(args, this.covariatesBy(covariate)).map((output) =>
      this.parameter(`each result of ${name}`, output),
    );
    return { closure: new Closure(name, [...args, ...changing.values()], outputs), changing };
  }

  /** Each compartment's amount at each record that is wanted. */
  solve(system: System): Tensor[] {
    const { sheet, subjects } = this;
    const { closure, changing, initial, timing, tolerance } = system;
    const all = { sheet, records: subjects.flat() };
    const compartments = compartmentsOf(timing, initial, all, (name, value) => this.parameter(name, value));
    const rowOf = (record: DosingRecord, before: DosingRecord): number =>
      (this.carry === 'backward' ? record : before).row;
    const timeline = new Timeline(
      sheet,
      subjects,
      knownOf(compartments),
      changing.size > 0 ? rowOf : undefined,
    );
    const guard = timingGuard(compartments, timeline.limits, sheet, subjects.length);
    const slots = largest(this.wanted.map(({ slot }) => slot)) + 1;
    const covariates = [...changing.keys()].map((name) => (row: number) => sheet.number(name, row));
    const results = solved({
      shape: [subjects.length],
      reads: [...compartments.flatMap((each) => Object.values(each)), ...closure.captured],
      lengths: [...initial.map(() => slots), 1],
      notes: [noteOnRecords(this, [...changing.keys()]), ...(tolerance ? [noteOnSteps(tolerance)] : [])],
      kinksIn: movingIn(timeline, compartments),
      swappable: system.absorption,
      define(lanes) {
        const inLanes = (each: Compartment): Compartment =>
          Object.fromEntries(
            Object.entries(each).map(([key, value]) => [key, lanes.of(value)]),
          ) as Compartment;
        const course = { timeline, compartments: compartments.map(inLanes), covariates, slots };
        return new EventLoop(course, system.kinetics(lanes), lanes).run();
      },
    }).map((result): Tensor => transpose(result, [1, 0]));

    let amounts = guard(results.slice(0, -1));
    const failure = results[initial.length];
    if (tolerance) amounts = guarded(amounts, is(failure, FAILURES.step), MISSED_TOLERANCE);
    if (tolerance && timeline.marks.flat().some(({ action }) => action === 'cycle'))
      amounts = guarded(amounts, is(failure, FAILURES.steadyState), NO_STEADY_STATE);
    const positions = fromValues(this.wanted.map(({ subject, slot }) => slot * subjects.length + subject));
    return amounts.map((each) => gather(reshape(each, [each.size]), positions, 0));
  }

  /** A name that is no column would otherwise fail later, with no hint of why. */
  private covariatesBy(read: (column: string) => Tensor): Covariates {
    const { names } = this.sheet;
    const known = new Map<string, Tensor>();
    return new Proxy(
      {},
      {
        get(_, name) {
          if (typeof name === 'symbol') return undefined;
          if (!names.includes(name))
            throw new TypeError(
              `there is no covariate ${name}. They are, in lower case, ${names.join(', ')}.`,
            );
          return known.get(name) ?? known.set(name, read(name)).get(name);
        },
      },
    );
  }
}
