/** What each row of a dosing table means, by NONMEM's rules. */
import { DataError } from '../../support/lazy.js';
import type { Sheet } from './sheet.js';

/** An infusion takes its pace from the record's RATE, or from the model's rate or duration. */
export type Infusion = 'given' | 'rate' | 'duration';

export interface Dose {
  /** From 0. */
  readonly compartment: number;
  readonly amount: number;
  readonly rate: number;
  readonly infusion?: Infusion;
  readonly interval: number;
  readonly further: number;
  /** SS: 1 replaces the state by the steady one, and 2 adds that to it. */
  readonly steady: number;
}

export interface DosingRecord {
  readonly row: number;
  readonly time: number;
  readonly resets: boolean;
  readonly dose?: Dose;
  /** Whether the result has an element for it; and whether it is an observation at all. */
  readonly isWanted: boolean;
  readonly isObservation: boolean;
  /** It is one, and MDV does not leave it out. */
  readonly isCounted: boolean;
}

const EVID = { observation: 0, dose: 1, other: 2, reset: 3, resetAndDose: 4, oldDose: 101 };

/** Doses by one route share a lag, a bioavailability and so on. Unless those follow a covariate, a compartment has one. */
export interface RoutedDose extends Dose {
  readonly route: number;
}

export interface RoutedRecord extends DosingRecord {
  readonly dose?: RoutedDose;
}

/** Other programs give these a meaning, so to pass over them would be to solve another design. */
const UNSUPPORTED = {
  dur: 'Give RATE, which is AMT divided by it.',
  tinf: 'Give RATE, which is AMT divided by it.',
};

/** An endless infusion, which ends at its record. */
export const isEndless = ({ steady, interval }: Dose): boolean => steady > 0 && interval === 0;

function among(sheet: Sheet, name: string, row: number, allowed: readonly number[], ifEmpty = 0): number {
  const value = sheet.number(name, row, ifEmpty);
  if (allowed.includes(value)) return value;
  throw sheet.fault(row, `${name.toUpperCase()} is ${value}, and must be one of ${allowed.join(', ')}.`);
}

function doseAt(sheet: Sheet, row: number, isIntoFirst: boolean): Dose {
  const [amount, rate, interval, further] = ['amt', 'rate', 'ii', 'addl'].map((name) =>
    sheet.number(name, row, 0),
  );
  const compartment = isIntoFirst ? 1 : sheet.number('cmt', row, 0) || 1;
  const steady = among(sheet, 'ss', row, [0, 1, 2]);
  const needs = (holds: boolean, text: string): void => {
    if (!holds) throw sheet.fault(row, text);
  };
  needs(Number.isInteger(compartment) && compartment > 0, `CMT is ${compartment}, and must count from 1.`);
  needs(amount >= 0, `AMT is ${amount}, and cannot be negative.`);
  needs(interval >= 0, `II is ${interval}, and cannot be negative.`);
  needs(
    rate >= 0 || rate === -1 || rate === -2,
    `RATE is ${rate}, and must be at least 0, or else -1 or -2.`,
  );
  needs(
    Number.isInteger(further) && further >= 0,
    `ADDL is ${further}, and must be a whole number of at least 0.`,
  );
  needs(further === 0 || interval > 0, 'ADDL needs an interval in II.');
  const canBeEndless = amount === 0 && (rate > 0 || rate === -1);
  needs(
    steady === 0 || interval > 0 || canBeEndless,
    'SS needs an interval in II, or else a RATE with an AMT of 0.',
  );
  for (const [name, advice] of Object.entries(UNSUPPORTED))
    needs(rate !== 0 || sheet.number(name, row, 0) === 0, `${name.toUpperCase()} is not read. ${advice}`);
  const infusion = rate > 0 ? 'given' : rate === -1 ? 'rate' : rate === -2 ? 'duration' : undefined;
  return { compartment: compartment - 1, amount, rate, infusion, interval, further, steady };
}

function recordAt(sheet: Sheet, row: number, predictAll: boolean): DosingRecord {
  const hasAmount = sheet.number('amt', row, 0) !== 0;
  const seemsDose = hasAmount || sheet.number('ss', row, 0) !== 0;
  const evid = among(sheet, 'evid', row, Object.values(EVID), sheet.has('evid') ? 0 : Number(seemsDose));
  const isDose = [EVID.dose, EVID.resetAndDose, EVID.oldDose].includes(evid);
  if (hasAmount && !isDose) throw sheet.fault(row, `AMT is not 0, but an EVID of ${evid} is no dose.`);
  const isObservation = evid === EVID.observation;
  const isLeftOut = (): unknown => (predictAll ? sheet.cells('mdv')[row] : among(sheet, 'mdv', row, [0, 1]));
  const isCounted = isObservation && !isLeftOut();
  return {
    row,
    time: sheet.number('time', row),
    resets: evid === EVID.reset || evid === EVID.resetAndDose,
    dose: isDose ? doseAt(sheet, row, evid === EVID.oldDose) : undefined,
    isObservation,
    isCounted,
    isWanted: predictAll ? isObservation || evid === EVID.other : isCounted,
  };
}

/** Each subject's records, in the table's order. */
export function subjectsIn(sheet: Sheet, predictAll: boolean): DosingRecord[][] {
  const dated = ['date', 'dat1', 'dat2', 'dat3'].find((name) => sheet.has(name));
  if (dated)
    throw new DataError(
      `The dosing records have a column ${dated.toUpperCase()}, which is not read. Make TIME the time since the start, and remove or rename it.`,
    );
  const ids = sheet.cells('id');
  const subjects = new Map<string, DosingRecord[]>();
  for (const row of sheet.rows.keys()) {
    if (sheet.has('id') && ids[row] === null) throw sheet.fault(row, 'ID has no value.');
    const id = String(ids[row]);
    const records = subjects.get(id) ?? [];
    const record = recordAt(sheet, row, predictAll);
    const before = records.at(-1);
    if (before && before.row !== row - 1)
      throw sheet.fault(row, `ID ${id} comes again after another. Keep each subject's records together.`);
    if (before && record.time < before.time && !record.resets)
      throw sheet.fault(row, `TIME falls from ${before.time} to ${record.time}, which only a reset allows.`);
    records.push(record);
    subjects.set(id, records);
  }
  return [...subjects.values()];
}
