/** A series' times on their grid, with what a user should know about how they were put there. */
import type { Frame } from '../../formula/frame.js';
import { settingOf } from '../../formula/lists.js';
import { errorAt, show, showNumber, type Call, type Expression } from '../../formula/syntax.js';
import { showDate } from '../../formula/values.js';
import { withCommas } from '../../model/spec/limits.js';
import type { SeriesDescription } from '../../model/spec/term-description.js';
import { DataError } from '../../support/lazy.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import { inNamedUnits, showStep, STEP_NAMES, stepArgument, stepNamed, type Step } from './clocks.js';
import { mayBePeriods, resemblePeriods } from './periods.js';
import { farRows, likelyStep, rowsAround, strayRows } from './stray-times.js';
import {
  gridOfPeriods,
  gridWithStep,
  guessedGrid,
  mostStepsFor,
  timesOf,
  type TimeGrid,
  type Times,
} from './time-grid.js';

export interface TimelineOptions {
  /** The term, and its name in tables. */
  readonly call: Call;
  readonly text: string;
  readonly time: Expression;
  readonly step?: Expression;
  /** That of its walk, or 0. */
  readonly order: number;
  readonly groups?: Int32Array;
}

function stepGiven(step: Expression, isDate: boolean, frame: Frame): Step {
  if (step.kind === 'text') {
    const named = stepNamed(step.value);
    if (named) return named;
    throw errorAt(
      step,
      `the step must be a number, or one of "${STEP_NAMES.join('", "')}", or several of them, as in "2 weeks".`,
    );
  }
  const size = settingOf(step, frame);
  if (size > 0) return { size, unit: isDate ? 'day' : 'number' };
  throw errorAt(step, 'the step must be positive.');
}

/** Warns if a term measures distances along numbers that seem to be periods. */
export function notePeriodsAsNumbers(input: Expression, term: string, fitted: Frame): void {
  if (fitted.variable(input).kind !== 'numbers') return;
  const values = fitted.numbers(input);
  if (!mayBePeriods(values)) return;
  const times = timesOf(values, false);
  const format = gridOfPeriods(times) && guessedGrid(times)?.format;
  if (!format && !resemblePeriods(times.distinct)) return;
  fitted.notes.add(
    'periods-as-numbers',
    `${show(input)} looks like ${format?.name ?? 'years with their months or weeks'}, but ${term} takes it as plain numbers, ` +
      'which leap at each new year. Give dates, or number the periods in order.',
  );
}

/** A grid is mostly empty if less than this share of its steps have data. */
const LEAST_FILLED = 0.5;

const MOST_ROWS_NAMED = 4;

export class Timeline {
  readonly grid: TimeGrid;
  readonly isDate: boolean;
  /** The time of each step, which is the data's own where they have one. */
  readonly times: readonly number[];
  /** The step of each fitted row. */
  readonly positions: Float64Array;
  private readonly fittedTimes: Times;
  private readonly filled: number;
  private readonly name: string;
  /** For plain numbers that are also the periods of one year. The two readings differ only in other years. */
  private readonly periods?: TimeGrid;

  constructor(
    private readonly options: TimelineOptions,
    private readonly fitted: Frame,
  ) {
    const { call, time, step, order, groups } = options;
    this.name = show(time);
    this.isDate = fitted.variable(time).kind === 'dates';
    const times = timesOf(fitted.numbers(time), this.isDate, groups);
    this.fittedTimes = times;
    const fewest = Math.max(2, order + 1);
    const tooFew = `${call.name}() needs at least ${fewest} distinct times`;
    if (times.distinct.length < fewest) throw errorAt(time, `${tooFew}.`);

    const grid = step ? this.given(step) : this.guessed();
    const steps = new Map([...new Set(times.values)].map((value) => [value, grid.stepAt(value)]));
    this.grid = grid;
    this.positions = times.values.map((value) => steps.get(value) as number);
    this.filled = new Set(steps.values()).size;
    if (this.filled < fewest)
      throw errorAt(step ?? time, `${tooFew}, and a step of ${showStep(grid.step)} leaves ${this.filled}.`);
    const own = new Map<number, number>();
    for (const value of times.distinct.toReversed())
      if (grid.holds(value)) own.set(grid.stepAt(value), value);
    this.times = Array.from({ length: grid.steps }, (_, i) => own.get(i) ?? grid.timeAt(i));

    const periods = step || grid.format ? undefined : gridOfPeriods(times);
    this.periods = periods?.steps === grid.steps ? periods : undefined;
    if (!step && !grid.format) notePeriodsAsNumbers(time, options.text, fitted);
    const notes = [
      ...(step ? this.moved(times.values, fitted) : []),
      ...(!step && grid.format ? [this.readAsPeriods(grid)] : []),
      ...this.doubtsAboutGrid(),
    ];
    for (const { code, text } of notes) fitted.notes.add(code, text);
  }

