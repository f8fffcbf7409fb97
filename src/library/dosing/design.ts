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
import { covariatesBy, type Covariates } from './covariates.js';
import { EventLoop, FAILURES } from './event-loop.js';
import type { Kinetics } from './kinetics.js';
import { subjectsIn, type DosingRecord } from './records.js';
import { movingIn, noteOnRecords } from './remarks.js';
import { routesOf, TIMING, type Route, type Timing } from './routes.js';
import type { Sheet } from './sheet.js';
import { Timeline } from './timeline.js';
import { knownOf, timingGuard } from './timing.js';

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
  readonly wanted: (DosingRecord & { readonly subject: number; readonly slot: number })[];

  constructor(
    readonly sheet: Sheet,
    readonly predictAll: boolean,
    readonly carry: 'backward' | 'forward',
  ) {
    this.subjects = subjectsIn(sheet, predictAll);
    this.wanted = this.subjects.flatMap((records, subject) =>
      records.filter(({ isWanted }) => isWanted).map((record, slot) => ({ ...record, subject, slot })),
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
    const outputs = f(args, covariatesBy(sheet, covariate)).map((output) =>
      this.parameter(`each result of ${name}`, output),
    );
    return { closure: new Closure(name, [...args, ...changing.values()], outputs), changing };
  }

  /** Each compartment's amount at each record that is wanted. */
  solve(system: System): Tensor[] {
    const { sheet } = this;
    const { closure, changing, initial, timing, tolerance } = system;
    const { routes, subjects, followed } = routesOf(timing, initial.length, this);
    const rowOf = (record: DosingRecord, before: DosingRecord): number =>
      (this.carry === 'backward' ? record : before).row;
    const timeline = new Timeline(sheet, subjects, knownOf(routes), changing.size > 0 ? rowOf : undefined);
    const guard = timingGuard(routes, timeline.limits, sheet, subjects.length);
    const slots = largest(this.wanted.map(({ slot }) => slot)) + 1;
    const covariates = [...changing.keys()].map((name) => (row: number) => sheet.number(name, row));
    const results = solved({
      shape: [subjects.length],
      reads: [
        ...initial,
        ...routes.flatMap((route) => TIMING.map((name) => route[name])),
        ...closure.captured,
      ],
      lengths: [...initial.map(() => slots), 1],
      notes: [
        noteOnRecords(this, { timing, size: initial.length, changing: [...changing.keys()], followed }),
        ...(tolerance ? [noteOnSteps(tolerance)] : []),
      ],
      kinksIn: movingIn(timeline, routes),
      swappable: system.absorption,
      define(lanes) {
        const inLanes = (route: Route): Route => ({
          ...route,
          ...Object.fromEntries(TIMING.map((name) => [name, lanes.of(route[name])])),
        });
        const course = {
          timeline,
          initial: initial.map(lanes.of),
          routes: routes.map(inLanes),
          covariates,
          slots,
        };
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
}
