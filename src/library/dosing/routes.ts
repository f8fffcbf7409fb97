/** A model's lags, bioavailabilities, rates and durations, for each kind of dose that they tell apart. */
import type { Tensor } from '@tensorflow/tfjs';
import { fill, fromValues } from '../../trace/primitives.js';
import type { TensorLike } from '../define.js';
import { covariatesBy, type Covariates } from './covariates.js';
import type { DosingRecord, RoutedRecord } from './records.js';
import type { Sheet } from './sheet.js';

/** A function is given the covariates of the dose's own record. */
type OfDose = TensorLike | ((covariates: Covariates) => TensorLike);

/** A list has an entry for each compartment. One value alone is the first compartment's. */
type ByCompartment = Tensor | number | ((covariates: Covariates) => TensorLike) | readonly OfDose[];

export interface Timing {
  readonly lag?: ByCompartment;
  readonly bioavailability?: ByCompartment;
  /** For doses whose RATE is −1. */
  readonly rate?: ByCompartment;
  /** For doses whose RATE is −2. */
  readonly duration?: ByCompartment;
}

export const TIMING = ['lag', 'bioavailability', 'rate', 'duration'] as const;

export interface Route extends Readonly<Record<keyof Timing, Tensor>> {
  readonly compartment: number;
}

interface Records {
  readonly sheet: Sheet;
  readonly subjects: readonly (readonly DosingRecord[])[];
  parameter(name: string, value: TensorLike): Tensor;
}

/** Each is more parameters for the solver, whose work grows as their cube. */
const MOST_ROUTES = 12;

function entryOf(timing: Timing, name: keyof Timing, compartment: number, size: number): OfDose | undefined {
  const given = timing[name];
  if (!Array.isArray(given)) return compartment === 0 ? (given as OfDose | undefined) : undefined;
  if (given.length === size) return given[compartment] as OfDose;
  throw new TypeError(
    `${name} has ${given.length} entries, and must have one for each of the ${size} compartments.`,
  );
}

/** Those of one compartment. A rate or a duration that none of its doses uses is left out. */
function entriesFor(timing: Timing, compartment: number, size: number, { sheet, subjects }: Records) {
  const entries = new Map(TIMING.map((name) => [name, entryOf(timing, name, compartment, size)]));
  for (const pace of ['rate', 'duration'] as const) {
    const user = subjects
      .flat()
      .find(({ dose }) => dose?.compartment === compartment && dose.infusion === pace);
    if (!user) entries.delete(pace);
    else if (entries.get(pace) === undefined)
      throw sheet.fault(
        user.row,
        `RATE is ${user.dose?.rate}, but the model gives no ${pace} for compartment ${compartment + 1}.`,
      );
  }
  return entries;
}

/** One compartment's routes, and for each of its doses' rows, which of them it takes. */
function routesInto(
  compartment: number,
  entries: ReadonlyMap<keyof Timing, OfDose | undefined>,
  records: Records,
) {
  const { sheet, subjects } = records;
  const doses = subjects.map((own) =>
    own.flatMap(({ dose, row }) => (dose?.compartment === compartment ? row : [])),
  );
  const dosed = doses.flat();
  const read = new Set<string>();
  /** `rows` has one for each subject. One who has no such dose borrows another's covariates. */
  function routeAt(rows: readonly (number | undefined)[]): Route {
    const covariates = covariatesBy(sheet, (column) => {
      read.add(column);
      return fromValues(rows.map((row) => sheet.number(column, row ?? dosed[0])));
    });
    function value(name: keyof Timing, usual: number): Tensor {
      const given = entries.get(name);
      if (given === undefined || dosed.length === 0) return fill(usual, []);
      return records.parameter(name, typeof given === 'function' ? given(covariates) : given);
    }
    return {
      compartment,
      lag: value('lag', 0),
      bioavailability: value('bioavailability', 1),
      rate: value('rate', 1),
      duration: value('duration', 1),
    };
  }
  const first = routeAt(doses.map(([row]) => row));
  const names = [...read];
  const keyOf = (row: number): string => names.map((column) => sheet.number(column, row)).join();
  const places = new Map<number, number>();
  const examples: (number | undefined)[][] = [];
  for (const [subject, rows] of doses.entries()) {
    const seen = new Map<string, number>();
    for (const row of rows) {
      const place = seen.get(keyOf(row)) ?? seen.size;
      if (place >= MOST_ROUTES)
        throw sheet.fault(
          row,
          `the timing of doses follows ${names.join(' and ')}, of which a subject may have ${MOST_ROUTES} sets of values, and this is one more.`,
        );
      seen.set(keyOf(row), place);
      places.set(row, place);
      (examples[place] ??= doses.map(([own]) => own))[subject] = row;
    }
  }
  return { routes: [first, ...examples.slice(1).map(routeAt)], places, names };
}

export interface Routed {
  readonly routes: readonly Route[];
  /** The records, whose doses name those routes. */
  readonly subjects: readonly (readonly RoutedRecord[])[];
  /** The covariates that tell some subject's doses apart. */
  readonly followed: readonly string[];
}

/** `size` is the number of compartments. */
export function routesOf(timing: Timing, size: number, records: Records): Routed {
  for (const { dose, row } of records.subjects.flat())
    if (dose && dose.compartment >= size)
      throw records.sheet.fault(row, `CMT is ${dose.compartment + 1}, and the model has only ${size}.`);
  const routes: Route[] = [];
  const routeOfRow = new Map<number, number>();
  const followed = new Set<string>();
  for (let compartment = 0; compartment < size; compartment++) {
    const own = routesInto(compartment, entriesFor(timing, compartment, size, records), records);
    for (const [row, place] of own.places) routeOfRow.set(row, routes.length + place);
    if (own.routes.length > 1) own.names.forEach((name) => followed.add(name));
    routes.push(...own.routes);
  }
  const routed = (record: DosingRecord): RoutedRecord => ({
    ...record,
    dose: record.dose && { ...record.dose, route: routeOfRow.get(record.row) as number },
  });
  return { routes, subjects: records.subjects.map((own) => own.map(routed)), followed: [...followed] };
}
