/** What a model's results say of how its dosing records were read. */
import type { Tensor } from '@tensorflow/tfjs';
import { withCommas } from '../../model/spec/limits.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import type { DosingRecord } from './records.js';
import type { Sheet } from './sheet.js';
import type { Timeline } from './timeline.js';
import { unitOf, type Compartment } from './timing.js';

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

export function noteOnRecords(
  { sheet, subjects, carry, predictAll }: Read,
  changing: readonly string[],
): Note {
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
    sheet.has('amt') &&
      sheet.cells('amt').includes(null) &&
      'An AMT with no value is 0, as is any other column of a dose.',
    sheet.comments > 0 && `They leave out ${counted(sheet.comments, 'row')} of comments.`,
    missing > 0 && `They leave out ${counted(missing, 'row')} with an MDV of 1.`,
    predictAll &&
      'They are for predicting, so they count rows with no DV too, and a fit to them would mean nothing.',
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
export const movingIn = ({ queues }: Timeline, compartments: readonly Compartment[]): Tensor[] =>
  queues.flatMap(({ compartment, infusion }) => {
    const own = compartments[compartment];
    return infusion ? [own.lag, unitOf(own, infusion)] : [own.lag];
  });
