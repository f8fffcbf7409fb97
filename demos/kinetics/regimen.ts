/** The regimen that a visitor types, its limits, and its dosing records. */

export interface Regimen {
  readonly dose: number;
  readonly interval: number;
  /** How many, with the first. */
  readonly doses: number;
  /** It takes the place of the first dose. */
  readonly loading?: number;
  readonly weight: number;
}

export type TypedRegimen = Record<keyof Regimen, string>;

interface Entry {
  readonly label: string;
  readonly initial: string;
  readonly least: number;
  readonly most: number;
  readonly isWhole?: boolean;
}

export const ENTRIES: Record<keyof Regimen, Entry> = {
  dose: { label: 'Dose (mg)', initial: '200', least: 1, most: 5000 },
  interval: { label: 'Interval (h)', initial: '12', least: 1, most: 72 },
  doses: { label: 'Number of doses', initial: '6', least: 1, most: 30, isWhole: true },
  loading: { label: 'Loading dose (mg)', initial: '', least: 1, most: 5000 },
  weight: { label: 'Weight (kg)', initial: '70', least: 30, most: 150 },
};

const POINTS_PER_DOSE = 16;

function numberIn(typed: TypedRegimen, name: keyof Regimen): number {
  const { label, least, most, isWhole } = ENTRIES[name];
  const text = typed[name].trim();
  const value = Number(text);
  if (value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
  const expected = `${isWhole ? 'a whole number' : 'a number'} from ${least} to ${most}`;
  const orNone = name === 'loading' ? ', or empty for none' : '';
  const found = text === '' ? 'empty' : `"${text}"`;
  throw new RangeError(`"${label}" must be ${expected}${orNone}, but is ${found}.`);
}

export const readRegimen = (typed: TypedRegimen): Regimen => ({
  dose: numberIn(typed, 'dose'),
  interval: numberIn(typed, 'interval'),
  doses: numberIn(typed, 'doses'),
  loading: typed.loading.trim() === '' ? undefined : numberIn(typed, 'loading'),
  weight: numberIn(typed, 'weight'),
});

/** The times of each dose's interval, up to its end. They are closest just after the dose, where the level changes fastest. */
export function timesOf({ interval, doses }: Regimen): number[][] {
  const shares = Array.from({ length: POINTS_PER_DOSE }, (_, i) => ((i + 1) / POINTS_PER_DOSE) ** 2);
  return Array.from({ length: doses }, (_, dose) => shares.map((share) => (dose + share) * interval));
}

/** Of one patient. Each DV is a placeholder, as these records are only simulated. */
export function recordsOf(regimen: Regimen): Record<'time' | 'amt' | 'dv' | 'wt', number>[] {
  const { dose, interval, loading = dose, weight } = regimen;
  return timesOf(regimen).flatMap((times, i) => [
    { time: i * interval, amt: i === 0 ? loading : dose, dv: 0, wt: weight },
    ...times.map((time) => ({ time, amt: 0, dv: 0, wt: weight })),
  ]);
}
