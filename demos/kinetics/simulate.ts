/** The seeded study in docs/data/doses-simulated.csv. Its levels are worked out here, with none of the library's models. */
import { normals, randomStream, type Random } from '../../src/support/random.js';

/** The clearance and the volume are those at 70 kg. */
export const TRUTH = { ka: 1, cl: 4, v: 50, sdCl: 0.3, sdV: 0.2, add: 0.1, prop: 0.15 };

/** The limit of quantification, in mg/L. */
const LIMIT = 0.5;

const DOSE = 200;
const INTERVAL = 12;

interface Arm {
  readonly code: number;
  readonly patients: number;
  /** How many doses follow the first. */
  readonly further: number;
  readonly isSteady: boolean;
  readonly times: readonly number[];
}

const ARMS: readonly Arm[] = [
  { code: 1, patients: 40, further: 5, isSteady: false, times: [0.5, 2, 6, 11, 62, 71, 84, 96] },
  { code: 2, patients: 20, further: 0, isSteady: true, times: [1, 3, 6, 11] },
];

function levelAt(time: number, arm: Arm, cl: number, v: number): number {
  const { ka } = TRUTH;
  const ke = cl / v;
  // At a steady state, the earlier doses make a geometric series.
  const left = (rate: number, since: number): number =>
    Math.exp(-rate * since) / (arm.isSteady ? 1 - Math.exp(-rate * INTERVAL) : 1);
  let total = 0;
  for (let dose = 0; dose <= arm.further; dose++) {
    const since = time - dose * INTERVAL;
    if (since > 0) total += left(ke, since) - left(ka, since);
  }
  return (total * DOSE * ka) / (v * (ka - ke));
}

function recordsOf(id: number, arm: Arm, random: Random): (string | number)[][] {
  const [size, etaCl, etaV, ...errors] = normals(random, 3 + arm.times.length);
  const weight = Math.round(72 * Math.exp(0.22 * size));
  const cl = TRUTH.cl * (weight / 70) ** 0.75 * Math.exp(TRUTH.sdCl * etaCl);
  const v = TRUTH.v * (weight / 70) * Math.exp(TRUTH.sdV * etaV);
  const dose = [id, 0, 1, DOSE, INTERVAL, arm.further, Number(arm.isSteady), '.', 0, weight, arm.code];
  const observations = arm.times.map((time, i) => {
    const level = levelAt(time, arm, cl, v);
    const measured = level + errors[i] * Math.hypot(TRUTH.add, TRUTH.prop * level);
    const reported = Math.max(measured, LIMIT).toFixed(2);
    return [id, time, 0, 0, 0, 0, 0, reported, Number(measured < LIMIT), weight, arm.code];
  });
  return [dose, ...observations];
}

export function studyAsCsv(): string {
  const random = randomStream(1);
  const armOfEach = ARMS.flatMap((arm) => Array<Arm>(arm.patients).fill(arm));
  const records = armOfEach.flatMap((arm, i) => recordsOf(i + 1, arm, random));
  const lines = ['ID,TIME,EVID,AMT,II,ADDL,SS,DV,CENS,WT,ARM', ...records.map((record) => record.join())];
  return `${lines.join('\n')}\n`;
}
