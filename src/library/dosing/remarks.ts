/** What a model's results say of how its dosing records were read. */
import type { Tensor } from '@tensorflow/tfjs';
import { withCommas } from '../../model/spec/limits.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import type { DosingRecord } from './records.js';
import { TIMING, type Route, type Timing } from './routes.js';
import type { Sheet } from './sheet.js';
import type { Timeline } from './timeline.js';
import { unitOf } from './timing.js';

interface Read {
  readonly sheet: Sheet;
  readonly subjects: readonly (readonly DosingRecord[])[];
  readonly carry: 'backward' | 'forward';
  readonly predictAll: boolean;
}

const counted = (count: number, noun: string): string =>
  `${withCommas(count)} ${noun}${count === 1 ? '' : 's'}`;

function troughsIn(records: readonly DosingRecord[]): number {
  const lastDoses = new Map(records.flatMap(({ dose, time, row }) => (dose ? [[time, row] as const] : [])));
  return records.filter(({ isWanted, time, row }) => isWanted && row < (lastDoses.get(time) ?? -1)).length;
}

interface Solved {
  readonly timing: Timing;
  /** The number of compartments. */
  readonly size: number;
  /** The covariates that change, of those that the kinetics read and of those that the timing does. */
  readonly changing: readonly string[];
  readonly followed: readonly string[];
}

/** What was taken for granted about the doses. */
function sentencesOnDoses(
  sheet: Sheet,
  records: readonly DosingRecord[],
  { timing, size, followed }: Solved,
): (string | false)[] {
  const doses = records.filter(({ dose }) => dose);
  const unplaced = doses.filter(({ row }) => !sheet.number('cmt', row, 0)).length;
  const lone = TIMING.filter((name) => timing[name] !== undefined && !Array.isArray(timing[name]));
  return [
    !sheet.has('evid') && 'With no EVID, each row that has an AMT or an SS is a dose.',
    sheet.has('amt') &&
      sheet.cells('amt').includes(null) &&
      'An AMT with no value is 0, as is any other column of a dose.',
    size > 1 && unplaced > 0 && 'A dose with no CMT enters compartment 1.',
    lone.length > 0 &&
      doses.some(({ dose }) => dose?.compartment) &&
      `The ${listOf(lone)} that the model gives ${lone.length > 1 ? 'are' : 'is'} for compartment 1 alone, and some doses enter others.`,
    followed.length > 0 &&
      `A dose and its further doses are timed by the ${listOf(followed)} of its own record.`,
  ];
}

export function noteOnRecords({ sheet, subjects, carry, predictAll }: Read, model: Solved): Note {
  const { changing } = model;
  const records = subjects.flat();
  const count = (holds: (record: DosingRecord) => unknown): number => records.filter(holds).length;
  const sizes = [
    counted(subjects.length, 'subject'),
    counted(
      count(({ dose }) => dose),
      'dose record',
    ),
    counted(
      count(({ isWanted }) => isWanted),
      'observation',
    ),
  ];
  const missing = count(({ isObservation, isWanted }) => isObservation && !isWanted);
  const marked = count(({ isWanted, row }) => isWanted && sheet.cells('cens')[row]);
  const troughs = subjects.reduce((total, own) => total + troughsIn(own), 0);
  const sentences = [
    `The dosing records have ${sizes[0]}, ${sizes[1]} and ${sizes[2]}.`,
    ...sentencesOnDoses(sheet, records, model),
    sheet.comments > 0 && `They leave out ${counted(sheet.comments, 'row')} of comments.`,
    missing > 0 && `They leave out ${counted(missing, 'row')} with an MDV of 1.`,
    predictAll &&
      'They are for predicting, so they count rows with no DV too. Those stand as 1, and pull any estimate unless the likelihood masks them by records.measured.',
    marked > 0 &&
      `CENS marks ${counted(marked, 'observation')}, which a likelihood takes as censored only if it is given records.censored.`,
    troughs > 0 &&
      `For ${counted(troughs, 'observation')} listed before a dose at the same time, the dose has not been given.`,
    changing.length > 0 &&
      `Each value of ${changing.join(' and ')} holds over the interval that ${carry === 'backward' ? 'ends' : 'starts'} at its record.`,
  ];
  return noteOf('dosing-records', sentences.filter(Boolean).join(' '));
}

/** What the times of events depend on. */
export const movingIn = ({ queues }: Timeline, routes: readonly Route[]): Tensor[] =>
  queues.flatMap(({ route, infusion }) => {
    const own = routes[route];
    return infusion ? [own.lag, unitOf(own, infusion)] : [own.lag];
  });