  /** The step of each row, which may lie beyond either end. */
  at(frame: Frame): { positions: Float64Array; notes: Note[] } {
    if (frame === this.fitted) return { positions: this.positions, notes: [] };
    const { grid, periods, name } = this;
    const { time, step, text } = this.options;
    const values = frame.numbers(time);
    const isPeriod = (value: number): boolean =>
      periods !== undefined && periods.holds(value) && periods.stepAt(value) !== grid.stepAt(value);
    const positions = values.map((value, row) => {
      if (isPeriod(value)) return (periods as TimeGrid).stepAt(value);
      const position = grid.stepAt(value);
      if (Number.isNaN(position))
        throw new DataError(
          `${frame.columns.where(row)}: ${text} reads ${name} as ${grid.format?.name}, but it is ${this.shown(value)}.`,
        );
      if (step || grid.holds(value) || value === this.times[position]) return position;
      throw new DataError(
        `${frame.columns.where(row)}: ${name} falls between two steps of ${text}, which are ${showStep(grid.step)} apart. ` +
          `For it to count in the nearest, write ${stepArgument(grid.step)} in the term.`,
      );
    });
    if (step) return { positions, notes: this.moved(values, frame) };
    const row = values.findIndex(isPeriod);
    if (!periods || row < 0) return { positions, notes: [] };
    const beyond = positions[row] - (grid.steps - 1);
    const distance = beyond > 0 ? beyond : -positions[row];
    const side = beyond > 0 ? 'after its last' : 'before its first';
    const example = `, so ${this.shown(values[row])} comes ${distance} ${distance > 1 ? 'steps' : 'step'} ${side} time`;
    return { positions, notes: [this.readAsPeriods(periods, example)] };
  }

  get description(): SeriesDescription {
    const { grid, times } = this;
    return {
      time: this.name,
      step: { ...inNamedUnits(grid.step), isGiven: this.options.step !== undefined },
      ...(grid.format && { readAs: grid.format.name }),
      steps: grid.steps,
      stepsWithData: this.filled,
      first: this.shown(times[0]),
      last: this.shown(times[grid.steps - 1]),
    };
  }

  /** Completes a sentence that starts with the term. */
  get summary(): string {
    const { first, last, readAs, steps } = this.description;
    const reading = readAs ? `reads ${this.name} as ${readAs}, and ` : '';
    const filled = this.filled < steps ? `, ${withCommas(this.filled)} of them with data` : '';
    return `${reading}has a step of ${showStep(this.grid.step)}, which gives ${withCommas(steps)} times from ${first} to ${last}${filled}`;
  }

  private shown(time: number): string {
    return this.isDate ? showDate(time) : showNumber(time);
  }

  /** Such as `t = 20.1 (data, at index 20)`. */
  private named(rows: readonly number[], values = this.fittedTimes.values, frame = this.fitted): string {
    const each = rows.map((row, i) =>
      i < MOST_ROWS_NAMED ? `${this.shown(values[row])} (${frame.columns.where(row)})` : '',
    );
    return `${this.name} = ${listOf(each, MOST_ROWS_NAMED)}`;
  }

  private given(expression: Expression): TimeGrid {
    const step = stepGiven(expression, this.isDate, this.fitted);
    const grid = gridWithStep(step, this.fittedTimes);
    if (!grid)
      throw errorAt(
        expression,
        `a step of ${showStep(step)} needs dates, or numbers that all spell such periods, as 201901 spells the first month ` +
          `or week of 2019. ${this.name} holds other numbers, so give the step as a number.`,
      );
    const most = mostStepsFor(this.fittedTimes);
    if (grid.steps <= most) return grid;
    throw errorAt(
      expression,
      `this gives ${withCommas(grid.steps)} steps, and with these times the limit is ${withCommas(most)}. ${this.far()}`.trimEnd(),
    );
  }

