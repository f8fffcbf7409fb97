/**
 * A stage with loops in its graph becomes several: one that sets a loop up, one that takes a step of it, and so on to a last,
 * which makes the stage's own assignments. No register of the stage changes before that, so each part can read them all.
 */
import type { Shape } from '../../kernels/memory.js';
import { filled, mapNode } from '../graph/build.js';
import { substitute } from '../graph/lanes.js';
import { variableAncestry, type Node } from '../graph/node.js';
import type { Assignment } from './executor.js';
import type { Bursts, Progress } from './in-bursts.js';

type Loop = Node & { kind: 'iterate' };

export interface CutUp {
  /** The stages keep their numbers, and the parts that they gain come after them all. */
  readonly stages: readonly (readonly Assignment[])[];
  /** For each of the stages as they were, the numbers of those parts: a loop's step, what follows it, and so on. */
  readonly gained: readonly (readonly number[])[];
}

const loopsIn = (values: readonly Node[]): Loop[] =>
  variableAncestry(values).filter((node): node is Loop => node.kind === 'iterate');

const isSameLoop = (a: Loop, b: Loop): boolean =>
  a.iteration === b.iteration && a.args.every((arg, i) => arg === b.args[i]);

/** `registersFor` gives a stage a way to add registers, which need last no longer than it does. */
export function cutAtLoops(
  given: readonly (readonly Assignment[])[],
  phase: Node,
  registersFor: (stage: number) => (shape: Shape) => Node,
): CutUp {
  const stages = [...given];
  const goTo = (number: number): Node => filled(number, []);
  const gained = given.map((assignments, stage) => {
    const addRegister = registersFor(stage);
    const parts: number[] = [];
    let values = assignments.map(({ value }) => value);
    for (let at = stage, loops = loopsIn(values); ; loops = loopsIn(values)) {
      if (loops.length === 0) {
        stages[at] = assignments.map(({ register }, i) => ({ register, value: values[i] }));
        return parts;
      }
      const [loop] = loops;
      const { state, steady, next, isDone } = loop.iteration;
      const registers = loop.args.map((arg, i) =>
        i >= state.length && arg.kind === 'input' ? arg : addRegister(arg.shape),
      );
      const step = stages.length;
      const after = step + 1;
      stages[at] = [
        ...registers.flatMap((register, i) =>
          register === loop.args[i] ? [] : { register, value: loop.args[i] },
        ),
        { register: phase, value: goTo(step) },
      ];
      const [ends, ...moved] = substitute(
        [isDone, ...next],
        new Map([...state, ...steady].map((input, i) => [input, registers[i]])),
      );
      stages[step] = [
        ...moved.map((value, i) => ({ register: registers[i], value })),
        { register: phase, value: mapNode('select', ends, goTo(after), goTo(step)) },
      ];
      stages[after] = [];
      const results = loops.filter((each) => isSameLoop(each, loop));
      values = substitute(values, new Map(results.map((each) => [each, registers[each.place]])));
      parts.push(step, after);
      at = after;
    }
  });
  return { stages, gained };
}

/** The steps that are queued for a loop in a first burst. They double with each read-back, up to so many. */
const STEPS = { first: 8, most: 64 };

/** For bursts that know only the stages as they were. */
export function withLoops(bursts: Bursts, { gained }: CutUp): Bursts {
  const owners = new Map(gained.flatMap((parts, stage) => parts.map((part) => [part, stage] as const)));
  const asSeen = (progress: Progress): Progress => ({
    ...progress,
    pending: new Set([...progress.pending].map((phase) => owners.get(phase) ?? phase)),
  });
  return {
    next(progress) {
      const steps = Math.min(STEPS.first * 2 ** progress.burst, STEPS.most);
      const queued = (part: number, i: number): number[] => Array<number>(i % 2 === 0 ? steps : 1).fill(part);
      return bursts.next(asSeen(progress)).flatMap((stage) => [stage, ...gained[stage].flatMap(queued)]);
    },
    learn: (progress) => bursts.learn?.(asSeen(progress)),
  };
}
