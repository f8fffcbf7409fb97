/** Cuts work into submits that are short enough for any driver: most reset the GPU after 2 to 10 seconds. */
import type { Program } from '../program.js';
import { dispatchesOf } from './dispatches.js';

/** Starting a dispatch takes as long as so many operations: about 5 µs. */
const WORK_TO_START = 1.25e6;

/** So does each read on a critical path, however many cores are idle beside it: about 0.1 µs. */
const WORK_PER_SERIAL_READ = 2.5e4;

export interface Submit {
  readonly dispatches: readonly { readonly program: Program; readonly position: number }[];
  /** The range of workgroups to run. It is not all of them if one dispatch is too much by itself. */
  readonly first: number;
  readonly end: number;
}

const ALL = { first: 0, end: 2 ** 31 - 1 };

/** As if every proposal were at every program, which is the most that it can be. */
export function submitsOf(programs: readonly Program[], batch: number, mostWork: number): Submit[] {
  const submits: Submit[] = [];
  let open: Submit['dispatches'][number][] = [];
  let room = 0;
  for (const program of programs) {
    for (const [position, dispatch] of dispatchesOf(program).entries()) {
      const work = WORK_TO_START + batch * dispatch.work;
      const workgroups = batch * dispatch.workgroups;
      if (work > mostWork) {
        const share = Math.ceil(workgroups / Math.ceil(work / mostWork));
        for (let first = 0; first < workgroups; first += share)
          submits.push({
            dispatches: [{ program, position }],
            first,
            end: Math.min(first + share, workgroups),
          });
        room = 0;
        continue;
      }
      const duration = Math.max(work, WORK_TO_START + WORK_PER_SERIAL_READ * dispatch.criticalPath);
      if (duration > room) {
        submits.push({ dispatches: (open = []), ...ALL });
        room = mostWork;
      }
      open.push({ program, position });
      room -= duration;
    }
  }
  return submits;
}