  private guessed(): TimeGrid {
    const grid = guessedGrid(this.fittedTimes);
    if (grid) return grid;
    const { call, time, order } = this.options;
    const process = `gp(${this.name}, kernel = "${order === 2 ? 'matern32' : 'matern12'}")`;
    const advice = `Write a step such as ${stepArgument(likelyStep(this.fittedTimes))} in the term to round them, or use ${process}.`;
    throw errorAt(
      time,
      `${call.name}() needs times that are whole numbers of one step apart, on a grid of up to ` +
        `${withCommas(mostStepsFor(this.fittedTimes))}, and these are irregular. ${this.strays() || this.far() || advice}`,
    );
  }

  /** About a few rows without which the step would be longer, if there are any. */
  private strays(steps = Infinity): string {
    const found = strayRows(this.fittedTimes, steps);
    if (!found) return '';
    return (
      `The step would be ${showStep(found.step)} but for ${this.named(found.rows)}. Mend ` +
      `${found.rows.length > 1 ? 'those rows' : 'that row'}, or write ${stepArgument(found.step)} in the term to round to the nearest step.`
    );
  }

  /** About a few rows without which the grid would be far shorter, if there are any. */
  private far(): string {
    const rows = farRows(this.fittedTimes);
    if (rows.length === 0) return '';
    return `Check ${this.named(rows)}, which ${rows.length > 1 ? 'lie' : 'lies'} far from the other times.`;
  }

  private doubtsAboutGrid(): Note[] {
    const { text, step } = this.options;
    const { grid, filled, fittedTimes } = this;
    if (filled === grid.steps) return [];
    const has = `${text} has a step of ${showStep(grid.step)}`;
    const strays = step ? '' : this.strays(grid.steps);
    if (strays) return [noteOf('step-forced', `${has}, and its estimates are for that step. ${strays}`)];
    if (filled >= LEAST_FILLED * grid.steps) return [];
    const empty = `${has}, and only ${withCommas(filled)} of its ${withCommas(grid.steps)} times have data.`;
    const far = this.far();
    if (far) return [noteOf('grid-mostly-empty', `${empty} ${far}`)];
    if (step) return [];
    const likely = likelyStep(fittedTimes);
    const isTooFine = showStep(likely) !== showStep(grid.step);
    const rows = this.named(rowsAround(fittedTimes, isTooFine ? 'shortest' : 'longest'));
    const advice = isTooFine
      ? `The closest are ${rows}. Write the step that you mean in the term, such as ${stepArgument(likely)}.`
      : `The longest gap is between ${rows}. Write ${stepArgument(grid.step)} in the term to confirm the step.`;
    return [noteOf('grid-mostly-empty', `${empty} ${advice}`)];
  }

  private readAsPeriods({ format, step }: TimeGrid, example = ''): Note {
    return noteOf(
      'read-as-periods',
      `${this.options.text} reads ${this.name} as ${format?.name}${example}. Only a series reads numbers so. ` +
        `Write ${stepArgument(step)} in the term to confirm the reading, ` +
        'or give the step as a number if they are plain numbers.',
    );
  }

  /** About the rows that miss a step that was given. */
  private moved(values: Float64Array, frame: Frame): Note[] {
    const { grid } = this;
    const misses = (value: number): boolean => !grid.holds(value) && value !== this.times[grid.stepAt(value)];
    const missing = new Set([...new Set(values)].filter(misses));
    const rows = [...values.keys()].filter((row) => missing.has(values[row]));
    if (rows.length === 0) return [];
    const { text } = this.options;
    if (!grid.isBinned) {
      const counts =
        rows.length > 1 ? 'fall between two steps, and count' : 'falls between two steps, and counts';
      return [
        noteOf('times-rounded', `In ${text}, ${this.named(rows, values, frame)} ${counts} in the nearest.`),
      ];
    }
    const start =
      grid.step.unit === 'month' ? 'as the calendar has them' : `counted from ${this.shown(this.times[0])}`;
    return [
      noteOf(
        'times-binned',
        `In ${text}, the times are put in intervals of ${showStep(grid.step)}, ${start}.`,
      ),
    ];
  }
}
