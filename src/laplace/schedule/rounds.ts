/** Which phases to queue before the next read-back. They are queued blind, and idle for proposals that are elsewhere. */
import type { Device } from '../../../kernels/devices.js';
import { largest } from '../../support/statistics.js';
import type { Problem } from '../method/problem.js';
import { runsField, type Schedule } from './schedule.js';

/** A batch as the host last saw it. */
interface Progress {
  readonly goal: number;
  /** How many rounds it has had. */
  readonly round: number;
  /** The phases at which some proposal is waiting. */
  readonly pending: ReadonlySet<number>;
  /** A field of every proposal's record. */
  column(field: string): number[];
}

export interface Rounds {
  next(progress: Progress): readonly number[];
  /** Hears of a batch that has ended. */
  learn?(progress: Progress): void;
}

/** Newton steps queued before the first read-back, and the most before any later one. */
const FIRST_ROUND = { cold: 8, warm: 3 };
const LONGEST_ROUND = 32;

/** On the calling thread, the most entries of K at which a whole round runs unbroken, and at which one step does. */
const LARGEST_UNBROKEN = { round: 160 ** 2, step: 400 ** 2 };

const startOf = (progress: Progress) => (progress.column('hasGuess').every(Boolean) ? 'warm' : 'cold');

/** An idle phase costs a processor nothing, so every phase that has ever been needed is queued. */
function serialRounds(schedule: Schedule, longest: number): Rounds {
  const needed = new Set(schedule.usualPhases(0));
  const known = new Map<number, readonly number[]>();
  return {
    next(progress) {
      if ([...progress.pending].some((phase) => !needed.has(phase))) {
        // A proposal that has moved to another solver will need the rest of that solver's phases too.
        const usual = [...new Set(progress.column('solver'))].flatMap((i) => schedule.usualPhases(i));
        for (const phase of [...progress.pending, ...usual]) needed.add(phase);
        known.clear();
      }
      const first =
        startOf(progress) === 'warm' ? FIRST_ROUND.warm + schedule.extraWarmSteps : FIRST_ROUND.cold;
      const length = Math.min(first * 2 ** progress.round, longest);
      const round = known.get(length) ?? schedule.round(length).filter((phase) => needed.has(phase));
      known.set(length, round);
      return round;
    },
  };
}

const START = 0;

/** A GPU's rounds are sized by the median of this many calls, so that one hard proposal changes nothing. */
const REMEMBERED = 3;

/** Past these sizes a step takes a GPU many dispatches, and so fewer are queued on a guess. */
const LARGEST_SMALL = { group: 128, problem: 1024 };
const FIRST_LARGE_ROUND = 5;

/** An idle phase costs a GPU its dispatches, so a round holds what the pending proposals need, and recent ones did. */
class ParallelRounds implements Rounds {
  private readonly phases: number[];
  private readonly evaluate: number;
  /** For each recent call, the most times that a proposal went through each phase. */
  private readonly history: Record<'cold' | 'warm', number[][]>;

  constructor(
    private readonly schedule: Schedule,
    coldSteps: number,
  ) {
    this.phases = [...schedule.rows.keys()];
    this.evaluate = schedule.rows.findIndex(({ name }) => name === 'evaluate');
    const supposing = (steps: number): number[][] =>
      Array<number[]>(REMEMBERED).fill(this.phases.map((phase) => (phase === this.evaluate ? steps : 0)));
    this.history = { cold: supposing(coldSteps), warm: supposing(FIRST_ROUND.warm + 1) };
  }

  learn(progress: Progress): void {
    const start = startOf(progress);
    this.history[start] = [...this.history[start].slice(1), this.runsIn(progress)];
  }

  next(progress: Progress): number[] {
    const [{ schedule, phases, evaluate }, { pending, round, goal }] = [this, progress];
    const [runs, at] = [this.runsIn(progress), progress.column('phase')];
    const recent = this.history[startOf(progress)];
    const usual = phases.map(
      (phase) => recent.map((each) => each[phase]).sort((a, b) => a - b)[REMEMBERED >> 1],
    );
    const ofPending = (field: string): number[] => progress.column(field).filter((_, i) => at[i] >= 0);
    const solvers = new Set(ofPending('solver'));
    const wanted = this.likelyPhases(pending, solvers, (phase) => usual[phase] + runs[phase] > 0);

    // From cold, the first point can be evaluated in the first iteration.
    const opens = [...pending].some((phase) => phase !== evaluate && schedule.timesIn('opening', phase) > 0);
    const isFromGuess = opens && ofPending('hasGuess').some(Boolean);
    const opening = phases.flatMap((phase) => {
      const times = Math.min(schedule.timesIn('opening', phase), 1 + round);
      return (phase === START ? pending.has(phase) : isFromGuess) ? Array<number>(times).fill(phase) : [];
    });

    // One more than was needed lately, as a read-back costs far more than a step that is idle.
    const expected = usual[evaluate] + 1 - runs[evaluate] - Number(isFromGuess);
    const isEnding = [...pending].every((phase) => schedule.timesIn('ending', phase) > 0);
    const length = isEnding ? 0 : Math.min(LONGEST_ROUND, Math.max(expected, 2 ** (round + 1)));
    const first = wanted.filter((phase) => schedule.timesIn('iteration', phase) > 0);
    const isDone = ({ phase, solver }: Schedule['rows'][number]) =>
      phase.isOnce && [...solvers].every((each) => each === solver);
    const later = first.filter((phase) => !isDone(schedule.rows[phase]));

    const ending = wanted.filter(
      (phase) => schedule.timesIn('ending', phase) > 0 && (schedule.rows[phase].phase.goal ?? 0) <= goal,
    );
    return [...opening, ...Array.from({ length }, (_, i) => (i === 0 ? first : later)).flat(), ...ending];
  }

  /** Those that are waited at or have been met, and the usual ones of their solvers. No proposal goes back a solver. */
  private likelyPhases(
    pending: ReadonlySet<number>,
    solvers: ReadonlySet<number>,
    isMet: (phase: number) => boolean,
  ) {
    const { schedule, phases } = this;
    const earliest = Math.min(...solvers);
    const met = phases.filter(
      (phase) => isMet(phase) && (schedule.rows[phase].solver ?? earliest) >= earliest,
    );
    const ahead = [...solvers, ...met.flatMap((phase) => schedule.rows[phase].solver ?? [])];
    const likely = new Set([...pending, ...met, ...ahead.flatMap((solver) => schedule.usualPhases(solver))]);
    return phases.filter((phase) => likely.has(phase));
  }

  private runsIn(progress: Progress): number[] {
    return this.phases.map((phase) =>
      this.schedule.timesIn('ending', phase) > 0 ? 0 : largest(progress.column(runsField(phase))),
    );
  }
}

export function roundsFor(schedule: Schedule, { groups, groupSize }: Problem, { name }: Device): Rounds {
  const isSmall = groupSize <= LARGEST_SMALL.group && groups * groupSize <= LARGEST_SMALL.problem;
  if (name === 'webgpu') return new ParallelRounds(schedule, isSmall ? FIRST_ROUND.cold : FIRST_LARGE_ROUND);
  // Slow work on the calling thread goes phase by phase, so that the event loop gets a turn in between.
  const entries = groups * groupSize ** 2;
  if (name === 'tensorflow' || entries > LARGEST_UNBROKEN.step)
    return { next: ({ pending }) => [...pending] };
  return serialRounds(schedule, entries > LARGEST_UNBROKEN.round ? 1 : LONGEST_ROUND);
}
