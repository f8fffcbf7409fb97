/** The levels of new patients on a regimen, from estimates that are already made. */
import { carryOver, simulate, type Model, type Optimum } from '../../src/index.js';
import { quantile } from '../../src/support/statistics.js';
import type { Context } from '../shell/task.js';
import { oralDoses } from './model.js';
import { recordsOf, timesOf, type Regimen } from './regimen.js';

export const PATIENTS = 1000;

/** The median, and the 5% and 95% quantiles. */
export interface Range {
  readonly time: number;
  readonly lower: number;
  readonly median: number;
  readonly upper: number;
}

export interface Forecast {
  readonly regimen: Regimen;
  /** For each dose, through its interval. */
  readonly ranges: Range[][];
}

function rangeOf(time: number, levels: readonly number[]): Range {
  // The additive error can take a level near 0 below it, which no assay would report.
  const sorted = Float64Array.from(levels, (level) => Math.max(level, 0)).sort();
  return {
    time,
    lower: quantile(sorted, 0.05),
    median: quantile(sorted, 0.5),
    upper: quantile(sorted, 0.95),
  };
}

export async function forecastOf(
  regimen: Regimen,
  fitted: Model,
  optimum: Optimum,
  { open, stage }: Pick<Context<unknown>, 'open' | 'stage'>,
): Promise<Forecast> {
  const model = await open(oralDoses(recordsOf(regimen)));
  const held = await carryOver(fitted, optimum, model);
  // With one seed, a change in the plot comes from the regimen and not from chance.
  const patients = await simulate(model, held, {
    draws: PATIENTS,
    seed: 1,
    ...stage('Simulating new patients'),
  });
  const levelsAt = (row: number): number[] => patients.map((levels) => levels[row]);
  const ranges = timesOf(regimen).map((times, dose) =>
    times.map((time, i) => rangeOf(time, levelsAt(dose * times.length + i))),
  );
  return { regimen, ranges };
}
