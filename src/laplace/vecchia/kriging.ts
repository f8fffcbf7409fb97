/** θ at some points, each from the outcomes at some sites around it. */
import type { Device } from '../../../kernels/devices.js';
import { range } from '../../../kernels/sparse/indices.js';
import { errorQuoting } from '../../support/notes/note.js';
import { OUTCOMES } from '../schedule/outcomes.js';
import { Chunks, type Observed } from './chunks.js';
import type { Conditioning } from './conditioning.js';
import type { OutcomeProblem } from './outcome.js';
import { pointsAt, type Points } from './points.js';
import { kriged } from './sets.js';

/** Times the fit's neighbours. A prediction is made only once or twice, and no near site screens one that is in a gap. */
const MORE = { amongSites: 3, inGaps: 10 };

/** Past this many they gain little, unless the fit has more. */
const PLENTY = 200;

/** Some of the points to predict, each with `size` sites. */
interface Group {
  readonly rows: Int32Array;
  readonly points: Points;
  readonly size: number;
  readonly predictors: Int32Array;
}

export type Targets = readonly Group[];

export type Kriged = Readonly<Record<'mean' | 'variance', Float64Array>>;

function groupOf({ asked, sites }: Conditioning, all: Points, rows: Int32Array, times: number): Group[] {
  if (rows.length === 0) return [];
  const points = pointsAt(all, rows);
  const size = Math.min(Math.max(asked + 1, Math.min(times * asked, PLENTY)), sites.points.count);
  return [{ rows, points, size, predictors: sites.predictorsOf(points, size) }];
}

export function targetsAt(conditioning: Conditioning, points: Points): Targets {
  const { sites, asked } = conditioning;
  const isInGap = points === sites.points ? [] : sites.areInGaps(points, asked + 1);
  const all = range(points.count);
  const amongSites = all.filter((row) => !isInGap[row]);
  const inGaps = all.filter((row) => isInGap[row]);
  return [
    ...groupOf(conditioning, points, amongSites, MORE.amongSites),
    ...groupOf(conditioning, points, inGaps, MORE.inGaps),
  ];
}

/** With no more neighbours than the fit has. */
export const roughTargetsAt = (conditioning: Conditioning, points: Points): Targets =>
  groupOf(conditioning, points, range(points.count), 1);

export class Kriging {
  private readonly chunks: Chunks[];

  constructor(
    { hyperSize, kernel }: OutcomeProblem,
    private readonly targets: Targets,
    device: Device,
  ) {
    this.chunks = targets.map(({ points, size }) => {
      const sizes = { hyperSize, sets: points.count, k: size + 1, axes: points.axes };
      return new Chunks(device, sizes, (hyper, sets) => kriged(kernel, hyper, sets));
    });
  }

  async at(hyper: Float64Array, observed: Observed, signal?: AbortSignal): Promise<Kriged> {
    const count = this.targets.reduce((total, { rows }) => total + rows.length, 0);
    const mean = new Float64Array(count);
    const variance = new Float64Array(count);
    for (const [group, { rows, points, predictors, size }] of this.targets.entries()) {
      const fill = (set: number, sites: Int32Array, first: number, stride: number): void => {
        for (let slot = 0; slot < size; slot++) sites[first + slot * stride] = predictors[set * size + slot];
      };
      const slots = { count: points.count, origins: points, fill };
      for await (const { first, outputs } of this.chunks[group].over(hyper, slots, observed, signal)) {
        const [means, variances, [isDefinite]] = outputs;
        if (!isDefinite)
          throw errorQuoting('The process could not be predicted.', [OUTCOMES.closePoints.note]);
        rows.subarray(first, first + means.length).forEach((row, lane) => {
          mean[row] = means[lane];
          variance[row] = variances[lane];
        });
      }
    }
    return { mean, variance };
  }

  dispose(): void {
    for (const chunks of this.chunks) chunks.dispose();
  }
}
