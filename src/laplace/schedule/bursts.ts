/** Which phases to queue on a GPU before the next read-back. */
import type { Progress, Bursts } from '../../compile/in-bursts.js';
import { largest } from '../../support/statistics.js';
import type { Sizes } from './record.js';
import { runsRegister, type Schedule } from './schedule.js';

/** Newton steps queued before the first read-back, and the most before any later one. */
const FIRST_BURST = { cold: 8, warm: 3 };
const LONGEST_BURST = 32;

const startOf = (progress: Progress) => (progress.column('hasGuess').every(Boolean) ? 'warm' : 'cold');

const START = 0;

/** A GPU's bursts are sized by the median of this many calls, so that one hard proposal changes nothing. */
const REMEMBERED = 3;

/** Past these sizes a step takes a GPU many dispatches, and so fewer are queued on a guess. */
const LARGEST_SMALL = { group: 128, problem: 1024 };
const FIRST_LARGE_BURST = 5;

/** An idle phase costs a GPU its dispatches, so a burst holds what the pending proposals need, and recent ones did. */
export class GpuBursts implements Bursts {
  private readonly phases: number[];
  private readonly evaluate: number;
  /** For each recent call, the most times that a proposal went through each phase. */
  private readonly history: Record<'cold' | 'warm', number[][]>;

  constructor(
    private readonly schedule: Schedule,
    { groups, groupSize }: Sizes,
  ) {
    const isSmall = groupSize <= LARGEST_SMALL.group && groups * groupSize <= LARGEST_SMALL.problem;
    const coldSteps = isSmall ? FIRST_BURST.cold : FIRST_LARGE_BURST;
    this.phases = [...schedule.rows.keys()];
    this.evaluate = schedule.rows.findIndex(({ name }) => name === 'evaluate');
    const supposing = (steps: number): number[][] =>
      Array<number[]>(REMEMBERED).fill(this.phases.map((phase) => (phase === this.evaluate ? steps : 0)));
    this.history = { cold: supposing(coldSteps), warm: supposing(FIRST_BURST.warm) };
  }

  learn(progress: Progress): void {
    const start = startOf(progress);
    this.history[start] = [...this.history[start].slice(1), this.runsIn(progress)];
  }

  next(progress: Progress): number[] {
    const { schedule, phases, evaluate } = this;
    const { pending, burst } = progress;
    const [goal] = progress.column('goal');
    const runs = this.runsIn(progress);
    const at = progress.column('phase');
    const recent = this.history[startOf(progress)];
    const usual = phases.map(
      (phase) => recent.map((each) => each[phase]).sort((a, b) => a - b)[REMEMBERED >> 1],
    );
    const ofPending = (register: string): number[] => progress.column(register).filter((_, i) => at[i] >= 0);
    const solvers = new Set(ofPending('solver'));
    const wanted = this.likelyPhases(pending, solvers, (phase) => usual[phase] + runs[phase] > 0);

    const opens = [...pending].some((phase) => schedule.timesIn('opening', phase) > 0);
    const isFromGuess = opens && ofPending('hasGuess').some(Boolean);
    const opening = phases.flatMap((phase) => {
      const times = Math.min(schedule.timesIn('opening', phase), 1 + burst);
      return (phase === START ? pending.has(phase) : isFromGuess) ? Array<number>(times).fill(phase) : [];
    });

    // One more than was needed lately, as a read-back costs far more than a step that is idle.
    const expected = usual[evaluate] + 1 - runs[evaluate];
    const isEnding = [...pending].every((phase) => schedule.timesIn('ending', phase) > 0);
    const length = isEnding ? 0 : Math.min(LONGEST_BURST, Math.max(expected, 2 ** (burst + 1)));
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
      this.schedule.timesIn('ending', phase) > 0 ? 0 : largest(progress.column(runsRegister(phase))),
    );
  }
}
