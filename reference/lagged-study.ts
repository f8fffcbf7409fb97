/** A simulated study for the model `warfarin-random-lag`, with levels all round the time at which the dose arrives. */
import { range } from '../src/support/arrays.js';
import { normals, randomStream } from '../src/support/random.js';

export const TRUTH: Readonly<Record<string, number>> = {
  llag: -0.35,
  lka: 0.2,
  lcl: -2,
  lv: 2,
  elag: 0.4,
  eka: 0.4,
  ecl: 0.3,
  ev: 0.2,
  add: 0.3,
  prop: 0.1,
};

const DOSE = 100;
const SUBJECTS = 30;
const TIMES = [0.5, 1, 1.5, 2, 4, 24, 72];

/** In the central compartment, so long after the dose has arrived. */
export const amountAt = (since: number, ka: number, k: number): number =>
  since > 0 ? ((DOSE * ka) / (ka - k)) * (Math.exp(-k * since) - Math.exp(-ka * since)) : 0;

export function laggedStudy(seed: number): Record<string, number>[] {
  const random = randomStream(seed);
  const normal = (): number => normals(random, 1)[0];
  const own = (name: string): number => Math.exp(TRUTH[`l${name}`] + TRUTH[`e${name}`] * normal());
  return range(SUBJECTS).flatMap((id) => {
    const lag = own('lag');
    const ka = own('ka');
    const cl = own('cl');
    const v = own('v');
    const levels = TIMES.map((time) => {
      const level = amountAt(time - lag, ka, cl / v) / v;
      return { id, time, dv: level + normal() * Math.hypot(TRUTH.add, TRUTH.prop * level) };
    });
    return [{ id, time: 0, amt: DOSE }, ...levels];
  });
}
